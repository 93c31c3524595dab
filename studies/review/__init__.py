"""Review: approval, publication, comments and criteria."""

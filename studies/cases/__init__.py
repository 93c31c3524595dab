"""Cases, their revisions and their data."""

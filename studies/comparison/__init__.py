"""Two runs side by side, and the causes of the change."""

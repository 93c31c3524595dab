"""Studies and the series that they belong to."""

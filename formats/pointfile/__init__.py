"""Point lists and instrument files."""

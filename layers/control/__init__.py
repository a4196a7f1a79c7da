"""Control points from layers and files."""

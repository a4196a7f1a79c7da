"""E57 scans, with their images."""

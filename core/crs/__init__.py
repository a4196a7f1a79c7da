"""Coordinate systems as PROJ reads them, and the frame in which each side is fitted."""

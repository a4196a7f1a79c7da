"""QGIS's coordinate systems, and its way to PROJ."""

"""QGIS layers and CRSs: reading control, choosing frames, and moving data."""

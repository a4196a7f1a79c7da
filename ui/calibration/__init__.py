"""The form for a calibration that is given as numbers."""

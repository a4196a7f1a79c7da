"""Calibrations that are pasted, or stored in the files of other programs."""

"""Residuals as layers and attributes."""

"""Exports that are a file of samples, which PROJ interpolates."""

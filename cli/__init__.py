"""The `datumfit` command. It needs no QGIS."""

from .arguments import main

__all__ = ["main"]

"""Knowing an instrument file by its first bytes."""

from __future__ import annotations

from pathlib import Path

from ....core.control.pointset import PointSet
from ..text import read_lines
from .gsi import is_gsi, read_gsi

_HEAD = 8192


def read_instrument(path: str | Path) -> list[PointSet] | None:
    """One side, or the source and then the target; None for a file of any other kind."""
    path = Path(path)
    lines = [line for line in _head(path).decode("latin-1").splitlines() if line.strip()]
    if lines and is_gsi(lines):
        return read_gsi(path, read_lines(path)[0])
    return None


def _head(path: Path) -> bytes:
    """Empty for a pipe, which can be read only once, and for a file that cannot be opened."""
    try:
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            return file.read(_HEAD)
    except OSError:
        return b""

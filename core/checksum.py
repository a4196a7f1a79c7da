"""Telling whether a file of any size is as it was."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from pathlib import Path


def checksum(path: Path, check: Callable[[], None] = lambda: None) -> str:
    """SHA-256. `check` is called often, and may raise to cancel."""
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(2**22):
            digest.update(block)
            check()
    return digest.hexdigest()


def stamp(path: Path) -> list[int]:
    """Its bytes, and the nanosecond at which it last changed."""
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]

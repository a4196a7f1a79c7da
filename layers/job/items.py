"""The things that a job is made of, and what becomes of each."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Optional

from ...core.crs.account import Account
from ...core.route import Route
from ...solver import FitWarning
from ...solver.choices import Choice
from ..crs.systems import Crs

# The door of a job. It gives None for data that is in the target's CRS already, and so stays.
Gate = Callable[[Account], Optional[Route]]


class Status(Choice):
    """What becomes of a file or a table."""

    MOVED = "moved"
    COPIED = "copied"
    SKIPPED = "skipped"
    FAILED = "failed"


@dataclass(frozen=True)
class Entry:
    """A file or a table, as it is planned or as it ended.

    `reason` says why it is not moved. `count` is that of its features, rows or points, and the
    `warnings` include the note on the error to expect.
    """

    name: str
    status: Status
    reason: str = ""
    count: int | None = None
    warnings: tuple[FitWarning, ...] = ()


@dataclass(frozen=True)
class Use:
    """A file, or a table in it, as a project's layer has it.

    `crs` is the layer's, which holds against the file's own. `style` is its style as XML.
    `fields` names those of a text file that hold X, Y and Z, or the one that holds WKT.
    """

    path: Path
    table: str
    crs: Crs
    style: str = ""
    fields: tuple[str, ...] = ()
    encoding: str = ""

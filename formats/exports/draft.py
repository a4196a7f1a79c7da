"""What each export gives the catalogue."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ...core.chain.text import join
from ...solver import FitWarning


@dataclass(frozen=True, eq=False)
class Attachment:
    """A file for PROJ, a `name` for it, and the PROJ `steps` that use it at any path."""

    name: str
    content: bytes
    steps: Callable[[str], Sequence[str]]

    def pipeline(self, path: str) -> str:
        """For the file at this path."""
        return join(self.steps(path))

    @property
    def text(self) -> str:
        """The pipeline for the file in one of PROJ's folders."""
        return self.pipeline(self.name)


@dataclass(frozen=True)
class Draft:
    """An export's text, and its largest miss in metres in PROJ.

    `notes` are limits to warn of, and `advice` is for every user. One that is `judged` has its own
    bounds for the miss, and has refused or warned already.
    """

    text: str
    mismatch: float
    notes: tuple[FitWarning, ...] = ()
    advice: str = ""
    judged: bool = False
    file: Attachment | None = None

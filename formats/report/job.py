"""What a report says beyond the fit: whose job it is, and what went in."""

from __future__ import annotations

from dataclasses import dataclass, field

from ...core.fitting.verdict import Tolerances


@dataclass(frozen=True)
class Job:
    """`inputs` are the paths of the files that the control was read from."""

    title: str = ""
    author: str = ""
    note: str = ""
    tolerances: Tolerances = field(default_factory=Tolerances)
    inputs: tuple[str, ...] = ()

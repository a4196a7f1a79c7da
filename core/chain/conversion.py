"""The step between a CRS and its frame: projections, and the way to geocentric."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

from ...solver import DatumFitError
from ...solver.messages import say
from ..records import texts
from .step import Step

# A conversion is arithmetic alone: each part is one step, and names no file or grid.
_TERM = re.compile(r"\+(?!step$|init|file|model|\w*grids)\w+(=(?!pipeline$)[-+.,\w]+)?", re.ASCII)


@dataclass(frozen=True)
class Conversion(Step):
    """PROJ steps that stay on one datum."""

    steps: tuple[str, ...]

    @property
    def text(self) -> tuple[str, ...]:
        return self.steps

    def record(self) -> dict[str, Any]:
        return {"conversion": list(self.steps)}


def read_conversion(record: object) -> tuple[str, ...]:
    """The PROJ steps that `Conversion.record` gave these entries for."""
    steps = texts(record, "conversion")
    for step in steps:
        if "+proj=" not in step or not all(map(_TERM.fullmatch, step.split(" "))):
            raise DatumFitError(say("{0!r} in 'conversion' is not a plain PROJ step.", step))
    return steps

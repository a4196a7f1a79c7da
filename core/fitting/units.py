"""Units that a fit gives away."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...solver.messages import say
from ..crs.lengths import FOOT, LENGTHS, US_FOOT, LengthUnit
from .solution import Solution

_CLOSE = 0.002  # a grid's own scale, with its height above the ellipsoid, stays within this


@dataclass(frozen=True)
class UnitHint:
    """The `side`, "source" or "target", that has no stated unit and seems to be in this one."""

    side: str
    unit: LengthUnit

    @property
    def message(self) -> str:
        """For a log."""
        if self.side == "source":
            return say(
                "By its size, the source is in {0}. State that unit, and the scale shows in ppm.",
                self.unit.name,
            )
        return say(
            "By its size, the target is in {0}. State that unit, and the scale shows in ppm.",
            self.unit.name,
        )


def unit_hints(solution: Solution) -> list[UnitHint]:
    """Where the two sides differ in size as two units do. A foot may be either."""
    recipe, filled, used = solution.recipe, solution.filled, solution.fit.used
    rows = np.flatnonzero(used)[:: used.sum() // 500 + 1]
    width = 2 if recipe.model.needs_z_up else 3
    sizes = [
        float(np.linalg.norm(side.chain.apply(points[rows])[:, :width].std(axis=0)))
        for side, points in ((recipe.source, filled.source), (recipe.target, filled.target))
    ]
    return [
        UnitHint(name, unit)
        for name, ours, theirs in zip(("source", "target"), sizes, sizes[::-1])
        if ours and not getattr(recipe, name).knows_unit
        for unit in LENGTHS[1:]
        if math.isclose(theirs / ours, unit.metres, rel_tol=_CLOSE)
    ]


def unit_notes(solution: Solution) -> list[str]:
    """What the hints say, but for feet, which have a warning of their own."""
    hints = unit_hints(solution)
    return [hint.message for hint in hints if hint.unit.metres not in (FOOT, US_FOOT)]

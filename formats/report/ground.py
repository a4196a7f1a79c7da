"""What a plan shows beside the control: the work area, the ground that holds, and further marks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...core.fitting.coverage import holding_ground
from ...core.fitting.solution import Solution
from ...solver.arrays import Floats
from ...solver.geometry.hull import convex_hull
from ...solver.messages import say
from .answer import Statement

AREA, HOLDING, MARK = say("work area"), say("likely within tolerance"), say("further mark")
_WIDEST = 2.5  # times the rest of a picture, past which the holding ground runs off it


@dataclass(frozen=True, eq=False)
class Ground:
    """Two closed outlines, and the places of the marks in their order. Each may have no rows."""

    area: Floats
    holding: Floats
    marks: Floats

    def through(self, move: Callable[[Floats], Floats]) -> Ground:
        """In other coordinates. A part that has no place there is left out."""
        moved = (move(part) if len(part) else np.empty((0, 2)) for part in vars(self).values())
        return Ground(*(part if np.isfinite(part).all() else part[:0] for part in moved))

    def framing(self, plan: Floats) -> Floats:
        """All that a picture of these places has to hold."""
        needed = np.vstack([plan, self.area, self.marks])
        whole = np.vstack([needed, self.holding])
        fits = np.ptp(whole, axis=0).max() <= _WIDEST * np.ptp(needed, axis=0).max()
        return whole if fits else needed

    def numbered(self, apart: float) -> list[tuple[list[float], str]]:
        """The marks' places with their numbers. Those that are not so far apart share a label."""
        labels: dict[int, list[str]] = {}
        for number, place in enumerate(self.marks, 1):
            first = int(np.argmax(np.abs(self.marks - place).max(axis=1) < apart))
            labels.setdefault(first, []).append(str(number))
        return [(self.marks[row].tolist(), ", ".join(own)) for row, own in labels.items()]


def ground_of(solution: Solution, said: Statement) -> Ground:
    """In the target's frame. No ground is vouched for while a warning puts the fit in doubt."""
    nothing: np.ndarray = np.empty((0, 3))
    area = nothing
    if solution.demands.area:
        ring = subdivided(convex_hull(np.array(solution.demands.area, float)))
        height = solution.filled.target[solution.fit.used, 2].mean()
        area = np.column_stack([ring, np.full(len(ring), height)])
    holding = None if said.verdict.doubt else holding_ground(solution)
    marks = np.array([mark.point for mark in said.marks])
    stored = Ground(area, nothing if holding is None else holding, marks)
    return stored.through(solution.recipe.target.without_geoid.chain.apply)


def subdivided(corners: Floats, parts: int = 8) -> Floats:
    """The closed ring with points along its sides, which may bend in other coordinates."""
    ring = np.vstack([corners, corners[:1]])
    steps = np.arange(len(corners) * parts + 1) / parts
    return np.column_stack([np.interp(steps, np.arange(len(ring)), axis) for axis in ring.T])

"""The published transformations between a fit's two CRSs, tried on its control."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...solver import Use
from ...solver.arrays import Floats
from ..crs.epoch import is_dynamic
from ..crs.frames import crs_side
from ..crs.geodetic import same_datum
from ..crs.side import Frame, Side, local_axes
from ..proj import Operation
from ..proj.published import inside, missing_grids, moved_by, needs_epoch, published_ways
from .solution import Solution

_MOST_PAIRS = 5000  # which stand for more


@dataclass(frozen=True)
class Official:
    """`accuracy` is the publisher's, and `rms` the miss in plan on the control, both in metres.

    Of the `count` points tried, `outside` lie beyond its area, and `unmoved` got no place and are
    not in `rms`. With no `rms`, it needs the grids in `missing`, or an epoch, or cannot be run.
    """

    name: str
    accuracy: float | None
    count: int
    outside: int
    missing: tuple[str, ...] = ()
    needs_epoch: bool = False
    rms: float | None = None
    unmoved: int = 0


def official_answers(solution: Solution) -> list[Official]:
    """Those that cover the control, the closest first. It takes a search of PROJ's database."""
    sides = solution.recipe.source, solution.recipe.target
    if not all(side.kind.on_earth for side in sides) or same_datum(*(s.system for s in sides)):
        return []
    rows = np.flatnonzero(solution.fit.used & [use is not Use.HEIGHT for use in solution.uses])
    rows = rows[:: len(rows) // _MOST_PAIRS + 1]
    if not len(rows):
        return []
    start = _End.of(sides[0], solution.control.source[rows])
    end = _End.of(sides[1], solution.control.target[rows])
    # Rates lead from or to a dynamic CRS, so it is that side's epoch that counts.
    dated = [side for side in sides if is_dynamic(side.system)] or sides
    epoch = next((side.epoch for side in dated if side.epoch is not None), None)
    site = np.degrees(end.side.geodetic(end.points)[:, :2])
    found = []
    for way in published_ways(start.side.system, end.side.system, site):
        entry = Official(
            way.name,
            way.accuracy if way.accuracy >= 0 else None,
            len(rows),
            int(np.sum(~inside(way, site))),
            tuple(missing_grids(way)),
            needs_epoch(way, epoch),
        )
        misses = _misses(way, start, end, epoch)
        if misses is not None and len(misses):
            rms = float(np.sqrt(np.mean(misses**2)))
            entry = replace(entry, rms=rms, unmoved=len(rows) - len(misses))
        found.append(entry)
    return sorted(found, key=lambda entry: np.inf if entry.rms is None else entry.rms)


@dataclass(frozen=True, eq=False)
class _End:
    """One side's points as PROJ takes them in its CRS: unswapped, and with heights in metres."""

    side: Side
    points: Floats

    @classmethod
    def of(cls, fitted: Side, stored: Floats) -> _End:
        z_unit = None if fitted.holds_xyz else 1.0
        side = crs_side(fitted.system.horizontal, Frame.GEOCENTRIC, z_unit)
        points = np.nan_to_num(stored[:, [1, 0, 2]] if fitted.units.swap_xy else stored)
        return cls(side, points * (1, 1, fitted.units.z_unit / side.units.z_unit))


def _misses(way: Operation, start: _End, end: _End, epoch: float | None) -> Floats | None:
    """In plan, in metres, for the points that it moves; None if it cannot be run."""
    moved = moved_by(way, start.points, epoch)
    if moved is None:
        return None
    placed = np.isfinite(moved).all(axis=1)
    moved, given = moved[placed], end.points[placed]
    if not end.side.holds_xyz:
        moved[:, 2] = given[:, 2]
    moved, given = end.side.chain.apply(moved), end.side.chain.apply(given)
    level = local_axes(end.side, given)[:, :2]
    misses: Floats = np.linalg.norm(np.einsum("nij,nj->ni", level, given - moved), axis=1)
    return misses[np.isfinite(misses)]

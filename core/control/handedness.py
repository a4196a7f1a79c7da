"""The fit as evidence of an axis order that was only assumed.

A fit shows whether two sides have the same order, and never which order that is.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...solver.arrays import Floats
from ...solver.messages import say, sentences
from .pointset import Order, PointSet
from .stated import metres_per_unit, stated_system

_MOST_PAIRS = 2000
_GOOD = 0.02  # the share of the control's spread that a fit may leave over
_CLEARLY = 10  # times as much is left over by the order that is wrong


@dataclass(frozen=True)
class Verdict:
    """The less sure `side`, 0 or 1, and whether its X and Y are to change places."""

    side: int
    swap: bool
    said: str


def weigh_order(source: PointSet, target: PointSet) -> Verdict | None:
    """What pairs, row by row, say about the order; None where it is stated or they cannot tell."""
    if max(source.order, target.order) is Order.STATED or len(source.coordinates) < 3:
        return None
    doubtful = int(target.order >= source.order)
    sides = [source, target]
    as_read = _misfits(*sides)
    sides[doubtful] = with_axes_swapped(sides[doubtful])
    # Level control also fits upside down, so space is asked first and the plan after it.
    for kept, turned in zip(as_read, _misfits(*sides)):
        if kept < _GOOD and turned > _CLEARLY * kept + _GOOD:
            return Verdict(
                doubtful, False, say("The fit bears out that both sides have the same axis order.")
            )
        if turned < _GOOD and kept > _CLEARLY * turned + _GOOD:
            said = (
                say(
                    "Read so, the sides fit only as mirror images, so X and Y of the target were "
                    "swapped."
                )
                if doubtful
                else say(
                    "Read so, the sides fit only as mirror images, so X and Y of the source were "
                    "swapped."
                )
            )
            is_open = (
                min(source.order, target.order) >= Order.ASSUMED or source.order == target.order
            )
            either = say("Swapping the other side would fit as well.") * is_open
            return Verdict(doubtful, True, sentences(said, either))
    return None


def are_similar(start: Floats, end: Floats) -> bool:
    """Whether two (n, 2) plans have one shape, or are mirror images."""
    start, end = (plan - plan.mean(axis=0) for plan in (start, end))
    return len(start) > 2 and any(_misfit(start, plan) < _GOOD for plan in (end, end[:, ::-1]))


def with_axes_swapped(points: PointSet) -> PointSet:
    """The points with X and Y exchanged."""
    sigma = None if points.sigma is None else points.sigma[:, [1, 0, 2]]
    correlation = None if points.correlation is None else points.correlation[:, [0, 2, 1]]
    coordinates = points.coordinates[:, [1, 0, 2]]
    return replace(points, coordinates=coordinates, sigma=sigma, correlation=correlation)


def _misfits(*sides: PointSet) -> list[float]:
    """What a similarity leaves over, in space and in plan, as a share of the spread."""
    step = len(sides[0].coordinates) // _MOST_PAIRS + 1
    start, end = (_level(side, side.coordinates[::step]) for side in sides)
    return [_misfit(start[:, :size], end[:, :size]) for size in (3, 2)]


def _level(points: PointSet, coordinates: Floats) -> Floats:
    """About their middle, in metres. Earth-centred points are turned to east, north and up."""
    middle = coordinates.mean(axis=0)
    local = (coordinates - middle) * metres_per_unit(points)
    if [axis["direction"] for axis in stated_system(points)[0].axes[:2]] == ["south", "west"]:
        return local[:, [1, 0, 2]]  # Krovak is a mirror image by its definition
    if not abs(middle[2]) > 20_000 or not 6.3e6 < np.linalg.norm(middle) < 6.4e6:
        return local
    up = middle / np.linalg.norm(middle)
    longitude = np.arctan2(up[1], up[0])
    east = np.array([-np.sin(longitude), np.cos(longitude), 0])
    return local @ np.column_stack([east, np.cross(up, east), up])


def _misfit(start: Floats, end: Floats) -> float:
    """NaN where there is no telling."""
    size = float(np.linalg.norm(start) * np.linalg.norm(end))
    if not 0 < size < 1e100:
        return np.nan
    product = end.T @ start
    stretches = np.linalg.svd(product, compute_uv=False)
    stretches[-1] *= np.sign(np.linalg.det(product))
    return float(np.sqrt(max(0.0, 1 - (stretches.sum() / size) ** 2)))

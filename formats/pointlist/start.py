"""Holding a list's points against the place where a transformation starts."""

from __future__ import annotations

import numpy as np

from ...core.control.handedness import is_swapped_in, with_axes_swapped
from ...core.control.pointset import Order, PointSet
from ...core.control.stated import stated_system, unit_conflicts
from ...core.crs.side import Side
from ...core.crs.system import System
from ...core.parameters import Parameters
from ...core.route import Route
from ...solver import DatumFitError, FitWarning

_FAR = 10  # radii of the control
_CLEARLY = 10  # times as far from it


def start_system(
    points: PointSet, parameters: Parameters, inverse: bool
) -> tuple[System, list[FitWarning]]:
    """The CRS that the file states, or else the one that the transformation starts from."""
    start = (parameters.target if inverse else parameters.source).system
    system, warnings = stated_system(points)
    if not system.wkt or system.horizontal.same_as(start.horizontal):
        return start, warnings
    return system, warnings


def plan_unit(side: Side) -> float:
    """The metres in a stored unit of X and Y. Angles count as 1."""
    return side.system.xy_unit if side.conversion else side.units.xy_unit


def refuse_other_units(points: PointSet, side: Side) -> None:
    """Raise if the file's header contradicts the side."""
    for conflict in unit_conflicts(points, plan_unit(side), side.units.z_unit):
        raise DatumFitError(f"{conflict} Convert the points.")


def swap_notes(points: PointSet, route: Route) -> list[FitWarning]:
    """The warning that goes with swapping X and Y, where their assumed order cannot be right."""
    reason = "" if points.order is Order.STATED else _against_order(points, route)
    message = (
        f"In the order that was assumed, {points.name} {reason}. So X and Y were read the other "
        "way round."
    )
    return [FitWarning("assumed-columns", message)] * bool(reason)


def _against_order(points: PointSet, route: Route) -> str:
    side, orders = route.parameters.source, (points, with_axes_swapped(points))
    site = route.parameters.site
    if site is not None:
        known = set(map(tuple, site[:, :2].tolist()))
        held = [sum(tuple(p) in known for p in each.coordinates[:, :2].tolist()) for each in orders]
        if held[1] > held[0] + 1:
            return "misses the control's own points, and the other way round it holds them"
        middle = site[:, :2].mean(axis=0)
        reach = _FAR * np.linalg.norm(site[:, :2] - middle, axis=1).max()
        places = (np.median(each.coordinates[:, :2], axis=0) for each in orders)
        as_read, swapped = (np.linalg.norm(place - middle) for place in places)
        if swapped < reach < as_read and _CLEARLY * swapped < as_read:
            return "lies far from the control, and the other way round it lies near"
    if is_swapped_in(side.system, orders[side.units.swap_xy]):
        return f"lies far outside the area of {side.system.name}, and the other way round inside it"
    return ""

"""Holding a list's points against the place where a transformation starts."""

from __future__ import annotations

import numpy as np

from ...core.control.handedness import with_axes_swapped
from ...core.control.pointset import Order, PointSet
from ...core.control.stated import stated_system, unit_conflicts
from ...core.crs.side import Side
from ...core.crs.system import System
from ...core.parameters import Parameters
from ...core.route import Route
from ...solver import DatumFitError, FitWarning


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
    """The warning that goes with swapping X and Y, if their assumed order misses the control."""
    if points.order is Order.STATED:
        return []
    places = (each.coordinates[:1] for each in (points, with_axes_swapped(points)))
    as_read, swapped = (route.far_warning(np.nan_to_num(p, nan=route.height)) for p in places)
    message = (
        f"In the order that was assumed, {points.name} lies far from the control, and the other "
        "way round it lies near. So X and Y were read the other way round."
    )
    return [FitWarning("assumed-columns", message)] * (bool(as_read) and not swapped)

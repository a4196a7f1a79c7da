"""A side's unit in plan, and the CRS text that states it."""

from __future__ import annotations

import math

from ...core.crs.side import Side
from ...core.crs.system import PLANE_AXES, System, system_from
from ...core.proj import Definition

_NAMES = {
    "foot": 0.3048,
    "US survey foot": 1200 / 3937,
    "millimetre": 0.001,
    "centimetre": 0.01,
    "inch": 0.0254,
}


def plan_unit(side: Side) -> float:
    """The metres in a stored unit of X and Y. Angles count as 1."""
    return side.system.xy_unit if side.conversion else side.units.xy_unit


def stated_system(side: Side) -> System:
    """Its CRS in plan; for a side with none, a local one in its own unit."""
    plan = side.system.horizontal
    if side.system.wkt:
        return plan
    axes = plane_axes(linear_unit(plan_unit(side)))
    return system_from({**plan.definition, "coordinate_system": axes})


def linear_unit(metres: float) -> object:
    """As PROJJSON."""
    name = next((name for name, size in _NAMES.items() if math.isclose(size, metres)), "site unit")
    length = {"type": "LinearUnit", "name": name, "conversion_factor": metres}
    return "metre" if metres == 1 else length


def plane_axes(unit: object) -> Definition:
    """East and north, in a `linear_unit`."""
    return {**PLANE_AXES, "axis": [{**axis, "unit": unit} for axis in PLANE_AXES["axis"]]}

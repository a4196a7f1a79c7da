"""The CRS text that states a side's unit in plan."""

from __future__ import annotations

from ...core.crs.lengths import FOOT, US_FOOT, same_length
from ...core.crs.side import Side
from ...core.crs.system import PLANE_AXES, System, system_from
from ...core.proj import Definition

_NAMES = {  # as EPSG has them
    "foot": FOOT,
    "US survey foot": US_FOOT,
    "millimetre": 0.001,
    "centimetre": 0.01,
    "inch": 0.0254,
}


def stated_system(side: Side) -> System:
    """Its CRS in plan; for a side with none, a local one in its own unit."""
    plan = side.system.horizontal
    if side.system.wkt:
        return plan
    axes = plane_axes(linear_unit(side.plan_unit))
    return system_from({**plan.definition, "coordinate_system": axes})


def linear_unit(metres: float) -> object:
    """As PROJJSON."""
    name = next((name for name, size in _NAMES.items() if same_length(size, metres)), "site unit")
    length = {"type": "LinearUnit", "name": name, "conversion_factor": metres}
    return "metre" if metres == 1 else length


def plane_axes(unit: object) -> Definition:
    """East and north, in a `linear_unit`."""
    return {**PLANE_AXES, "axis": [{**axis, "unit": unit} for axis in PLANE_AXES["axis"]]}

"""A CRS in another unit, and with or without its heights."""

from __future__ import annotations

from functools import lru_cache

from ..proj import Definition
from .lengths import FOOT, US_FOOT, length_of, same_length
from .system import CrsKind, System, axes_in, built, system_from, unidentified

_PROJ_NAMES = {1.0: "metre", FOOT: "foot", US_FOOT: "US survey foot"}
_TWO_PARTS = (CrsKind.GEOGRAPHIC, CrsKind.PROJECTED)  # those that can take a vertical CRS


@lru_cache(maxsize=64)
def in_unit(system: System, metres: float) -> System:
    """A CRS that holds lengths, with those of its first part in a unit of this many metres."""
    if same_length(system.xy_unit, metres):
        return system
    length = length_of(metres)
    name = _PROJ_NAMES.get(length.metres, length.name)
    unit = {"type": "LinearUnit", "name": name, "conversion_factor": metres}

    def changed(part: Definition) -> Definition:
        part = unidentified(part)
        if "source_crs" in part:
            return {**part, "source_crs": changed(part["source_crs"])}
        part["name"] = f"{part['name']}, in {name}"
        if "components" in part:
            first, *rest = part["components"]
            return {**part, "components": [changed(first), *rest]}
        old = part["coordinate_system"]
        axes = [{**axis, "unit": unit} for axis in old["axis"]]
        return {**part, "coordinate_system": {"subtype": old["subtype"], "axis": axes}}

    return system_from(changed(system.definition))


@lru_cache(maxsize=64)
def flat(system: System) -> System:
    """A CRS without its heights, and with any datum shift."""
    if system.kind is CrsKind.GEOCENTRIC or len(system.axes) < 3:
        return system
    return system_from(_flat(system.definition))


def same_plan(first: System, second: System) -> bool:
    """Whether X and Y mean the same in both. A datum shift counts where both have one."""
    if not (first.wkt and second.wkt):
        return first == second
    plans = flat(first), flat(second)
    if all("source_crs" in plan.definition for plan in plans):
        return plans[0].same_as(plans[1])
    return plans[0].horizontal.same_as(plans[1].horizontal)


def compound(plan: System, vertical: System) -> System:
    """A CRS with these heights, if it has room for them."""
    if len(plan.axes) != 2:
        return plan
    parts = [plan.definition, vertical.definition]
    name = " + ".join(part.get("name", "unknown") for part in (plan.plan, vertical.plan))
    return built("CompoundCRS", name, components=parts)


def with_z_unit(system: System, metres: float) -> System:
    """A CRS that says that its heights are in this unit, as far as a CRS can."""
    if same_length(system.z_unit, metres) or system.kind not in _TWO_PARTS:
        return system
    if system.vertical:
        return compound(flat(system), in_unit(system_from(system.vertical), metres))
    axes = axes_in("metre", "vertical", ("Height", "H", "up"))
    datum = {"type": "VerticalReferenceFrame", "name": "unknown"}
    height = built("VerticalCRS", "Height", datum=datum, coordinate_system=axes)
    return compound(flat(system), in_unit(height, metres))


def _flat(part: Definition) -> Definition:
    if "components" in part:
        return _flat(part["components"][0])
    flatter: Definition = {k: _flat(part[k]) for k in ("source_crs", "base_crs") if k in part}
    old = part.get("coordinate_system", {})
    if len(old.get("axis", ())) > 2:
        flatter["coordinate_system"] = {"subtype": old["subtype"], "axis": old["axis"][:2]}
    return part if flatter.items() <= part.items() else {**unidentified(part), **flatter}

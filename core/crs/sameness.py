"""Whether coordinates, stored in GIS order, mean the same place in two CRSs.

PROJ's own test tells spellings apart, and its answer changes with its version and the binding.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product

import numpy as np

from ...solver.arrays import Floats
from ..proj import Definition, proj
from .datums import (
    ellipsoid_of,
    geographic_on,
    in_register,
    is_named,
    known_datum,
    letters,
    root,
    same_name,
    stated_datum,
)
from .shifts import same_shift
from .system import CrsKind, System, unidentified, unit_of

_MILLIMETRE = 1e-3
_NAMESAKE = 60  # PROJ's confidence in a match of the name and all else but the datum
_ALIKE = 50  # PROJ's confidence in a match that differs in names and axis order
_RADIUS = 6.4e6  # metres, which turn an angle or a ratio into a length
_AROUND = np.array(list(product((-3.0, 0.5, 2.0), (-2.0, 0.5, 3.0), (0.0,))))  # degrees


@lru_cache(maxsize=256)
def same_system(first: System, second: System) -> bool:
    """A CRS that names no datum is the same as each that it could have been made from."""
    return (
        _same_heights(first, second)
        and _same_plan(first, second)
        and same_shift(first, second)
        and (_could_share_datum(first, second) or _is_refined(first, second))
    )


@lru_cache(maxsize=256)
def on_one_datum(first: System, second: System) -> bool:
    """A CRS that names no datum is on a named one if the register has it there."""
    if not _same_ellipsoid(first.plan, second.plan):
        return False
    if is_named(first.plan) and is_named(second.plan):
        return same_name(first.plan, second.plan) or _is_refined(first, second)
    blank, other = (second, first) if is_named(first.plan) else (first, second)
    if not is_named(other.plan):
        could = _same_plan(first, second)
    elif blank.kind is not CrsKind.PROJECTED:
        could = _close([_meridian(blank.plan)], [_meridian(other.plan)])
    else:
        could = _same_plan(first, second) or any(
            same_name(found.plan, other.plan) for found in could_be(blank)
        )
    return could and same_shift(first, second)


def could_be(system: System) -> Iterator[System]:
    """The registered CRSs that one without a datum's name agrees with, its shift aside."""
    return (
        found
        for found in in_register(system.plan, _ALIKE)
        if is_named(found.plan) and _same_plan(found, system)
    )


def _could_share_datum(first: System, second: System) -> bool:
    named = [is_named(system.plan) for system in (first, second)]
    if all(named):
        return same_name(first.plan, second.plan)
    return first.kind.on_earth or not any(named)


def _is_refined(first: System, second: System) -> bool:
    """Whether both have one code, which a later register moved from an ensemble to one frame."""
    return any(
        "members" in known_datum(older.plan) and code is not None and code == _code(older)
        for older, code in ((first, second.horizontal.code), (second, first.horizontal.code))
    )


def _code(system: System) -> int | None:
    """An ESRI text has no code but its name."""
    plan = system.horizontal
    return plan.code or next((found.code for found in in_register(plan.plan, _NAMESAKE)), None)


def _same_heights(first: System, second: System) -> bool:
    if CrsKind.GEOCENTRIC in (first.kind, second.kind):
        return True
    if not _same_axes(first.axes[2:], second.axes[2:]):
        return False
    surfaces = [_surface(system) for system in (first, second)]
    if None in surfaces or not first.axes[2:]:
        return True
    ours, theirs = (surface or {} for surface in surfaces)
    return ours == theirs or (same_name(ours, theirs) and _same_terms(ours, theirs))


def _surface(system: System) -> Definition | None:
    """Its vertical CRS; empty for the ellipsoid, and None where it gives a unit alone."""
    if system.vertical:
        return system.vertical if is_named(system.vertical) else None
    return {} if letters(system.plan.get("name", "")) else None


def _same_plan(first: System, second: System) -> bool:
    """Whether they agree in all but heights and the datum's name and shift."""
    ours, theirs = first.plan, second.plan
    if first.kind is not second.kind:
        return False
    has_ellipsoid = ["ellipsoid" in stated_datum(plan) for plan in (ours, theirs)]
    if any(has_ellipsoid) and not (
        all(has_ellipsoid)
        and _same_ellipsoid(ours, theirs)
        and _close([_meridian(ours)], [_meridian(theirs)])
    ):
        return False
    if _same_axes(_stored_axes(first), _stored_axes(second)) and _same_terms(ours, theirs):
        return True
    if first.kind is not CrsKind.PROJECTED:
        return False
    # Many a projection can be written with other methods, parameters or axes.
    places = _places(ours)
    here, there = (_projected(system, ours, places) for system in (first, second))
    known = np.isfinite(here).all(axis=1)
    return bool(known.any() and (np.abs(here[known] - there[known]) < _MILLIMETRE).all()) and (
        _close([first.xy_unit * _RADIUS], [second.xy_unit * _RADIUS])
    )


def _stored_axes(system: System) -> list[Definition]:
    axes = system.axes[: 3 if system.kind is CrsKind.GEOCENTRIC else 2]
    return axes[::-1] if system.northing_first else axes


def _same_axes(ours: list[Definition], theirs: list[Definition]) -> bool:
    return len(ours) == len(theirs) and all(
        a["direction"] == b["direction"] and math.isclose(unit_of(a), unit_of(b), rel_tol=1e-10)
        for a, b in zip(ours, theirs)
    )


def _same_terms(first: Definition, second: Definition) -> bool:
    """Whether both come from their datum by the same methods with the same parameters."""
    if "base_crs" not in first or "base_crs" not in second:
        return "base_crs" not in first and "base_crs" not in second
    ours, theirs = _terms(first["conversion"]), _terms(second["conversion"])
    bases = first["base_crs"], second["base_crs"]
    # A CRS that is derived from a projected one reads that one's axes in their own order.
    axes: list[list[Definition]] = [
        base["coordinate_system"]["axis"] if "base_crs" in base else [] for base in bases
    ]
    return (
        ours.keys() == theirs.keys()
        and _override(first) == _override(second)
        and _close(list(ours.values()), [theirs[key] for key in ours])
        and _same_axes(*axes)
        and _same_terms(*bases)
    )


def _terms(conversion: Definition) -> dict[str, float]:
    """The method, and each parameter as the metres by which it can move a point."""
    terms = {_words(conversion["method"]): 0.0}
    for term in conversion.get("parameters", ()):
        if isinstance(term["value"], str):  # a file
            terms[f"{term['name']}={term['value']}"] = 0.0
        else:
            unit = term.get("unit", "unity")
            is_length = unit == "metre" or (isinstance(unit, dict) and unit["type"] == "LinearUnit")
            size = unit_of(term) * (1 if is_length else _RADIUS)
            terms[_words(term)] = term["value"] * size
    return terms


def _words(term: Definition) -> str:
    """Signs and points stay, since a method's name can be a whole PROJ string."""
    return term["name"].lower().replace("_", " ").replace("(", "").replace(")", "")


def _override(part: Definition) -> str:
    """The PROJ string that PROJ runs where the parameters do not say it all."""
    return part.get("remarks", "").partition("PROJ CRS string: ")[2]


def _close(ours: Sequence[float], theirs: Sequence[float]) -> bool:
    return all(abs(a - b) < _MILLIMETRE for a, b in zip(ours, theirs))


def _same_ellipsoid(first: Definition, second: Definition) -> bool:
    """The flattening counts for more: GRS 80 and WGS 84 are a tenth of a millimetre apart."""
    ours, theirs = ((a, 20 * a / rf if rf else 0) for a, rf in map(ellipsoid_of, (first, second)))
    return _close(ours, theirs)


def _meridian(plan: Definition) -> float:
    """Metres east of Greenwich."""
    angle = stated_datum(plan).get("prime_meridian", {}).get("longitude", 0)
    radians = angle["value"] * unit_of(angle) if isinstance(angle, dict) else math.radians(angle)
    return radians * _RADIUS


def _placed_on(plan: Definition, other: Definition) -> Definition:
    """The same CRS on another's datum."""
    if "base_crs" in plan:
        return {**unidentified(plan), "base_crs": _placed_on(plan["base_crs"], other)}
    return geographic_on(other)


def _places(plan: Definition) -> Floats:
    """Latitudes and longitudes around a projection's origin."""
    while "base_crs" in plan["base_crs"]:
        plan = plan["base_crs"]
    terms = plan["conversion"].get("parameters", ())
    origin = [
        next((t["value"] * unit_of(t) for t in terms if t["name"].lower().startswith(word)), 0.0)
        for word in ("latitude", "longitude")
    ]
    latitude, longitude = np.degrees(origin)
    return _AROUND + np.array([np.clip(latitude, -80, 80), longitude, 0])


def _projected(system: System, datum: Definition, places: Floats) -> Floats:
    """In metres and GIS order, on the datum of the CRS `datum`."""
    source, target = (json.dumps(_placed_on(plan, datum)) for plan in (root(datum), system.plan))
    grid = proj().reproject(source, target, places)[:, :2] * system.xy_unit
    return grid[:, ::-1] if system.northing_first else grid

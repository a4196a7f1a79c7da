"""The datum shift or geoid that a CRS is bound to, as with TOWGS84."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...solver.geometry.angles import ARCSECOND
from ..proj import Definition, proj
from .datums import geographic_on, is_named, same_name
from .system import System, system_from, unit_of

_TERMS = ("x", "y", "z", "rx", "ry", "rz", "s")
_UNITS = np.array([1, 1, 1, ARCSECOND, ARCSECOND, ARCSECOND, 1e-6])
_ROUNDING = np.array([1e-3, 1e-3, 1e-3, 1e-4, 1e-4, 1e-4, 1e-4])


class _Shift(NamedTuple):
    """`values` are those of TOWGS84, and `others` are its files and any further parameters."""

    target: Definition
    values: list[float]
    others: list[object]


def same_shift(first: System, second: System) -> bool:
    """Whether their shifts are equal, or one has none and the register gives its datum the other's.

    A geoid counts only where both have one.
    """
    (ours, our_geoid), (theirs, their_geoid) = _shifts(first), _shifts(second)
    if our_geoid and their_geoid and not _equal(our_geoid, their_geoid):
        return False
    if ours and theirs:
        return _equal(ours, theirs)
    shift, plain = (ours, second.plan) if ours else (theirs, first.plan)
    if shift is None:
        return True
    ways = _published(_bare(plain), _bare(shift.target)) if is_named(plain) else []
    return any(_equal(shift, _Shift(shift.target, *way)) for way in ways)


def _equal(first: _Shift, second: _Shift) -> bool:
    return (
        first.others == second.others
        and bool((np.abs(np.subtract(first.values, second.values)) <= _ROUNDING).all())
        and (first.target == second.target or same_name(first.target, second.target))
    )


def _shifts(system: System) -> tuple[_Shift | None, _Shift | None]:
    """That of its plan, and that of its heights."""
    whole = system.definition
    plan, *heights = whole.get("source_crs", whole).get("components") or [whole]
    return _shift(whole) or _shift(plan), _shift(heights[0]) if heights else None


def _shift(part: Definition) -> _Shift | None:
    if part.get("type") != "BoundCRS":
        return None
    way = part["transformation"]
    values, others = np.zeros(7), []
    for term in way.get("parameters", ()):
        index = term.get("id", {}).get("code", 0) - 8605  # EPSG's code for the X translation
        if 0 <= index < 7:
            values[index] = term["value"] * unit_of(term) / _UNITS[index]
        else:
            others.append(term["value"])
    if "coordinate frame" in way["method"]["name"].lower():
        values[3:6] *= -1
    return _Shift(part["target_crs"], values.tolist(), others)


def _bare(part: Definition) -> str:
    return system_from(geographic_on(part)).wkt


@lru_cache(maxsize=64)
def _published(source: str, target: str) -> list[tuple[list[float], list[object]]]:
    """The values and files of each way in the register that a CRS could be bound by."""
    found = []
    for way in proj().operations(source, target):
        steps = [step.split() for step in way.pipeline.split("+step") if "+proj=helmert" in step]
        if "ballpark" in way.name.lower() or len(steps) > 1:
            continue
        words = steps[0] if steps else []
        terms = dict(word[1:].partition("=")[::2] for word in words)
        values = np.array([float(terms.get(key, 0)) for key in _TERMS])
        if terms.get("convention") == "coordinate_frame":
            values[3:6] *= -1
        found.append(((-values if "inv" in terms else values).tolist(), list[object](way.grids)))
    return found

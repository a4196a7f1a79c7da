"""A CRS's area of use as evidence of how some numbers are to be read."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ...solver import DatumFitError
from ...solver.arrays import Floats
from .frames import crs_side
from .plausible import refuse_impossible
from .sameness import could_be
from .side import Frame
from .system import Area, CrsKind, System

_WORLD = Area(-90, -180, 90, 180)
_INSIDE, _OUTSIDE = 1.0, 5.0  # degrees past a CRS's area of use, since zones are used beyond it


def only_in(ours: tuple[System, Floats], theirs: tuple[System, Floats]) -> bool:
    """Whether, of two readings of a place, the first alone is where its CRS is used."""
    near, far = (_beyond(system, place, [system.area_of_use]) for system, place in (ours, theirs))
    return near < _INSIDE and far > _OUTSIDE


def is_within(system: System, points: Floats) -> bool:
    """Whether the CRS has an area of use, and the points lie in it as they are."""
    return _beyond(system, np.median(points[:, :2], axis=0), _areas(system)) < _INSIDE


def is_beyond(system: System, points: Floats) -> bool:
    """Whether they lie far outside its area of use, if it has one."""
    areas = _areas(system) if system.kind in (CrsKind.GEOGRAPHIC, CrsKind.PROJECTED) else []
    return bool(areas) and _beyond(system, np.median(points[:, :2], axis=0), areas) > _OUTSIDE


def is_swapped_in(system: System, points: Floats) -> bool | None:
    """Whether the points lie where the CRS is used only with X and Y swapped, or only as they are.

    None where both orders do, or neither.
    """
    middle, areas = np.median(points[:, :2], axis=0), _areas(system) or [_WORLD]
    kept, turned = (_beyond(system, place, areas) for place in (middle, middle[::-1]))
    return turned < kept if min(kept, turned) < _INSIDE and max(kept, turned) > _OUTSIDE else None


@lru_cache(maxsize=64)
def _areas(system: System) -> Sequence[Area]:
    """WKT1 and PROJ strings state none, so a grid has those of the registered ones that it is."""
    if system.kind is not CrsKind.PROJECTED or system.area_of_use != _WORLD:
        return [system.area_of_use] if system.wkt else []
    return [found.area_of_use for found in could_be(system)]


def _beyond(system: System, place: Floats, areas: Sequence[Area]) -> float:
    """Roughly the degrees by which a position is outside the nearest of these areas."""
    if system.kind not in (CrsKind.GEOGRAPHIC, CrsKind.PROJECTED):
        return math.inf
    point = np.array([[*place[:2], 0.0]])
    try:
        side = crs_side(system, Frame.GEOCENTRIC)
        refuse_impossible(side, point, round_trip=True)
        x, y, z = side.chain.apply(point)[0]
    except DatumFitError:
        return math.inf
    longitude, latitude = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    return min((_gap(area, longitude, latitude) for area in areas), default=math.inf)


def _gap(area: Area, longitude: float, latitude: float) -> float:
    across = abs((longitude - (area.west + area.east) / 2 + 180) % 360 - 180)
    gaps = across - (area.east - area.west) / 2, area.south - latitude, latitude - area.north
    return float(np.nan_to_num(max(gaps), nan=np.inf))

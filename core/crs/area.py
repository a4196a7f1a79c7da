"""A CRS's area of use as evidence of how some numbers are to be read."""

from __future__ import annotations

import math

import numpy as np

from ...solver import DatumFitError
from ...solver.arrays import Floats
from .frames import crs_side
from .plausible import refuse_impossible
from .side import Frame
from .system import CrsKind, System

_INSIDE, _OUTSIDE = 1.0, 5.0  # degrees past a CRS's area of use, since zones are used beyond it


def only_in(ours: tuple[System, Floats], theirs: tuple[System, Floats]) -> bool:
    """Whether, of two readings of a place, the first alone is where its CRS is used."""
    return _beyond_area(*ours) < _INSIDE and _beyond_area(*theirs) > _OUTSIDE


def is_swapped_in(system: System, points: Floats) -> bool | None:
    """Whether the points lie where the CRS is used only with X and Y swapped, or only as they are.

    None where both orders do, or neither.
    """
    middle = np.median(points[:, :2], axis=0)
    kept, turned = (system, middle), (system, middle[::-1])
    return True if only_in(turned, kept) else False if only_in(kept, turned) else None


def _beyond_area(system: System, place: Floats) -> float:
    """Roughly the degrees by which a position is outside the CRS's area of use."""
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
    area = system.area_of_use
    across = abs((longitude - (area.west + area.east) / 2 + 180) % 360 - 180)
    gaps = across - (area.east - area.west) / 2, area.south - latitude, latitude - area.north
    return float(np.nan_to_num(max(gaps), nan=np.inf))

"""What the size of coordinates says about which of them is north."""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import median

Numbers = Sequence[float]


def is_geocentric(columns: Sequence[Numbers]) -> bool:
    """Whether three columns are Earth-centred metres. No height is as large as their Z."""
    if not all(columns):
        return False
    x, y, z = (column[0] for column in columns)
    return abs(z) > 20_000 and 6.34e6 < math.hypot(x, y, z) < 6.39e6


def north_is_first(first: Numbers, second: Numbers) -> bool | None:
    """The order, where the numbers are those of a UTM or Gauss-Krüger zone, or unmistakable.

    A zone is no proof: State Plane feet in Oregon have such numbers the other way round.
    Northings under 3,000,000 say nothing, since most State Plane eastings are of that size.
    """
    if not (first and second):
        return None
    ours, theirs = median(first), median(second)
    if _is_zone(ours, theirs) or _is_marked(ours, theirs):
        return False
    return True if _is_zone(theirs, ours) or _is_marked(theirs, ours) else None


def is_unmistakable(first: Numbers, second: Numbers) -> bool:
    """Whether the numbers are those of a grid whose leading digits say which axis is which."""
    ours, theirs = median(first), median(second)
    return _is_marked(ours, theirs) or _is_marked(theirs, ours)


def _is_zone(east: float, north: float) -> bool:
    return 160e3 < east < 840e3 and 3e6 < north < 1e7


def _is_marked(east: float, north: float) -> bool:
    """An easting that starts with its UTM zone's number, or the 2 and 1 million of Swiss LV95."""
    zone, within = divmod(east, 1e6)
    is_swiss = 2.48e6 < east < 2.84e6 and 1.07e6 < north < 1.3e6
    return is_swiss or (28 <= zone <= 60 and _is_zone(within, north))

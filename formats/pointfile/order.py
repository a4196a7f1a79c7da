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
    """The order, where the numbers are those of a UTM or Gauss-Krüger zone; otherwise None.

    It is no proof: State Plane feet in Oregon and Louisiana have such numbers the other way round.
    Northings under 3,000,000 say nothing, since most State Plane eastings are of that size.
    """
    if not (first and second):
        return None
    ours, theirs = median(first), median(second)
    if _is_zone(ours, theirs):
        return False
    return True if _is_zone(theirs, ours) else None


def has_zone_number(*columns: Numbers) -> bool:
    """Whether either column is too large for a northing in any grid, as 32,500,120 is."""
    return max(map(median, columns)) > 28e6


def _is_zone(east: float, north: float) -> bool:
    zone, within = divmod(east, 1e6)  # some eastings start with their zone's number
    return (zone == 0 or 28 <= zone <= 60) and 160e3 < within < 840e3 and 3e6 < north < 1e7

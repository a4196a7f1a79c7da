"""Degrees, minutes and seconds packed into one number: 39.4215123 for 39° 42′ 15.123″."""

from __future__ import annotations

import numpy as np

from ...solver.arrays import Floats


def unpacked(points: Floats) -> Floats:
    """(n, 3) points with X and Y in degrees; NaN where a minute or a second is 60 or more."""
    units = np.round(np.abs(points[:, :2]) * 1e4, 8)  # DDMMSS.sss, clear of binary fractions
    degrees, minutes, seconds = units // 1e4, units // 100 % 100, units % 100
    angles = np.sign(points[:, :2]) * (degrees + minutes / 60 + seconds / 3600)
    return np.column_stack(
        [np.where((minutes < 60) & (seconds < 60), angles, np.nan), points[:, 2]]
    )


def could_be_packed(points: Floats) -> bool:
    """Whether every minute and second would be under 60."""
    return len(points) > 0 and not np.isnan(unpacked(points[:2000])[:, :2]).any()

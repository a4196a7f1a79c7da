"""Rotation matrices and their three angles."""

from __future__ import annotations

import math

import numpy as np

from .arrays import Floats
from .choices import Convention

ARCSECOND = math.pi / 648000


def angles_from_rotation(rotation: Floats, convention: Convention) -> Floats:
    """Eq. 4: rx, ry, rz in radians.

    Unlike the printed form, this uses atan2, and takes rz from the entries that stay large as ry
    nears ±90°, so that the angles always rebuild the matrix. At ±90° itself, rx is 0.
    """
    r = rotation if Convention(convention) is Convention.COORDINATE_FRAME else rotation.T
    cos_ry = math.hypot(r[2, 1], r[2, 2])
    rx = math.atan2(-r[2, 1], r[2, 2]) if cos_ry > 1e-14 else 0.0
    ry = math.atan2(r[2, 0], cos_ry)
    sa, ca = math.sin(rx), math.cos(rx)
    rz = math.atan2(r[0, 1] * ca + r[0, 2] * sa, r[1, 1] * ca + r[1, 2] * sa)
    return np.array([rx, ry, rz]) + 0.0  # adding zero turns -0.0 into 0.0

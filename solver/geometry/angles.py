"""Rotation matrices and their three angles."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..choices import Convention

ARCSECOND = math.pi / 648000


def rotation_from_angles(angles: ArrayLike, convention: Convention) -> Floats:
    """Eq. 3: the exact matrix of rx, ry, rz in radians. Position vector is its transpose."""
    radians = np.asarray(angles, dtype=float)
    (sa, sb, sc), (ca, cb, cc) = np.sin(radians), np.cos(radians)
    rotation = np.array(
        [
            [cc * cb, sc * ca + cc * sb * sa, sc * sa - cc * sb * ca],
            [-sc * cb, cc * ca - sc * sb * sa, cc * sa + sc * sb * ca],
            [sb, -cb * sa, cb * ca],
        ]
    )
    return rotation if Convention(convention) is Convention.COORDINATE_FRAME else rotation.T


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


def angle_axes(rotation: Floats) -> Floats:
    """As columns, the axes that small changes of the coordinate frame angles turn about."""
    rz = angles_from_rotation(rotation, Convention.COORDINATE_FRAME)[2]
    return np.column_stack([rotation[:, 0], (math.sin(rz), math.cos(rz), 0), (0, 0, 1)])


def convention_jacobian(rotation: Floats) -> Floats:
    """How the position vector angles change with the coordinate frame ones."""
    return -np.linalg.pinv(angle_axes(rotation.T), 1e-300) @ rotation.T @ angle_axes(rotation)

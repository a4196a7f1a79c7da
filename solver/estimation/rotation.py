"""The rotation that best fits D = ΔA·P·ΔBᵀ (Eq. 29), by each method of Zeng (2015)."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Floats
from ..choices import Method

_Z = np.array([0.0, 0.0, 1.0])


def best_rotation(d: Floats, method: Method) -> Floats:
    """The orthonormal matrix R that maximises tr(D·Rᵀ). Only the classic method may reflect.

    The Procrustes methods take a stack of matrices too.
    """
    if method is Method.ORTHONORMAL:
        return _orthonormal(d)
    u, _, vt = np.linalg.svd(d)
    if method is Method.PROCRUSTES:
        u[..., 2] *= np.sign(np.linalg.det(u @ vt))[..., None]  # Eq. 43
    return u @ vt


def main_directions(d: Floats) -> tuple[Floats, Floats]:
    """v3, the eigenvector of DᵀD with the largest eigenvalue, and its image u3 in the target."""
    d = d / np.abs(d).max()
    v3 = np.linalg.eigh(d.T @ d)[1][:, 2]
    u3 = d @ v3
    return v3, u3 / np.linalg.norm(u3)


def _orthonormal(d: Floats) -> Floats:
    """Eqs. 28-37, with one eigenvector in place of three.

    DᵀD squares the condition number, so its two small eigenvalues are noise on flat or narrow
    control, and Eq. 37 divides by zero for perpendicular planes. Once v3 goes to u3, what is left
    is a turn in the planes across them, which has a closed form and needs no threshold.
    """
    source, target = (frame_about(axis) for axis in main_directions(d))
    return target @ best_turn(target.T @ d @ source) @ source.T


def best_turn(d: Floats) -> Floats:
    """The turn about Z that maximises tr(D·Rᵀ)."""
    return turn_about_z(math.atan2(d[1, 0] - d[0, 1], d[0, 0] + d[1, 1]))


def upright_rotation(source_axis: Floats, target_axis: Floats, tolerance: float) -> Floats:
    """The rotation from one line to another that keeps Z closest to Z.

    It replaces Eq. 40, whose matrix has rank 1 and would flatten a layer onto the line. For a
    line within `tolerance` radians of the vertical, it is the smallest rotation.
    """
    across = _Z
    if min(math.hypot(*source_axis[:2]), math.hypot(*target_axis[:2])) <= tolerance:
        across = np.cross(source_axis, target_axis)
        if np.linalg.norm(across) < 1e-12:
            across = frame_about(source_axis)[:, 0]
    return frame_about(target_axis, across) @ frame_about(source_axis, across).T


def frame_about(axis: Floats, towards: Floats | None = None) -> Floats:
    """A right-handed frame, as columns, whose third is `axis` and whose first leans `towards`."""
    if towards is None:
        towards = np.eye(3)[np.abs(axis).argmin()]
    second = _cross(axis, towards)
    second -= (second @ axis) * axis
    second /= np.linalg.norm(second)
    return np.column_stack([_cross(second, axis), second, axis])


def _cross(first: Floats, second: Floats) -> Floats:
    """np.cross is slow on one pair."""
    (a, b, c), (d, e, f) = first.tolist(), second.tolist()
    return np.array([b * f - c * e, c * d - a * f, a * e - b * d])


def turn_about_z(angle: float) -> Floats:
    """The matrix that turns points anticlockwise about Z."""
    cos, sin = math.cos(angle), math.sin(angle)
    return np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])

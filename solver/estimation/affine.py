"""The closed forms of the affine models, as a rotation times an upper triangular stretch."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from ..choices import Method, Model
from ..errors import DatumFitError
from ..geometry.shape import Spread
from ..messages import say
from .rotation import best_rotation


def too_flat(model: Model) -> DatumFitError:
    """The error for control that cannot determine an affine model."""
    if model.is_2d:
        return DatumFitError(
            say(
                "The control lies on a line, within its noise, so it cannot determine the model "
                "“{0}”. Use “{1}”, or add control off that line.",
                model.title,
                Model.SIMILARITY_2D.title,
            )
        )
    return DatumFitError(
        say(
            "The control lies in a plane, within its noise, so it cannot determine the model "
            "“{0}”. Use “{1}”, or “{2}” for a plan, or add control off that plane.",
            model.title,
            Model.SIMILARITY.title,
            Model.AFFINE_2D.title,
        )
    )


def affine_shape(model: Model, d: Floats, before: Spread, after: Spread) -> tuple[Floats, Floats]:
    """R and U, from D (Eq. 29) and each side's spread."""
    size = 3 - model.is_2d
    if any(side.extents[size - 1] <= 1e-7 * side.extents[0] for side in (before, after)):
        raise too_flat(model)
    axes = before.axes[:, :size]
    linear = np.eye(3)
    linear[:size, :size] = (d @ (axes / before.extents[:size] ** 2) @ axes.T)[:size, :size]
    if (
        abs(np.linalg.det(linear[:size, :size]))
        <= 1e-12 * np.abs(linear[:size, :size]).max() ** size
    ):
        raise too_flat(model)
    rotation, stretch = split_affine(linear)
    if model is not Model.THREE_SCALE:
        return rotation, stretch
    # From the free fit's scales, turn and scale by turns: each step lowers the squares.
    scales = np.linalg.norm(linear, axis=0) * np.sign(np.diag(stretch))
    for _ in range(20):
        rotation = best_rotation(d * scales, Method.PROCRUSTES)
        scales = np.sum(rotation * d, axis=0) / before.squares
    return rotation, np.diag(scales)


def split_affine(linear: Floats) -> tuple[Floats, Floats]:
    """R and U of R · U. The scales on U's diagonal are positive, but for Y's in a mirror image."""
    rotation, stretch = np.linalg.qr(linear)
    signs = np.where(np.diag(stretch) < 0, -1.0, 1.0)
    signs[1] *= np.sign(np.linalg.det(rotation * signs))
    return rotation * signs, stretch * signs[:, None]

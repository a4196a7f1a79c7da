"""Forms of the Helmert transformation that are not quite a similarity."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, inverse_of
from ..choices import Choice, Convention, Model
from ..estimation.affine import split_affine
from .transform import Transform

_ROUNDING = 1e-14  # under a micrometre at the Earth's radius


class Form(Choice):
    """How a scale and three angles make a matrix."""

    EXACT = "exact"
    SMALL_ANGLE = "small-angle"
    PLANAR = "planar"  # PROJ's 2D Helmert, which leaves Z unscaled
    INCLINED = "inclined"  # that, with a plane added to Z
    AFFINE = "affine"  # the scale is the mean of the axes' own


@dataclass(frozen=True, eq=False)
class FormedTransform(Transform):
    """A transformation whose matrix is `formed`, which its scale and rotation only describe."""

    form: Form
    formed: Floats

    @property
    def linear(self) -> Floats:
        return self.formed

    def inverse(self) -> Transform:
        back = inverse_of(self.formed)
        # The inverse of a small-angle matrix is no small-angle matrix, so it keeps its own.
        return FormedTransform(
            1 / self.scale, self.rotation.T, -back @ self.translation, self.form, back
        )


def form_of(transform: Transform) -> Form:
    """The form that a transformation was given in."""
    return transform.form if isinstance(transform, FormedTransform) else Form.EXACT


def in_form(exact: Transform, form: Form, slopes: Floats | None = None) -> Transform:
    """The transformation that the same seven numbers give in another form.

    `slopes` are the inclined form's rise of Z for each metre of source X and Y.
    """
    if form is Form.EXACT:
        return exact
    if form is not Form.SMALL_ANGLE:
        linear = np.diag([exact.scale, exact.scale, 1.0]) @ exact.rotation
        if form is Form.INCLINED and slopes is not None:
            linear[2, :2] = slopes
    else:
        linear = exact.scale * (np.eye(3) + _skew(exact.angles(Convention.COORDINATE_FRAME)))
    return FormedTransform(exact.scale, exact.rotation, exact.translation, form, linear)


def affine_transform(linear: Floats, translation: Floats, size: int) -> Transform:
    """The transformation with this matrix, which scales `size` axes."""
    rotation, stretch = split_affine(linear)
    scale = float(np.abs(np.diag(stretch)[:size]).prod() ** (1 / size))
    return FormedTransform(scale, rotation, translation, Form.AFFINE, linear)


def simplest(matrix: Floats) -> tuple[Model, Transform]:
    """The narrowest model that has this 4 × 4 matrix but for rounding, and its transformation."""
    linear, translation = matrix[:3, :3], matrix[:3, 3]
    rotation, stretch = split_affine(linear)
    scale = float(stretch[0, 0])

    def is_like(found: Floats, wanted: ArrayLike) -> bool:
        return bool(np.abs(np.subtract(found, wanted)).max() <= _ROUNDING * scale)

    is_upright = is_like(linear[:2, 2], 0) and linear[2, 2] > 0
    adds_plane = is_upright and is_like(linear[2, 2:], 1)
    keeps_z = adds_plane and is_like(linear[2, :2], 0) and translation[2] == 0
    if not keeps_z and is_like(stretch, scale * np.eye(3)):
        model = Model.LEVELLED if is_upright else Model.SIMILARITY
        return model, Transform(scale, rotation, translation)
    (a, b), (c, d) = linear[:2, :2]
    if adds_plane and is_like(np.array([a, b]), [d, -c]):
        scale = float(np.hypot(a, c))
        turn = np.array([[a, -c, 0], [c, a, 0], [0, 0, scale]]) / scale
        form = Form.PLANAR if keeps_z else Form.INCLINED
        model = Model.SIMILARITY_2D if keeps_z else Model.SITE_CALIBRATION
        return model, in_form(Transform(scale, turn, translation), form, linear[2, :2])
    model = Model.AFFINE_2D if keeps_z else Model.AFFINE
    return model, affine_transform(linear, translation, 3 - keeps_z)


def nearest_small_angle(transform: Transform, points: Floats) -> tuple[Floats, Floats, float]:
    """The translation, coordinate frame angles and scale whose small-angle form fits at `points`.

    The form is linear in the scale and in scale times angle, so least squares needs one step.
    """
    centroid = points.mean(axis=0)
    basis = np.array([np.eye(3), *(_skew(axis) for axis in np.eye(3))])
    values = np.tensordot(basis, transform.linear) / (3, 2, 2, 2)
    design = np.einsum("kij,nj->nik", basis, points - centroid).reshape(-1, 4)
    misfit = (points - centroid) @ (transform.linear - np.tensordot(values, basis, 1)).T
    # What narrow control hardly sees, such as the roll of a corridor, is left as it was.
    values += np.linalg.lstsq(design, misfit.ravel(), rcond=1e-2)[0]
    translation = (
        transform.translation + (transform.linear - np.tensordot(values, basis, 1)) @ centroid
    )
    return translation, values[1:] / values[0], float(values[0])


def _skew(angles: Floats) -> Floats:
    rx, ry, rz = angles
    return np.array([[0, rz, -ry], [-rz, 0, rx], [ry, -rx, 0]])

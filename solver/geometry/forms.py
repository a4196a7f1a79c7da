"""Forms of the Helmert transformation that are not quite a similarity."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, inverse_of
from ..choices import Choice, Convention
from ..estimation.affine import split_affine
from .transform import Transform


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

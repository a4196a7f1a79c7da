"""A transformation from published Helmert parameters."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..solver import Convention, DatumFitError, FitWarning, Transform
from ..solver.geometry.angles import ARCSECOND, rotation_from_angles
from ..solver.geometry.forms import Form, form_of, in_form
from ..solver.messages import say

# Saved models store a position, so entries are only ever appended.
ANGLE_UNITS = {
    "arcseconds": ARCSECOND,
    "milliarcseconds": ARCSECOND / 1000,
    "degrees": math.pi / 180,
    "gon": math.pi / 200,
    "microradians": 1e-6,
}
SMALL_ANGLE_LIMIT = 360 * ARCSECOND
NEEDS_CONVENTION = say(
    "Rotations mean nothing without their convention. Look it up where they are published: "
    "coordinate frame (EPSG methods 1032, 9607) or position vector (1033, 9606, +towgs84)."
)


def published_transform(
    translation: Sequence[float],
    angles: Sequence[float],
    scale: float,
    convention: Convention | None,
    form: Form,
    pivot: Sequence[float] = (0, 0, 0),
) -> Transform:
    """Angles are radians and the scale a factor. `pivot` is Molodensky-Badekas's."""
    if not np.isfinite([*translation, *angles, scale, *pivot]).all() or scale <= 0:
        raise DatumFitError(
            say(
                "Every value must be a finite number, and the scale factor above zero. Check "
                "them, and whether the scale is in ppm or a factor."
            )
        )
    if convention is None and any(angles):
        raise DatumFitError(NEEDS_CONVENTION)
    radians = np.array(angles, dtype=float)
    if form is Form.SMALL_ANGLE:
        if np.abs(radians).max() >= 1:
            raise DatumFitError(
                say("These are no small angles. Check their unit, or choose the exact form.")
            )
        if convention is Convention.POSITION_VECTOR:
            radians, convention = -radians, Convention.COORDINATE_FRAME  # exact in this form
    rotation = rotation_from_angles(radians, convention or Convention.COORDINATE_FRAME)
    form = Form.EXACT if form is Form.SMALL_ANGLE and not radians.any() else form
    linear = in_form(Transform(scale, rotation, np.zeros(3)), form).linear
    shift = np.add(translation, pivot) - linear @ np.array(pivot)
    return in_form(Transform(scale, rotation, shift), form)


def published_warnings(transform: Transform) -> tuple[FitWarning, ...]:
    """Doubts about values that look like a slip of form or unit."""
    largest = np.abs(transform.angles(Convention.COORDINATE_FRAME)).max()
    if form_of(transform) is not Form.SMALL_ANGLE or largest <= SMALL_ANGLE_LIMIT:
        return ()
    message = say(
        "A rotation of {0:.3g}° is applied with the small-angle matrix, which distorts shapes. "
        "Check the angles' unit, and whether they were published as exact.",
        math.degrees(largest),
    )
    return (FitWarning("small-angle", message),)

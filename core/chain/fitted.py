"""The step that is the model itself, from the source's frame to the target's."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...solver import Convention, DatumFitError, Transform
from ...solver.arrays import Floats
from ...solver.forms import Form, form_of, in_form
from ..records import field, numbers, positive
from .step import Step
from .text import affine_step, helmert_step


@dataclass(frozen=True, eq=False)
class Fitted(Step):
    """PROJ takes a Helmert step's coordinates as geocentric, and refuses it beside a projection.

    So with `projected`, as for all that is no proper similarity, the text is an affine step.
    """

    transform: Transform
    projected: bool = False

    @property
    def matrix(self) -> Floats:
        return self.transform.matrix

    @property
    def text(self) -> tuple[str, ...]:
        transform, convention = self.transform, Convention.COORDINATE_FRAME
        proper = form_of(transform) is Form.EXACT and np.linalg.det(transform.rotation) > 0
        if self.projected or not proper:
            return (affine_step(self.matrix),)
        angles = transform.angles(convention)
        return (helmert_step(transform.translation, angles, transform.scale, convention, True),)

    def inverse(self) -> Fitted:
        return replace(self, transform=self.transform.inverse())

    def record(self) -> dict[str, Any]:
        transform = self.transform
        return {
            "form": form_of(transform),
            "scale": float(transform.scale),
            "rotation": transform.rotation.tolist(),
            "translation": transform.translation.tolist(),
            "matrix": transform.matrix.tolist(),
        }

    @classmethod
    def read(cls, record: object) -> Fitted:
        """The entries give the step in two forms, so an edit to one of them is caught here."""
        rotation = numbers(record, "rotation", 3, 3)
        if np.abs(rotation).max() > 2 or np.abs(rotation.T @ rotation - np.eye(3)).max() > 1e-12:
            raise DatumFitError("'rotation' is not orthonormal.")
        exact = Transform(positive(record, "scale"), rotation, numbers(record, "translation", 3))
        matrix = numbers(record, "matrix", 4, 4)
        transform = in_form(exact, Form(field(record, "form", str)), matrix[2, :2])
        if not np.allclose(matrix, transform.matrix, rtol=1e-13, atol=1e-14):
            raise DatumFitError("'matrix' disagrees with 'scale', 'rotation' and 'translation'.")
        return cls(transform)

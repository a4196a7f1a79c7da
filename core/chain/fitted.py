"""The step that is the model itself, from the source's frame to the target's."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...solver import Convention, DatumFitError, Transform
from ...solver.arrays import Floats
from ...solver.geometry.forms import Form, FormedTransform, form_of, in_form
from ...solver.messages import say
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
    def matrix(self) -> Floats | None:
        return self.transform.matrix

    @property
    def text(self) -> tuple[str, ...]:
        transform, convention = self.transform, Convention.COORDINATE_FRAME
        proper = form_of(transform) is Form.EXACT and np.linalg.det(transform.rotation) > 0
        if self.projected or not proper:
            return (affine_step(transform.matrix),)
        angles = transform.angles(convention)
        return (helmert_step(transform.translation, angles, transform.scale, convention, True),)

    def inverse(self) -> Fitted:
        return replace(self, transform=self.transform.inverse())

    def record(self) -> dict[str, Any]:
        transform = self.transform
        stretch = np.triu(transform.rotation.T @ transform.linear)
        return {
            "form": form_of(transform),
            "scale": float(transform.scale),
            "rotation": transform.rotation.tolist(),
            "translation": transform.translation.tolist(),
            "matrix": transform.matrix.tolist(),
            **({"stretch": stretch.tolist()} if form_of(transform) is Form.AFFINE else {}),
        }

    @classmethod
    def read(cls, record: object) -> Fitted:
        """The entries give the step in two forms, so an edit to one of them is caught here."""
        rotation = numbers(record, "rotation", 3, 3)
        if np.abs(rotation).max() > 2 or np.abs(rotation.T @ rotation - np.eye(3)).max() > 1e-12:
            raise DatumFitError(say("'rotation' is not orthonormal."))
        exact = Transform(positive(record, "scale"), rotation, numbers(record, "translation", 3))
        matrix = numbers(record, "matrix", 4, 4)
        form = Form(field(record, "form", str))
        if form is Form.AFFINE:
            stretch = np.triu(numbers(record, "stretch", 3, 3))
            if not np.diag(stretch).all():
                raise DatumFitError(say("'stretch' has a scale of zero."))
            formed = FormedTransform(exact.scale, rotation, exact.translation, form, matrix[:3, :3])
            transform: Transform = formed
            expected = replace(formed, formed=rotation @ stretch).matrix
        else:
            transform = in_form(exact, form, matrix[2, :2])
            expected = transform.matrix
        if not np.allclose(matrix, expected, rtol=1e-13, atol=1e-14 * max(exact.scale, 1)):
            raise DatumFitError(
                say("'matrix' disagrees with 'scale', 'rotation' and 'translation'.")
            )
        return cls(transform)


def beside_projection(steps: Iterable[Step]) -> tuple[Step, ...]:
    """The steps, with each model written so that PROJ takes it next to a projection."""
    return tuple(replace(s, projected=True) if isinstance(s, Fitted) else s for s in steps)

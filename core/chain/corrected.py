"""The step that corrects distortion, in the target's frame. PROJ has no text for it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...solver import DatumFitError, FitWarning
from ...solver.arrays import Floats, Indices
from ...solver.distortion.collocation import Patch, SmoothField
from ...solver.distortion.correction import Correction, Field
from ...solver.distortion.covariance import SMOOTHNESSES, Kernel
from ...solver.distortion.partition import Cut, Node
from ...solver.distortion.plan import Plan
from ...solver.distortion.triangles import Mesh
from ...solver.messages import say
from ..records import field, numbers, positive, present
from .step import Step

_WIDTHS = {"plan": 2, "height": 1}


@dataclass(frozen=True, eq=False)
class Corrected(Step):
    """docs/parameter-file.md describes its entries."""

    correction: Correction

    def apply(self, points: Floats) -> Floats:
        return self.correction.apply(points)

    def undo(self, points: Floats) -> Floats:
        return self.correction.undo(points)

    @property
    def refusal(self) -> str:
        return say("The correction folds there. Switch off one of the points that the fit names.")

    def warning(self, points: Floats) -> FitWarning | None:
        if not self.correction.is_outside(points):
            return None
        return FitWarning(
            "outside-triangles",
            say(
                "Some of the data lies outside the control's triangles. There the correction is "
                "that of the nearest edge, and fades with distance. Add control around the data."
            ),
        )

    def record(self) -> dict[str, Any]:
        plan, fields = self.correction.plan, map(_field_record, self.correction.fields)
        own = {"centre": plan.centre.tolist(), "geocentric": plan.geocentric}
        return {"correction": {**own, **dict(zip(_WIDTHS, fields))}}

    @classmethod
    def read(cls, record: object) -> Corrected:
        """The step that `record` gave these entries for."""
        own = field(record, "correction", dict)
        plan = Plan(numbers(own, "centre", 3), field(own, "geocentric", bool))
        fields = (
            _field(own[k], width) if present(own, k) else None for k, width in _WIDTHS.items()
        )
        return cls(Correction(plan, tuple(fields)))


def _field_record(found: Field | None) -> dict[str, Any] | None:
    if found is None:
        return None
    if isinstance(found, Mesh):
        return {
            "kind": "triangles",
            **{key: getattr(found, key).tolist() for key in ("places", "values", "corners")},
        }
    return {
        "kind": "collocation",
        **vars(found.kernel),
        "places": found.places.tolist(),
        "cuts": _cut_record(found.cuts),
        "patches": [{k: v.tolist() for k, v in patch._asdict().items()} for patch in found.patches],
    }


def _cut_record(node: Node) -> object:
    if not isinstance(node, Cut):
        return node
    return [node.axis, node.start, node.end, _cut_record(node.low), _cut_record(node.high)]


def _field(record: object, width: int) -> Field:
    places, kind = _table(record, "places", 2), field(record, "kind", str)
    if kind == "triangles":
        corners = _rows(_table(record, "corners", 3), len(places))
        mesh = Mesh(places, numbers(record, "values", len(places), width), corners)
        if not (mesh.areas > 0).all():
            raise DatumFitError(say("'corners' has a triangle that does not run anticlockwise."))
        return mesh
    smoothness = positive(record, "smoothness") if kind == "collocation" else None
    if smoothness is None or smoothness not in SMOOTHNESSES:
        raise DatumFitError(say("the correction's 'kind' or 'smoothness' is unknown."))
    patches = []
    for patch in field(record, "patches", list):
        coefficients = _table(patch, "coefficients", width)
        rows = _rows(numbers(patch, "rows", len(coefficients)), len(places))
        patches.append(Patch(rows, coefficients))
    cuts = _cut(field(record, "cuts", object), len(patches))
    return SmoothField(Kernel(smoothness, positive(record, "length")), places, cuts, patches)


def _cut(value: object, count: int) -> Node:
    if type(value) is int and 0 <= value < count:
        return value
    if isinstance(value, list) and len(value) == 5:
        axis, start, end = numbers({"cuts": value[:3]}, "cuts", 3).tolist()
        if axis in (0, 1) and start < end:
            return Cut(int(axis), start, end, _cut(value[3], count), _cut(value[4], count))
    raise DatumFitError(say("'cuts' does not lead to the patches."))


def _table(record: object, key: str, width: int) -> Floats:
    return numbers(record, key, max(len(field(record, key, list)), 1), width)


def _rows(values: Floats, count: int) -> Indices:
    if not ((values >= 0) & (values < count) & (values % 1 == 0)).all():
        raise DatumFitError(say("the correction names a place that it does not have."))
    return values.astype(np.intp)

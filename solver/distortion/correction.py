"""A correction of what the model leaves, in the target's frame."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Union

import numpy as np

from ..arrays import Floats
from ..precision.variance_components import GROUPS
from .collocation import SmoothField
from .plan import Plan
from .triangles import Mesh

Field = Union[SmoothField, Mesh]
_CLOSE = 1e-6  # metres


@dataclass(frozen=True, eq=False)
class Correction:
    """`fields` has the field in plan and the one in height. Either may be None."""

    plan: Plan
    fields: tuple[Field | None, ...]

    def local(self, points: Floats) -> Floats:
        """(n, 3) along the plan's axes, for points as the model alone leaves them."""
        found, real = np.zeros(points.shape), np.isfinite(points).all(axis=1)
        places = self.plan.places(points[real])
        for group, field in zip(GROUPS, self.fields):
            if field is not None:
                found[real, group] = field.at(places)
        return found

    def apply(self, points: Floats) -> Floats:
        """The corrected points."""
        return points + self.plan.to_frame(points, self.local(points))

    def undo(self, points: Floats) -> Floats:
        """The points before the correction; infinite in a fold, where that is not one place."""
        found, rows = points.copy(), np.flatnonzero(np.isfinite(points).all(axis=1))
        for _ in range(100):
            miss = points[rows] - self.apply(found[rows])
            found[rows] += miss
            rows = rows[np.abs(miss).max(axis=1, initial=0) > _CLOSE]
            if not len(rows):
                break
        found[rows] = np.inf
        return found

    def is_outside(self, points: Floats) -> bool:
        """Whether any of the points lies outside the triangles, if it has any."""
        places = self.plan.places(points[np.isfinite(points).all(axis=1)])
        return any(isinstance(field, Mesh) and field.is_outside(places) for field in self.fields)

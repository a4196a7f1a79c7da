"""A fit's residuals in plan or in height, as samples of a field."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..estimation.adjustment import Adjustment
from .plan import Plan

_ONE_MARK = 2.0  # metres


@dataclass(frozen=True, eq=False)
class Samples:
    """`rows` are the pairs, at (n, 2) `places`, with (n, 1) or (n, 2) `values` in metres.

    `looseness` is each one's variance of noise over the usual one. `design` is how the values
    move with the solution, as in `Adjustment.jacobian`.
    """

    rows: Indices
    places: Floats
    values: Floats
    looseness: Floats
    design: Floats

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def marks(self) -> Indices:
        """Each one's row in `merged`. Two visits to one mark are alike whatever the field is."""
        if not len(self):
            return self.rows
        spacing = np.hypot(*np.ptp(self.places, axis=0)) / math.sqrt(len(self))
        cells = np.floor(self.places / max(min(_ONE_MARK, 0.01 * spacing), 1e-9))
        _, first, marks = np.unique(cells @ (1, 1j), return_index=True, return_inverse=True)
        return np.argsort(np.argsort(first))[marks]

    def merged(self) -> Samples:
        """One sample for each mark, with the mean of its values."""
        _, first, counts = np.unique(self.marks, return_index=True, return_counts=True)
        sums = np.column_stack([np.bincount(self.marks, column) for column in self.values.T])
        return replace(self.take(first), values=sums / counts[:, None])

    def take(self, chosen: Indices | Flags) -> Samples:
        """Some of the samples."""
        return Samples(*(getattr(self, field.name)[chosen] for field in fields(self)))


def plan_of(fit: Adjustment) -> Plan:
    """The plan about the middle of the fit's target."""
    centre = fit.start.after.centroid
    return Plan(centre, fit.problem.target_axes is not None and bool(np.linalg.norm(centre) > 1e5))


def samples_of(
    fit: Adjustment, plan: Plan, group: slice, chosen: Flags, residuals: Floats | None = None
) -> Samples:
    """The residuals of the chosen pairs that count in this group, where the fit puts them."""
    rows = np.flatnonzero(chosen & fit.problem.trusted[:, group.start])
    part = fit.part(rows)
    residuals = part.residuals if residuals is None else residuals[rows]
    placed = part.problem.target - residuals
    axes = plan.axes(placed)[:, group]
    looseness = 1 / np.sum(part.whiteners[:, group] ** 2, axis=(1, 2))
    return Samples(
        rows,
        plan.places(placed),
        np.einsum("nij,nj->ni", axes, residuals),
        looseness / np.median(looseness) if len(rows) else looseness,
        axes @ part.jacobian(part.start.b),
    )

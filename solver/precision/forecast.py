"""The miss to expect at a new mark, in a form that is stored and needs no second fit."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Floats, inverse_of
from ..distortion.plan import distances
from ..geometry.hull import distance_outside
from ..geometry.transform import Transform

# From an RMS to the bound on 95% of the misses, for a circle and for a line (FGDC's NSSDA).
TO_95 = np.array([1.7308, 1.96])
_LOOSE = 1e-6  # the square of a move that the control leaves free, from which a place is unknown


@dataclass(frozen=True, eq=False)
class Forecast:
    """Variances come in pairs, in plan and in height, and are NaN where nothing tells them.

    A place is east, north and up in metres: `level` times a point's offset from `centre`. Its
    variance is the mark's `own`, and the parameters' uᵀ·`forms`·u with u = (1, place). `loose` is
    that form for what the control leaves free. Distortion adds `extras` at these `distances`
    outside the `hull`.
    """

    centre: Floats
    level: Floats
    hull: Floats
    own: Floats
    forms: Floats
    loose: Floats
    distances: Floats = field(default_factory=lambda: np.zeros(1))
    extras: Floats = field(default_factory=lambda: np.zeros((2, 1)))

    def places(self, points: Floats) -> Floats:
        """Of (m, 3) points in the source's frame."""
        return (points - self.centre) @ self.level.T

    def points(self, places: Floats) -> Floats:
        """The inverse of `places`."""
        return places @ np.linalg.inv(self.level).T + self.centre

    def variances(self, places: Floats, marks: Floats | None = None) -> Floats:
        """(m, 2); infinite where the control does not determine the place.

        Near any further `marks`, distortion is as well known as at the control.
        """
        terms = np.column_stack([np.ones(len(places)), places])
        found, free = (
            np.einsum("mi,gij,mj->mg", terms, f, terms) for f in (self.forms, self.loose)
        )
        if self.extras.any():
            beyond = distance_outside(self.hull, places[:, :2])
            if marks is not None:
                beyond = np.minimum(beyond, distances(places, marks).min(axis=1))
            found += np.column_stack([np.interp(beyond, self.distances, e) for e in self.extras])
        return self.own + np.where(free > _LOOSE, np.inf, np.maximum(found, 0))

    def bounds(self, places: Floats) -> Floats:
        """(m, 2): the lengths that 95% of the misses stay within."""
        return TO_95 * np.sqrt(self.variances(places))

    @property
    def inside(self) -> Floats:
        """The mean variances over the control's hull.

        The middles of a triangle's sides give the mean of a quadratic over it exactly.
        """
        middle = self.hull.mean(axis=0)
        first, second = self.hull - middle, np.roll(self.hull, -1, axis=0) - middle
        areas = np.abs(first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]) + 1e-30
        plan = middle + np.vstack([first, second, first + second]) / 2
        variances = self.variances(np.column_stack([plan, np.zeros(len(plan))]))
        return np.tile(areas, 3) @ variances / (3 * areas.sum())

    def scaled(self, factors: Floats) -> Forecast:
        """With the noise in plan and in height each so many times the variance."""
        return replace(self, own=self.own * factors, forms=self.forms * factors[:, None, None])

    def after(self, transform: Transform) -> Forecast:
        """The same, for points that have been through the transform."""
        back = inverse_of(transform.matrix)[:3, :3]
        return replace(self, centre=transform.apply(self.centre), level=self.level @ back)

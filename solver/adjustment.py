"""Least squares with a weight matrix for each point, started from the closed form."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .angles import rotation_from_angles
from .arrays import Flags, Floats
from .choices import Convention, Geometry
from .errors import DatumFitError
from .forms import Form, in_form
from .problem import Problem
from .start import Start, closed_form
from .transform import Transform

_ALL = slice(None)


@dataclass(frozen=True, eq=False)
class Adjustment:
    """A solution from the points in `rows`. `shift` is the translation left after centring.

    Whitened values have unit weight in each component, and are 0 where it does not count.
    """

    problem: Problem
    rows: Flags
    start: Start
    rotation: Floats
    scale: float
    shift: Floats
    slopes: Floats
    settled: bool = True

    @cached_property
    def transform(self) -> Transform:
        """Eq. 16 gives the translation."""
        model = self.problem.model
        form = (
            Form.INCLINED
            if self.problem.inclined
            else Form.EXACT
            if model.scales_z
            else Form.PLANAR
        )
        shape = in_form(Transform(self.scale, self.rotation, np.zeros(3)), form, self.slopes)
        translation = (
            self.start.after.centroid + self.shift - shape.linear @ self.start.before.centroid
        )
        return replace(shape, translation=translation)

    @cached_property
    def residuals(self) -> Floats:
        """Target minus transformed source, for every point."""
        if self.is_closed:
            return self.start.residuals
        return self.start.a - self.start.b @ self.transform.linear.T - self.shift

    @cached_property
    def is_closed(self) -> bool:
        """Whether the closed form is already the optimum."""
        problem = self.problem
        even = problem.trusted[:, : 3 - problem.model.is_2d].all()
        return bool(even and not problem.has_sigmas and not problem.inclined)

    @cached_property
    def whiteners(self) -> Floats:
        """(n, 3, 3): WᵀW is a point's weight matrix, from C = C_target + L·C_source·Lᵀ."""
        problem = self.problem
        axes = np.eye(3) if problem.target_axes is None else problem.target_axes
        whiteners = problem.trusted[:, :, None] * axes
        if problem.has_sigmas:
            covariance = np.zeros(whiteners.shape)
            if problem.target_covariance is not None:
                covariance += problem.target_covariance
            if problem.source_covariance is not None:
                linear = problem.linear(self.rotation, self.scale)
                covariance += linear @ problem.source_covariance @ linear.T
            local = whiteners @ covariance @ whiteners.transpose(0, 2, 1)
            local += np.eye(3) * ~problem.trusted[:, :, None]
            try:
                whiteners = np.linalg.solve(np.linalg.cholesky(local), whiteners)
            except np.linalg.LinAlgError:
                raise DatumFitError(
                    "A point has no error along some direction, on either side. Give every "
                    "standard deviation a value above zero."
                ) from None
        return whiteners * np.sqrt(problem.weights)[:, None, None]

    @cached_property
    def whitened(self) -> Floats:
        """The whitened residuals."""
        if self.is_closed:
            problem = self.problem
            return problem.local(self.residuals) * np.sqrt(problem.weights)[:, None]
        return np.einsum("nij,nj->ni", self.whiteners, self.residuals)

    @cached_property
    def squares(self) -> float:
        """The weighted sum of squared residuals."""
        if self.is_closed:
            return self.problem.squares(self.residuals, self.problem.weights * self.rows)
        return float(np.einsum("ni,ni->n", self.whitened, self.whitened) @ self.rows)

    @cached_property
    def freedom(self) -> int:
        """Observations less unknowns. On a line the assumed roll counts, as it does in Eq. 44."""
        problem = self.problem
        lost = 0 if self.is_closed else self.normal[1].shape[1] - self.rolls
        observations = int(np.count_nonzero(problem.trusted & self.rows[:, None]))
        return max(observations - int(problem.estimated.sum()) + lost, 0)

    @property
    def rolls(self) -> bool:
        """Whether the roll about a line of control was assumed."""
        return self.problem.model.tilts and self.start.geometry is Geometry.LINE

    def jacobian(self, centred: Floats) -> Floats:
        """(m, 3, unknowns): how transformed points move with each estimated unknown."""
        turned = centred @ self.rotation.T * self.problem.scaled_axes
        columns = [
            *(np.broadcast_to(axis, turned.shape) for axis in np.eye(3)),
            *(self.scale * np.cross(turned, axis) for axis in np.eye(3)),
            turned,
            *(np.outer(centred[:, axis], (0, 0, 1)) for axis in (0, 1)),
        ]
        return np.stack([c for c, kept in zip(columns, self.problem.estimated) if kept], axis=2)

    @cached_property
    def design(self) -> Floats:
        """The whitened Jacobian. With errors in the source, it is taken at the adjusted points."""
        points, covariance = self.start.b, self.problem.source_covariance
        if covariance is not None:
            pull = np.einsum("nji,nj->ni", self.whiteners, self.whitened)
            pull = pull @ self.problem.linear(self.rotation, self.scale)
            weights = np.where(self.problem.weights > 0, self.problem.weights, 1.0)
            points = points + np.einsum("nij,nj->ni", covariance, pull) / weights[:, None]
        return self.whiteners @ self.jacobian(points)

    @cached_property
    def units(self) -> Floats:
        """The change of each unknown that moves the edge of the control by about a metre."""
        radius = max(float(self.start.before.extents[0]), 1e-9)
        turn = 1 / (radius * self.scale)
        return np.array([1, 1, 1, turn, turn, turn, *[1 / radius] * 3])[self.problem.estimated]

    @cached_property
    def normal(self) -> tuple[Floats, Floats]:
        """The unknowns' cofactor matrix, and as columns the directions that the data leave free."""
        design = self.design[self.rows].reshape(-1, len(self.units)) * self.units
        values, vectors = np.linalg.eigh(design.T @ design)
        # Without heights, a geocentric fit sees the vertical only through the Earth's flattening.
        partial = not self.problem.trusted[self.rows, 2].any() and not self.problem.model.is_2d
        kept = values > values[-1] * (1e-8 if partial else 1e-14)
        kept[0] &= not self.rolls
        vectors = vectors * self.units[:, None]
        return (vectors[:, kept] / values[kept]) @ vectors[:, kept].T, vectors[:, ~kept]

    def leverage(self, rows: Flags | slice = _ALL) -> Floats:
        """(m, 3, 3): the covariance of the points' fitted values, whitened."""
        design = self.design[rows]
        return design @ self.normal[0] @ design.transpose(0, 2, 1)

    @cached_property
    def released(self) -> Floats:
        """Each point's whitened residual if it alone were left out; NaN if the fit needs it."""
        values, vectors = np.linalg.eigh(np.eye(3) - self.leverage() * self.rows[:, None, None])
        along = np.einsum("nij,ni->nj", vectors, self.whitened)
        return np.einsum("nij,nj->ni", vectors, along / np.where(values > 1e-9, values, np.nan))

    def stepped(self) -> tuple[Adjustment, float]:
        """One Gauss-Newton step on, and about how far it moved the control, in metres."""
        step = self.normal[0] @ np.einsum(
            "nij,ni->j", self.design[self.rows], self.whitened[self.rows]
        )
        change = np.zeros(9)
        change[self.problem.estimated] = step
        moved = replace(
            self,
            shift=self.shift + change[:3],
            rotation=rotation_from_angles(change[3:6], Convention.COORDINATE_FRAME) @ self.rotation,
            scale=self.scale + float(change[6]),
            slopes=self.slopes + change[7:],
        )
        return moved, float(np.abs(step / self.units).max())


def adjust(problem: Problem, rows: Flags) -> Adjustment:
    """The least squares solution from the points in `rows`."""
    start = closed_form(problem, rows)
    first = current = Adjustment(
        problem, rows, start, start.rotation, start.scale, np.zeros(3), np.zeros(2)
    )
    if current.is_closed:
        return current
    for _ in range(100):
        current, distance = current.stepped()
        if not (math.isfinite(distance) and current.scale > 0):
            break
        if distance <= 1e-8 + 1e-11 * start.after.extents[0] + 1e-7 * start.noise:
            return current
    # Grossly wrong control can keep the iteration from settling. The closed form still shows why.
    return replace(first, settled=False)

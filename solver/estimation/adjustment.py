"""Least squares with a weight matrix for each point, started from the closed form."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..choices import Convention, Geometry, Model
from ..errors import DatumFitError
from ..geometry.angles import rotation_from_angles
from ..geometry.forms import Form, affine_transform, in_form
from ..geometry.transform import Transform
from ..messages import say
from .closed_form import Start, closed_form
from .problem import STRETCHES, UNKNOWNS, Problem

_STRETCH = tuple(np.array(list(STRETCHES.values())).T)
_PART = 20_000  # points whose matrices are held at once


class Release(NamedTuple):
    """(n, 3, 3) of each point's `released`, and (n, 3): the components that the fit needs."""

    covariance: Floats
    needed: Flags


class Normal(NamedTuple):
    """The cofactor matrix, and as columns the directions that the data leave free."""

    cofactors: Floats
    free: Floats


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
    stretch: Floats
    settled: bool = True
    whole: Adjustment | None = None  # of which this is a `part`

    def part(self, rows: Indices | slice) -> Adjustment:
        """The same solution, seen at some of the points."""
        start = self.start
        start = replace(start, b=start.b[rows], a=start.a[rows], residuals=start.residuals[rows])
        problem = self.problem.take(rows)
        return replace(self, problem=problem, rows=self.rows[rows], start=start, whole=self)

    def parts(self) -> Iterator[Adjustment]:
        """All the points in order, a bounded number at a time."""
        count = len(self.rows)
        runs = (self.part(slice(first, first + _PART)) for first in range(0, count, _PART))
        return iter([self]) if count <= _PART else runs

    @property
    def linear(self) -> Floats:
        """The model's matrix, without slopes."""
        return self.problem.linear(self.rotation, self.scale) @ self.stretch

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
        if model.is_affine:
            shape = affine_transform(self.linear, np.zeros(3), 3 - model.is_2d)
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
        if self.whole is not None:
            return self.whole.is_closed
        problem = self.problem
        iterates = problem.has_sigmas or problem.inclined or problem.model is Model.THREE_SCALE
        return bool(not iterates and problem.trusted[:, : 3 - problem.model.is_2d].all())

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
                covariance += self.linear @ problem.source_covariance @ self.linear.T
            local = whiteners @ covariance @ whiteners.transpose(0, 2, 1)
            local += np.eye(3) * ~problem.trusted[:, :, None]
            try:
                whiteners = np.linalg.solve(np.linalg.cholesky(local), whiteners)
            except np.linalg.LinAlgError:
                least, *_, most = np.linalg.eigvalsh(local).T
                name = problem.name(int(np.argmin(least / np.maximum(most, 1e-300))))
                raise DatumFitError(
                    say(
                        "There is no error along some direction at point {0}, on either side. "
                        "Give every standard deviation a value above zero, and no correlation of "
                        "±1.",
                        name,
                    )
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
        lost = 0 if self.is_closed else self.normal.free.shape[1] - self.rolls
        observations = int(np.count_nonzero(problem.trusted & self.rows[:, None]))
        return max(observations - problem.unknown_count + lost, 0)

    @property
    def rolls(self) -> bool:
        """Whether the roll about a line of control was assumed."""
        return self.problem.can_roll and self.start.geometry is Geometry.LINE

    @cached_property
    def basis(self) -> Floats:
        """As columns, how each free direction changes `UNKNOWNS`.

        Each moves the edge of the control by about a metre.
        """
        radius = max(float(self.start.before.extents[0]), 1e-9)
        turn = 1 / (radius * np.abs(self.linear).max())
        basis = np.diag([1, 1, 1, turn, turn, turn, *[1 / radius] * (len(UNKNOWNS) - 6)])
        if self.start.level is None:
            return basis[:, self.problem.estimated]
        basis[:3, :3], basis[3:6, 3:6] = self.start.level, self.start.level * turn
        free = self.problem.estimated.copy()
        free[2], free[3:5] = self.problem.held < 1, self.problem.held < 3
        return basis[:, free]

    def jacobian(self, centred: Floats) -> Floats:
        """(m, 3, directions): how transformed points move along each direction of `basis`."""
        # It is affine in the point, so the origin and the three axes give it everywhere.
        return (centred @ self._gradients[1:] + self._gradients[0]).reshape(
            -1, 3, self.basis.shape[1]
        )

    @cached_property
    def _gradients(self) -> Floats:
        moves = np.zeros((4, 3, len(UNKNOWNS)))
        moves[0, :, :3] = np.eye(3)
        turned = (self.rotation @ self.stretch).T * self.problem.scaled_axes
        moves[1:, :, 3:6] = self.scale * np.cross(turned[:, None], np.eye(3)).transpose(0, 2, 1)
        moves[1:, :, 6] = turned
        moves[1, 2, 7] = moves[2, 2, 8] = 1
        for index, (row, column) in enumerate(STRETCHES.values(), 9):
            moves[1 + column, :, index] = self.rotation[:, row]
        return (moves @ self.basis).reshape(4, -1)

    @cached_property
    def design(self) -> Floats:
        """The whitened Jacobian. With errors in the source, it is taken at the adjusted points."""
        points, covariance = self.start.b, self.problem.source_covariance
        if covariance is not None:
            pull = np.einsum("nji,nj->ni", self.whiteners, self.whitened)
            pull = pull @ self.linear
            weights = np.where(self.problem.weights > 0, self.problem.weights, 1.0)
            points = points + np.einsum("nij,nj->ni", covariance, pull) / weights[:, None]
        return self.whiteners @ self.jacobian(points)

    @cached_property
    def normals(self) -> Floats:
        """(3, directions, directions): what east, north and up each add to the normal matrix."""
        problem, before = self.problem, self.start.before
        if self.is_closed and problem.target_axes is None:
            # Six points with the control's second moments stand for all of it.
            arms = (before.axes * before.extents).T * math.sqrt(3)
            design = self.jacobian(np.vstack([arms, -arms])) * problem.trusted[0][:, None]
            designs = iter([design * math.sqrt(problem.weights @ self.rows / 6)])
        else:
            designs = (part.design[part.rows] for part in self.parts())
        return np.sum([d.transpose(1, 2, 0) @ d.transpose(1, 0, 2) for d in designs], axis=0)

    @cached_property
    def normal(self) -> Normal:
        """What the data say about the directions of `basis`."""
        if self.whole is not None:
            return self.whole.normal
        values, vectors = np.linalg.eigh(self.normals.sum(axis=0))
        # Without heights, a geocentric fit sees the vertical only through the Earth's flattening.
        partial = self.problem.has_heights and not self.problem.trusted[self.rows, 2].any()
        kept = values > values[-1] * (1e-8 if partial else 1e-14)
        kept[0] &= not self.rolls
        return Normal((vectors[:, kept] / values[kept]) @ vectors[:, kept].T, vectors[:, ~kept])

    @cached_property
    def leverage(self) -> Floats:
        """(n, 3, 3): the covariance of the points' fitted values, whitened."""
        design = self.design
        gain = (design.reshape(-1, design.shape[2]) @ self.normal.cofactors).reshape(design.shape)
        return gain @ design.transpose(0, 2, 1)

    @cached_property
    def release(self) -> Release:
        """What leaving each point out does."""
        leverage = self.leverage
        covariance, needed = np.eye(3) + leverage, np.zeros((len(leverage), 3), bool)
        own = self.rows & (np.einsum("nii->n", leverage) > 1e-4)  # the rest need no more terms
        values, vectors = np.linalg.eigh(np.eye(3) - leverage[own])
        lost = (values <= 1e-9)[:, None]
        covariance[own] = (
            vectors / np.where(lost, np.inf, values[:, None]) @ vectors.transpose(0, 2, 1)
        )
        needed[own] = np.sum(vectors**2 * lost, axis=2) > 1e-2
        return Release(covariance, needed)

    @cached_property
    def released(self) -> Floats:
        """Each point's whitened residual in a fit without it."""
        released = np.einsum("nij,nj->ni", self.release.covariance, self.whitened)
        return np.where(self.rows[:, None], released, self.whitened)

    @cached_property
    def pulls(self) -> Floats:
        """(n, directions): how far each point pulls the solution from a fit without it."""
        released = self.released * self.rows[:, None]
        return np.einsum("nij,ni->nj", self.design, released) @ self.normal.cofactors

    def stepped(self) -> tuple[Adjustment, float]:
        """One Gauss-Newton step on, and about how far it moved the control, in metres."""
        pulls = (np.einsum("nij,ni->j", p.design[p.rows], p.whitened[p.rows]) for p in self.parts())
        step = self.normal.cofactors @ sum(pulls)
        change, stretch = self.basis @ step, self.stretch.copy()
        stretch[_STRETCH] += change[9:]
        moved = replace(
            self,
            shift=self.shift + change[:3],
            rotation=rotation_from_angles(change[3:6], Convention.COORDINATE_FRAME) @ self.rotation,
            scale=self.scale + float(change[6]),
            slopes=self.slopes + change[7:9],
            stretch=stretch,
        )
        if self.problem.survey.on_surface:  # a tilt moves positions far less than it lifts them
            step = np.einsum("i,kij,j->k", step, self.normals, step) / self.normals[:, 0, 0].sum()
            return moved, math.sqrt(abs(step.sum()))
        return moved, float(np.abs(step).max())


def adjust(problem: Problem, rows: Flags) -> Adjustment:
    """The least squares solution from the points in `rows`."""
    start = closed_form(problem, rows)
    first = current = Adjustment(
        problem, rows, start, start.rotation, start.scale, np.zeros(3), np.zeros(2), start.stretch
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

"""A fit, and how far to trust it. docs/statistics.md gives the formulas."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from . import diagnosis, doubts
from .adjustment import Adjustment
from .angles import angle_axes
from .area import convex_hull, outside_hull
from .arrays import Flags, Floats
from .choices import Convention, Geometry
from .distributions import chi_squared_tail, f_critical
from .errors import FitWarning
from .geometry import determined_on_line
from .outliers import without_outliers
from .problem import UNKNOWNS
from .transform import Transform


@dataclass(frozen=True)
class GlobalTest:
    """Whether the residuals are no larger than the standard deviations allow, at 5%."""

    statistic: float
    probability: float
    passed: bool


@dataclass(frozen=True)
class Misses:
    """The unweighted RMS and the largest of a group's residuals, in metres; None if it has none."""

    count: int
    horizontal: float | None
    vertical: float | None
    largest: float


class Fit:
    """What `fit` returns. The statistics are worked out when they are first read."""

    def __init__(self, whole: Adjustment, robust: bool, width: int) -> None:
        self._whole, self._robust, self._width = whole, robust, width
        self._problem = whole.problem
        self._fit = self._clean if robust else whole
        self.transform: Transform = self._fit.transform
        self.residuals: Floats = self._fit.residuals[:, :width]
        self.geometry: Geometry = self._fit.start.geometry
        self.degrees_of_freedom: int = self._fit.freedom
        self.used: Flags = self._fit.rows

    @cached_property
    def sigma0(self) -> float | None:
        """Eq. 44, with the model's own degrees of freedom; None with no redundancy."""
        freedom = self.degrees_of_freedom
        return math.sqrt(self._fit.squares / freedom) if freedom else None

    @cached_property
    def rms(self) -> float:
        """The unweighted root mean square length of the residuals that took part."""
        return math.sqrt(np.sum(self._counted[self.used] ** 2) / self.used.sum())

    @cached_property
    def control(self) -> Misses:
        """The residuals of the points that took part."""
        return self._misses(self.used)

    @cached_property
    def check(self) -> Misses | None:
        """The residuals of the check points, if there are any."""
        rows = self._problem.check & self._problem.trusted.any(axis=1)
        return self._misses(rows) if rows.any() else None

    @cached_property
    def estimated(self) -> tuple[str, ...]:
        """The names of the model's parameters."""
        return tuple(name for name, free in zip(UNKNOWNS, self._problem.estimated) if free)

    @cached_property
    def determined(self) -> tuple[str, ...]:
        """Those of `estimated` that the data fix."""
        fit, loose = self._fit, set()
        if fit.rolls:
            loose = set(UNKNOWNS) - set(
                determined_on_line(self.transform, fit.start.before, fit.start.tolerance)
            )
        if not fit.is_closed and fit.normal[1].shape[1] > fit.rolls:
            radius = max(fit.start.before.extents[0], 1e-9)
            moves = np.abs(self._gradient @ fit.normal[1]).max(axis=1) * ([1] * 3 + [radius] * 6)
            loose |= {name for name, move in zip(UNKNOWNS, moves) if move > 1e-3}
        return tuple(name for name in self.estimated if name not in loose)

    @cached_property
    def covariance(self) -> Floats | None:
        """7 × 7, of tx, ty, tz (m), rx, ry, rz (radians, coordinate frame) and scale.

        A fixed parameter has zeros and an undetermined one NaN. It is None with no basis for it.
        """
        return None if self._covariance is None else self._covariance[:7, :7]

    @cached_property
    def standard_deviations(self) -> dict[str, float]:
        """Of each determined parameter, by name."""
        if self._covariance is None:
            return {}
        values = zip(UNKNOWNS, np.sqrt(np.abs(np.diag(self._covariance))).tolist())
        return {name: value for name, value in values if name in self.determined}

    @cached_property
    def correlations(self) -> Floats | None:
        """7 × 7, NaN for a parameter that is fixed or undetermined."""
        if self.covariance is None:
            return None
        deviations = np.sqrt(np.abs(np.diag(self.covariance)))
        with np.errstate(invalid="ignore", divide="ignore"):
            return self.covariance / np.outer(deviations, deviations)

    @cached_property
    def significant(self) -> tuple[str, ...]:
        """The parameters that differ from no change, at 5%. Shifts are tested at the centroid."""
        if self._variance is None or not self.degrees_of_freedom:
            return ()
        fit, centroid = self._fit, self._fit.start.before.centroid
        angles = self.transform.angles(Convention.COORDINATE_FRAME)
        values = [*(self.transform.apply(centroid) - centroid), *angles, fit.scale - 1, *fit.slopes]
        gradient = self._gradient.copy()
        gradient[:3] = fit.jacobian(np.zeros((1, 3)))[0]
        variances = np.diag(gradient @ fit.normal[0] @ gradient.T) * self._variance
        limit = f_critical(0.05, 1, self.degrees_of_freedom)
        found = zip(UNKNOWNS, values, variances)
        return tuple(
            n for n, x, v in found if n in self.determined and x**2 > max(limit * v, 1e-26)
        )

    @cached_property
    def global_test(self) -> GlobalTest | None:
        """None unless standard deviations were given and there is redundancy."""
        if not (self._problem.has_sigmas and self.degrees_of_freedom):
            return None
        probability = chi_squared_tail(self._fit.squares, self.degrees_of_freedom)
        return GlobalTest(self._fit.squares, probability, probability >= 0.05)

    @cached_property
    def redundancy(self) -> Floats:
        """Each point's share of the degrees of freedom; NaN for one that took no part."""
        return np.where(self.used, self._spare.sum(axis=1), np.nan)

    @cached_property
    def standardized(self) -> Floats:
        """Each point's largest residual component over its standard deviation; NaN if undefined."""
        testable = (self._spare > 1e-9) & self.used[:, None] & bool(self.sigma0)
        deviations = np.sqrt(np.where(testable, self._spare, np.nan)) * (self.sigma0 or 1)
        return np.fmax.reduce(np.abs(self._fit.whitened) / deviations, axis=1)

    @cached_property
    def leave_one_out(self) -> Floats:
        """Each point's residual in a fit without it; NaN where the fit cannot do without it."""
        fit = self._fit
        pull = (
            np.einsum("nij,ni->nj", fit.design, fit.released * self.used[:, None]) @ fit.normal[0]
        )
        return (fit.residuals + np.einsum("nij,nj->ni", fit.jacobian(fit.start.b), pull))[
            :, : self._width
        ]

    @cached_property
    def outliers(self) -> Flags:
        """The points that do not fit the rest. A robust fit has left them out."""
        return self._whole.rows & ~self._clean.rows

    @cached_property
    def warnings(self) -> tuple[FitWarning, ...]:
        """All that is doubtful about the fit."""
        fit, problem = self._fit, self._problem
        loose = [name for name in self.estimated if name not in self.determined]
        no_heights = not problem.model.is_2d and not problem.trusted[self.used, 2].any()
        found = [doubts.collinear(self.determined, loose)] if fit.rolls else []
        if no_heights or (loose and not fit.rolls):
            found.append(doubts.undetermined(loose, no_heights))
        systematic = list(diagnosis.systematic_faults(self._whole))
        found += [*systematic, *diagnosis.shape_warnings(fit)]
        if self.outliers.any():
            names = [problem.name(row) for row in np.flatnonzero(self.outliers).tolist()]
            found.append(doubts.outliers(names, self._robust))
            if not systematic:
                found += diagnosis.point_faults(self._clean, self.outliers)
        if not fit.settled:
            found.append(doubts.UNSETTLED)
        if self.sigma0 is None:
            found.append(doubts.NO_REDUNDANCY)
        elif self.global_test is not None and not self.global_test.passed:
            found.append(doubts.global_test(self.sigma0))
        return tuple(found)

    def predicted_error(
        self, points: ArrayLike, axes: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The parameters' one-sigma horizontal and vertical error at (m, 3) source points.

        `axes` are east, north and up where they land. An error is infinite where the data do not
        determine it, and NaN with no basis for it.
        """
        fit = self._fit
        jacobian = fit.jacobian(np.asarray(points, dtype=float) - fit.start.before.centroid)
        if axes is not None:
            jacobian = axes @ jacobian
        variances = np.sum(jacobian @ fit.normal[0] * jacobian, axis=2)
        variances *= np.nan if self._variance is None else self._variance
        variances[(np.abs(jacobian @ fit.normal[1]) > 1e-3).any(axis=2)] = np.inf
        if self._problem.model.is_2d:
            variances[:, 2] = np.nan
        return np.sqrt(variances[:, :2].sum(axis=1)), np.sqrt(variances[:, 2])

    def outside(self, points: ArrayLike) -> Flags:
        """Which (m, 3) source points lie outside the control's convex hull, in plan."""
        plan, corners = self._area
        centred = np.asarray(points, dtype=float) - self._fit.start.before.centroid
        return outside_hull(corners, centred @ plan.T)

    @cached_property
    def _area(self) -> tuple[Floats, Floats]:
        """The map from centred source points to the target's plan, and the hull there."""
        axes, start = self._problem.target_axes, self._fit.start
        level = np.eye(3)
        if axes is not None:
            level = axes[np.where(self.used, np.sum(start.a**2, axis=1), np.inf).argmin()]
        plan = level[:2] @ self.transform.linear
        return plan, convex_hull(start.b[self.used] @ plan.T)

    @cached_property
    def _clean(self) -> Adjustment:
        return without_outliers(self._whole)

    @cached_property
    def _counted(self) -> Floats:
        return self._problem.local(self._fit.residuals) * self._problem.trusted

    @cached_property
    def _spare(self) -> Floats:
        return self._problem.trusted - np.einsum("nii->ni", self._fit.leverage())

    @property
    def _variance(self) -> float | None:
        if self.sigma0 is None:
            return 1.0 if self._problem.has_sigmas else None
        return self.sigma0**2

    @cached_property
    def _gradient(self) -> Floats:
        """How the reported parameters change with the unknowns about the centroid."""
        fit = self._fit
        gradient = np.eye(9)
        gradient[3:6, 3:6] = np.linalg.pinv(angle_axes(fit.rotation), 1e-300)
        gradient = gradient[:, self._problem.estimated]
        gradient[:3] = fit.jacobian(-fit.start.before.centroid[None])[0]
        return gradient * self._problem.estimated[:, None]

    @cached_property
    def _covariance(self) -> Floats | None:
        if self._variance is None:
            return None
        covariance = self._variance * self._gradient @ self._fit.normal[0] @ self._gradient.T
        loose = np.array(
            [name in self.estimated and name not in self.determined for name in UNKNOWNS]
        )
        covariance[loose] = covariance[:, loose] = np.nan
        return covariance

    def _misses(self, rows: Flags) -> Misses:
        squares, trusted = self._counted[rows] ** 2, self._problem.trusted[rows]
        horizontal, vertical = (
            math.sqrt(part.sum() / counted.sum()) if counted.any() else None
            for part, counted in ((squares[:, :2], trusted[:, 0]), (squares[:, 2], trusted[:, 2]))
        )
        return Misses(int(rows.sum()), horizontal, vertical, math.sqrt(squares.sum(axis=1).max()))

"""A fit, and how far to trust it. docs/statistics.md gives the formulas."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Flags, Floats, any_in_row
from .choices import Distortion, Geometry
from .errors import FitWarning
from .estimation.adjustment import Adjustment
from .estimation.affine import too_flat
from .estimation.problem import UNKNOWNS
from .geometry.hull import convex_hull, outside_hull
from .geometry.transform import Transform
from .precision.covariance import Precision
from .precision.cross_validation import Outlook
from .precision.distributions import chi_squared_tail
from .precision.evidence import Assessment
from .precision.rms import Misses, misses_of
from .precision.variance_components import Noise, by_group, levelled
from .reliability import doubts, systematic_errors
from .reliability.poor_fit import poor_fit
from .reliability.screening import Screening, screen


@dataclass(frozen=True)
class GlobalTest:
    """Whether the residuals are no larger than the standard deviations allow, at 5%."""

    statistic: float
    probability: float
    passed: bool


class Fit:
    """What `fit` returns. The statistics are worked out when they are first read."""

    def __init__(self, whole: Adjustment, robust: bool, width: int) -> None:
        self._whole, self._robust, self._width = whole, robust, width
        self._problem = whole.problem
        self._fit = self._clean if robust else whole
        self._precision = Precision(self._fit)
        model = self._problem.model
        flat = (Geometry.LINE,) if model.is_2d else (Geometry.LINE, Geometry.PLANE)
        if model.is_affine and whole.start.geometry in flat and self._clean.start.geometry in flat:
            raise too_flat(model)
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
        return misses_of(self._counted[self.used], self._problem.trusted[self.used])

    @cached_property
    def check(self) -> Misses | None:
        """The residuals of the check points, if there are any."""
        rows = self._problem.check & self._problem.trusted.any(axis=1)
        if not rows.any():
            return None
        local = self._problem.local(self._outlook.residuals)
        return misses_of(local[rows], self._problem.trusted[rows])

    @property
    def estimated(self) -> tuple[str, ...]:
        """The names of the model's parameters."""
        return self._precision.estimated

    @property
    def determined(self) -> tuple[str, ...]:
        """Those of `estimated` that the data fix."""
        return self._precision.determined

    @cached_property
    def covariance(self) -> Floats | None:
        """7 × 7, of tx, ty, tz (m), rx, ry, rz (radians, coordinate frame) and scale.

        A fixed parameter has zeros and an undetermined one NaN. It is None with no basis for it.
        """
        return None if self._precision.covariance is None else self._precision.covariance[:7, :7]

    @cached_property
    def standard_deviations(self) -> dict[str, float]:
        """Of each determined parameter, by name."""
        if self._precision.covariance is None:
            return {}
        values = zip(UNKNOWNS, np.sqrt(np.abs(np.diag(self._precision.covariance))).tolist())
        return {name: value for name, value in values if name in self.determined}

    @cached_property
    def correlations(self) -> Floats | None:
        """7 × 7, NaN for a parameter that is fixed or undetermined."""
        if self.covariance is None:
            return None
        deviations = np.sqrt(np.abs(np.diag(self.covariance)))
        with np.errstate(invalid="ignore", divide="ignore"):
            return self.covariance / np.outer(deviations, deviations)

    @property
    def significant(self) -> tuple[str, ...]:
        """The parameters that differ from no change, at 5%. Shifts are tested at the centroid."""
        return self._precision.significant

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
        return self._outlook.left_out[:, : self._width]

    @cached_property
    def outliers(self) -> Flags:
        """The points that do not fit the rest. A robust fit has left them out."""
        return self._whole.rows & ~self._clean.rows

    @cached_property
    def warnings(self) -> tuple[FitWarning, ...]:
        """All that is doubtful about the fit."""
        fit, problem = self._fit, self._problem
        loose = [name for name in self.estimated if name not in self.determined]
        no_heights = problem.has_heights and not problem.trusted[self.used, 2].any()
        found = [doubts.collinear(self.determined, loose)] if fit.rolls else []
        if no_heights or (loose and not fit.rolls):
            found.append(doubts.undetermined(loose, no_heights))
        systematic = list(systematic_errors.systematic_faults(self._screening.sample))
        found += [*systematic, *systematic_errors.shape_warnings(fit)]
        if self.outliers.any():
            names = [problem.name(row) for row in np.flatnonzero(self.outliers).tolist()]
            found.append(doubts.outliers(names, self._robust))
            if not systematic:
                found += systematic_errors.point_faults(self._clean, self.outliers)
        if not systematic:
            found += self._outlook.warnings() or poor_fit(self._clean)
        if not fit.settled:
            found.append(doubts.UNSETTLED)
        if self.sigma0 is None:
            found.append(doubts.NO_REDUNDANCY)
        elif self.global_test is not None and not self.global_test.passed:
            found.append(doubts.global_test(self.sigma0))
        return tuple(found)

    @cached_property
    def cross_validated(self) -> Misses | None:
        """The misses of the points that took part, each in a fit without it.

        It is None where the fit cannot do without many of them.
        """
        return self._outlook.cross()

    def predicted_error(
        self, points: ArrayLike, axes: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The one-sigma horizontal and vertical error at (m, 3) source points.

        It is the parameters', with any distortion that is left. `axes` are east, north and up
        where the points land. An error is infinite where the data do not determine it, and NaN
        with no basis for it.
        """
        fit = self._fit
        jacobian = fit.jacobian(np.asarray(points, dtype=float) - fit.start.before.centroid)
        if axes is not None:
            jacobian = axes @ jacobian
        variances: Floats = np.full((len(jacobian), 2), np.nan)
        if self._scatter is not None:
            variances = by_group(np.sum(jacobian @ self._scatter * jacobian, axis=2))
        variances[by_group(any_in_row(np.abs(jacobian @ fit.normal.free) > 1e-3)) > 0] = np.inf
        variances = self._outlook.variances(self.transform.apply(points), variances)
        if not self._problem.has_heights:
            variances[:, 1] = np.nan
        return np.sqrt(np.abs(variances[:, 0])), np.sqrt(np.abs(variances[:, 1]))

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

    @property
    def _clean(self) -> Adjustment:
        return self._screening.clean

    @cached_property
    def _screening(self) -> Screening:
        return screen(self._whole)

    @cached_property
    def _outlook(self) -> Outlook:
        return Outlook(self._fit, lambda: self._screening.covariances)

    @cached_property
    def _assessment(self) -> Assessment:
        is_corrected = self._outlook.correction is not None
        predict = self.predicted_error if is_corrected or any(self._screening.covariances) else None
        return Assessment(self._fit, self._outlook.cross, is_corrected, predict)

    @cached_property
    def _scatter(self) -> Floats | None:
        """The solution's covariance under the noise in plan and in height."""
        if self.sigma0 is not None:
            return Noise(levelled(self._fit)).covariance
        return self._fit.normal.cofactors if self._problem.has_sigmas else None

    @cached_property
    def _counted(self) -> Floats:
        return self._problem.local(self._fit.residuals) * self._problem.trusted

    @cached_property
    def _spare(self) -> Floats:
        return self._problem.trusted - np.vstack(
            [np.einsum("nii->ni", part.leverage) for part in self._fit.parts()]
        )


def outlook_of(fit: Fit) -> Outlook:
    """The fit's correction and what it leaves, for the plugin."""
    return fit._outlook


def assessment_of(fit: Fit) -> Assessment:
    """What the fit shows of the miss at a new mark, for the verdict."""
    return fit._assessment


def cross_validated_with(fit: Fit, kind: Distortion) -> Misses | None:
    """What `Fit.cross_validated` would be under this correction."""
    return fit._outlook.cross(kind)

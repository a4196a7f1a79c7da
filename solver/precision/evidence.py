"""What a fit's residuals show of the miss at a new mark, and how much they are worth.

docs/verdict.md gives the reasons.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..distortion.plan import distances
from ..estimation.adjustment import Adjustment
from ..geometry.hull import convex_hull, outermost
from .distributions import chi_squared_tail
from .forecast import Forecast
from .rms import Misses
from .variance_components import GROUPS, Noise, by_group, levelled

_MANY = 100  # marks, from which cross-validation is as good and far quicker
_CLOSE = 0.2  # of the control's RMS radius: marks nearer than this may share their error
_ALIKE = 0.7  # of the freedom and the variance, down to which sharing makes no difference
_STATED = 6  # the degrees of freedom that standard deviations count for, as if right to 30%
_AGREE = 0.05  # the chance below which residuals are too large, or too small, for them
_BEYOND = np.array([0, 0.03, 0.1, 0.3, 1, 3])  # radii outside the hull, where distortion is tried


@dataclass(frozen=True, eq=False)
class Evidence:
    """A forecast, with the degrees of freedom behind it in plan and in height."""

    forecast: Forecast
    freedom: Floats


def likeness(places: Floats, radius: float) -> Floats:
    """(n, n): how far marks at these places may share their error, on a site of this radius."""
    return np.exp(-((distances(places, places) / max(_CLOSE * radius, 1e-9)) ** 2))


class Assessment:
    """`cross` is the cross-validated error, and `predict` the fit's own at source points.

    That is None where the residuals show no distortion.
    """

    def __init__(
        self,
        fit: Adjustment,
        cross: Callable[[], Misses | None],
        is_corrected: bool,
        predict: Callable[[Floats, Floats], tuple[Floats, Floats]] | None,
    ) -> None:
        self._fit, self._cross, self._predict = levelled(fit), cross, predict
        self._noise, self._rows = Noise(self._fit), np.flatnonzero(fit.rows)
        self._by_cross = is_corrected or len(self._rows) > _MANY
        self._counts = by_group(fit.problem.trusted[self._rows].sum(axis=0)) / (2, 1)

    @cached_property
    def readings(self) -> tuple[Evidence, ...]:
        """With every mark's error its own; and, of few marks, with close ones sharing theirs."""
        found = [self._crossed()] if self._by_cross else self._from_residuals()
        return tuple(replace(each, forecast=self._distorted(each.forecast)) for each in found)

    @cached_property
    def stated(self) -> Floats:
        """In plan and in height, 1 where there are standard deviations that the residuals fit."""
        fit, noise = self._fit, self._noise
        if self._by_cross or not (fit.problem.has_sigmas and fit.freedom):
            return np.zeros(2)
        chances = [
            chi_squared_tail(squares, freedom) if freedom >= 0.5 else 0.5
            for squares, freedom in zip(noise.squares, noise.freedom)
        ]
        # Residuals that are too small do not count against them, but then speak for themselves.
        agree = [
            c >= _AGREE and (c < 1 - _AGREE / 5 or n < 5) for c, n in zip(chances, self._counts)
        ]
        whole = chi_squared_tail(fit.squares, fit.freedom) >= _AGREE
        return np.array(agree) * whole * (self._counts > 0) * 1.0

    @cached_property
    def radius(self) -> float:
        """The control's RMS radius in plan."""
        return float(np.linalg.norm(self._places[:, :2].std(axis=0)))

    @cached_property
    def separate_marks(self) -> float:
        """How many the marks are worth, if those that stand close together share their error."""
        some = self._places[:: len(self._places) // (5 * _MANY) + 1]
        return float(np.sum(1 / likeness(some, self.radius).sum(axis=0)))

    def with_marks(self, marks: Floats, places: Floats) -> Floats:
        """(m, 2): the variances at `places` once there are further `marks`, as good as the rest."""
        forecast, fit = self.readings[0].forecast, self._fit
        counted = (self._counts > 0)[[0, 0, 1]]
        weights = (
            np.sum(self._part.whiteners**2, axis=(0, 2)) / np.maximum(self._counts, 1)[[0, 0, 1]]
        )
        added = self._jacobian(marks) * np.sqrt(weights * counted)[:, None]
        normals = fit.normals + np.einsum("nki,nkj->kij", added, added)
        ratios = np.where(np.isfinite(self._unit_variances), self._unit_variances, 0)[[0, 0, 1]]
        shares = []
        for each in (fit.normals, normals):
            cofactors = np.linalg.pinv(each.sum(axis=0), 1e-12, hermitian=True)
            covariance = np.linalg.multi_dot([cofactors, np.tensordot(ratios, each, 1), cofactors])
            shares.append(replace(forecast, forms=self._forms(covariance), own=np.zeros(2)))
        # The forecast has been scaled to the evidence, and the new one is scaled alike.
        factors = forecast.forms[:, 0, 0] / np.maximum(shares[0].forms[:, 0, 0], 1e-300)
        loose = forecast.loose * (np.linalg.matrix_rank(normals.sum(axis=0)) < len(normals[0]))
        wider = replace(shares[1].scaled(factors), own=forecast.own, loose=loose)
        return wider.variances(places, marks)

    @cached_property
    def _axes(self) -> Floats:
        """East, north and up at the middle of the control."""
        axes, start = self._fit.problem.target_axes, self._fit.start
        nearest = self._rows[np.sum(start.a[self._rows] ** 2, axis=1).argmin()]
        return np.eye(3) if axes is None else axes[nearest]

    @cached_property
    def _level(self) -> Floats:
        return self._axes @ self._fit.transform.linear

    @cached_property
    def _places(self) -> Floats:
        return self._fit.start.b[self._rows] @ self._level.T

    @cached_property
    def _part(self) -> Adjustment:
        return self._fit.part(self._rows[:: len(self._rows) // (10 * _MANY) + 1])

    @cached_property
    def _unit_variances(self) -> Floats:
        """Of unit weight. A group with nothing to spare takes the other's."""
        noise = self._noise
        found = noise.squares / np.where(noise.freedom >= 0.5, noise.freedom, np.nan)
        found = np.where(self.stated, 1, np.where(np.isnan(found), found[::-1], found))
        return np.maximum(found, 1e-6 * np.nanmax(found, initial=1e-24))

    def _jacobian(self, places: Floats) -> Floats:
        return self._axes @ self._fit.jacobian(places @ np.linalg.inv(self._level).T)

    def _forms(self, covariance: Floats) -> Floats:
        terms = self._jacobian(np.vstack([np.zeros(3), np.eye(3)]))
        terms[1:] -= terms[0]
        return np.array(
            [np.einsum("ikp,pq,jkq->ij", terms[:, g], covariance, terms[:, g]) for g in GROUPS]
        )

    @cached_property
    def _blank(self) -> Forecast:
        fit, free = self._fit, self._fit.normal.free
        hull = convex_hull(outermost(self._places[:, :2], 32))
        loose = self._forms(free @ free.T)
        return Forecast(fit.start.before.centroid, self._level, hull, np.zeros(2), 0 * loose, loose)

    def _crossed(self) -> Evidence:
        cross = self._cross()
        errors = (None, None) if cross is None else (cross.horizontal, cross.vertical)
        own = np.array([np.nan if error is None else error**2 for error in errors])
        if cross is not None and not np.array_equal(self._axes, np.eye(3)):
            own = self._turned(own)
        # The parameters' error comes from the residuals. What a correction takes off them is none.
        misses = self._fit.problem.local(self._fit.residuals) * self._fit.problem.trusted
        before = by_group(np.sum(misses[self._rows] ** 2, axis=0)) / np.maximum(self._counts, 1)
        left = np.fmin(own / np.maximum(before, 1e-300), 1)
        forms = self._forms(self._noise.covariance) * left[:, None, None]
        return Evidence(replace(self._blank, own=own, forms=forms), self._noise.freedom)

    def _turned(self, own: Floats) -> Floats:
        """The same sum, shared out as the residuals are along a vertical that is not Z."""
        fit = self._fit
        if fit.problem.target_axes is None or fit.problem.target_axes.strides[0]:
            return own
        shares = by_group(np.sum(fit.problem.local(fit.residuals)[self._rows] ** 2, axis=0))
        return own.sum() * shares / max(shares.sum(), 1e-300)

    def _from_residuals(self) -> list[Evidence]:
        """The squared residuals over what they come to, in the mean, under noise of unit size."""
        part, count, noise = self._part, len(self._rows), self._noise
        axes = np.eye(3) if part.problem.target_axes is None else part.problem.target_axes
        trusted = part.problem.trusted
        whiteners = part.whiteners @ np.swapaxes(axes, -1, -2)  # from east, north and up
        moves = axes @ part.jacobian(part.start.b)
        gain = np.einsum(
            "pq,nkq,nkj->pnj", self._fit.normal.cofactors, whiteners @ moves, whiteners
        )
        sizes = np.sqrt(np.nan_to_num(self._unit_variances, nan=1.0))[[0, 0, 1]]
        roots = sizes[:, None] * np.linalg.pinv(whiteners)  # of each mark's covariance
        own = by_group(np.sum(roots**2, axis=(0, 2))) / np.maximum(self._counts, 1)
        squares = by_group(np.sum((part.problem.local(part.residuals) * trusted) ** 2, axis=0))
        values, vectors = np.linalg.eigh(likeness(self._places, self.radius))
        found = []
        for sharing in (np.eye(count), vectors * np.sqrt(np.maximum(values, 0))):
            errors = np.einsum("nij,nm->nimj", roots, sharing).reshape(count, 3, -1)
            shifts = np.tensordot(gain, errors, 2)
            left = (errors - moves @ shifts) * trusted[:, :, None]
            rows = [left[:, group].reshape(-1, 3 * count) for group in GROUPS]
            expected = np.array([np.sum(each**2) for each in rows]) + 1e-300
            spread = np.array([np.sum((each @ each.T) ** 2) for each in rows]) + 1e-300
            freedom = np.minimum(expected**2 / spread, noise.freedom)  # Satterthwaite's
            freedom *= noise.freedom >= 0.5
            behind = freedom + _STATED * self.stated
            with np.errstate(invalid="ignore", over="ignore"):
                measured = np.where(freedom > 0, freedom * squares / expected, 0)
                factors = (measured + _STATED * self.stated) / behind
            forecast = replace(self._blank, own=own, forms=self._forms(np.matmul(shifts, shifts.T)))
            forecast = forecast.scaled(np.nan_to_num(factors, posinf=1e100))
            known = np.where(np.isnan(factors), np.nan, forecast.own)
            found.append(Evidence(replace(forecast, own=known), behind))
        # Random marks fall near each other too, and one such pair among many changes little.
        own, shared = found
        is_alike = (shared.freedom >= _ALIKE * own.freedom) & ~(
            _ALIKE * shared.forecast.own > own.forecast.own
        )
        return found[:1] if is_alike.all() else found

    def _distorted(self, forecast: Forecast) -> Forecast:
        """With what the fit's own prediction adds outside the control."""
        if self._predict is None:
            return forecast
        rim = forecast.hull[:: len(forecast.hull) // 8 + 1]
        outwards = rim / np.maximum(np.linalg.norm(rim, axis=1, keepdims=True), 1e-9)
        plan = (rim + _BEYOND[:, None, None] * self.radius * outwards).reshape(-1, 2)
        places = np.column_stack([plan, np.zeros(len(plan))])
        axes = np.broadcast_to(self._axes, (len(places), 3, 3))
        predicted = np.column_stack(self._predict(forecast.points(places), axes)) ** 2
        with np.errstate(invalid="ignore"):
            more = np.nan_to_num(predicted - forecast.variances(places), posinf=0, neginf=0)
        extras = np.maximum(more.reshape(len(_BEYOND), -1, 2).mean(axis=1).T, 0) * (_BEYOND > 0)
        return replace(forecast, distances=_BEYOND * self.radius, extras=extras)

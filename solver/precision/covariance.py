"""How well a solution's parameters are known, as they are reported: about the origin."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..choices import Convention
from ..estimation.adjustment import Adjustment
from ..estimation.problem import STRETCHES, UNKNOWNS
from ..geometry.angles import angle_axes
from ..geometry.shape import determined_on_line
from .distributions import f_critical


class Precision:
    """Each figure is worked out when it is first read."""

    def __init__(self, fit: Adjustment) -> None:
        self._fit = fit

    @cached_property
    def estimated(self) -> tuple[str, ...]:
        """The names of the model's parameters."""
        return tuple(name for name, free in zip(UNKNOWNS, self._fit.problem.estimated) if free)

    @cached_property
    def determined(self) -> tuple[str, ...]:
        """Those of `estimated` that the data fix."""
        fit, loose = self._fit, set()
        if fit.rolls:
            loose = set(UNKNOWNS) - set(
                determined_on_line(self._fit.transform, fit.start.before, fit.start.tolerance)
            )
        if not fit.is_closed and fit.normal.free.shape[1] > fit.rolls:
            radius = max(fit.start.before.extents[0], 1e-9)
            moves = np.abs(self._gradient @ fit.normal.free).max(axis=1) * ([1] * 3 + [radius] * 12)
            loose |= {name for name, move in zip(UNKNOWNS, moves) if move > 1e-3}
        return tuple(name for name in self.estimated if name not in loose)

    @cached_property
    def significant(self) -> tuple[str, ...]:
        """The parameters that differ from no change, at 5%. Shifts are tested at the centroid."""
        if self._variance is None or not self._fit.freedom:
            return ()
        fit, centroid = self._fit, self._fit.start.before.centroid
        angles = self._fit.transform.angles(Convention.COORDINATE_FRAME)
        values = [
            *(self._fit.transform.apply(centroid) - centroid),
            *angles,
            fit.scale - 1,
            *fit.slopes,
        ]
        values += [(fit.stretch - np.eye(3))[entry] for entry in STRETCHES.values()]
        gradient = self._gradient.copy()
        gradient[:3] = fit.jacobian(np.zeros((1, 3)))[0]
        variances = np.diag(gradient @ fit.normal.cofactors @ gradient.T) * self._variance
        limit = f_critical(0.05, 1, self._fit.freedom)
        found = zip(UNKNOWNS, values, variances)
        return tuple(
            n for n, x, v in found if n in self.determined and x**2 > max(limit * v, 1e-26)
        )

    @property
    def _variance(self) -> float | None:
        fit = self._fit
        if fit.freedom:
            return fit.squares / fit.freedom
        return 1.0 if fit.problem.has_sigmas else None

    @cached_property
    def _gradient(self) -> Floats:
        """How the reported parameters change with the unknowns about the centroid."""
        fit = self._fit
        gradient = np.eye(len(UNKNOWNS))
        gradient[3:6, 3:6] = np.linalg.pinv(angle_axes(fit.rotation), 1e-300)
        if self._fit.problem.model.is_affine:  # whose scale is the geometric mean of the axes' own
            size = 3 - self._fit.problem.model.is_2d
            gradient[6, 9 : 9 + size] = (
                self._fit.transform.scale / size / np.diag(fit.stretch)[:size]
            )
        gradient = gradient @ fit.basis
        gradient[:3] = fit.jacobian(-fit.start.before.centroid[None])[0]
        varies = self._fit.problem.estimated | (np.arange(len(UNKNOWNS)) == 6)
        return gradient * varies[:, None]

    @cached_property
    def covariance(self) -> Floats | None:
        """Of all `UNKNOWNS`; None with no basis for it."""
        if self._variance is None:
            return None
        covariance = self._variance * self._gradient @ self._fit.normal.cofactors @ self._gradient.T
        loose = np.array(
            [name in self.estimated and name not in self.determined for name in UNKNOWNS]
        )
        covariance[loose] = covariance[:, loose] = np.nan
        return covariance

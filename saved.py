"""A parameter file's transformation, for Python programs."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .core.control.precision import Axes
from .core.crs.account import Account
from .core.door.data import route_for
from .core.fitting.prediction import Predictor
from .core.mover import Mover, zero_doubts
from .core.parameters import Parameters
from .core.route import Route
from .solver import DatumFitError, FitWarning, Model
from .solver.arrays import Floats
from .solver.errors import NOTE
from .solver.estimation.inputs import Inputs, as_array
from .solver.messages import in_unit, say


@dataclass(frozen=True, eq=False)
class Saved:
    """What `datumfit.load` returns."""

    _parameters: Parameters
    _back: bool = False

    @property
    def warnings(self) -> tuple[FitWarning, ...]:
        """The doubts that the fit was saved with."""
        return self._parameters.warnings

    def apply(self, points: ArrayLike, *, epoch: float | None = None) -> Floats:
        """Move one point or (n, 3) from the source CRS to the target CRS.

        Easting or longitude comes first, in each CRS's own unit. With (n, 2), or NaN for Z, the
        control's mean height is assumed. Doubts about the points are issued as Python warnings.
        `epoch` is the points' date as a decimal year, which parameters with rates need.
        """
        given = as_array(points, "points")
        if given.ndim > 2 or given.shape[-1] not in (2, 3):
            raise DatumFitError(
                say("The points have shape {0}. Pass an (n, 3) array of X, Y and Z.", given.shape)
            )
        rows = np.atleast_2d(given)
        full = np.full((len(rows), 3), np.nan)
        full[:, : rows.shape[1]] = rows
        route = self._route if epoch is None else self._route_at(epoch)
        if route.needs_z and np.isnan(full[:, 2]).any():
            raise DatumFitError(say("This transformation tilts, so it needs Z. Pass (n, 3)."))
        mover = Mover(route)
        moved = mover.move(full)[:, : 3 if mover.gains_z else rows.shape[1]]
        flat = zero_doubts(route, full)
        for doubt in (*route.warnings[len(self.warnings) :], *mover.warnings, *flat):
            if doubt.code != NOTE:
                message = in_unit(doubt.message, self._parameters.unit)
                warnings.warn(f"[{doubt.code}] {message}", stacklevel=2)
        return moved if given.ndim == 2 else moved[0]

    def errors(
        self, points: ArrayLike, covariance: ArrayLike | None = None
    ) -> tuple[Floats, Floats]:
        """The horizontal and vertical error, one sigma in metres, of (n, 3) points once moved.

        It is the transformation's, and their own `covariance`: (n, 3, 3) in m², along east, north
        and up, or along a grid's own axes.
        """
        given = as_array(points, "points")
        if given.ndim != 2 or given.shape[1] != 3:
            raise DatumFitError(
                say("The points have shape {0}. Pass an (n, 3) array.", given.shape)
            )
        own = Inputs(len(given), None).covariances(covariance, "input", Model.SIMILARITY)
        predictor = Predictor(self._parameters, Account(), self._back)
        return predictor.carry(
            given, np.zeros((len(given), 3, 3)) if own is None else own, Axes.LEVEL
        )

    def inverse(self) -> Saved:
        """The exact way back."""
        return Saved(self._parameters, not self._back)

    @cached_property
    def _route(self) -> Route:
        return self._route_at(None)

    def _route_at(self, epoch: float | None) -> Route:
        return route_for(self._parameters, Account(epoch=epoch), self._back)

"""The error to expect from a transformation, at places in a layer."""

from __future__ import annotations

import numpy as np

from ...solver import DatumFitError, Fit
from ...solver.arrays import Flags, Floats
from ..crs.plausible import refuse_impossible
from ..crs.side import Frame, local_axes
from ..crs.system import System
from ..parameters import Parameters
from ..route import route_for


class Predictor:
    """Predicts for points in `system`, which is on the target's side if `on_target`.

    `fit` is that of the parameters' control.
    """

    def __init__(self, parameters: Parameters, fit: Fit, system: System, on_target: bool) -> None:
        self._fit = fit
        if self._fit.covariance is None:
            raise DatumFitError(
                "The fit has no redundancy and no standard deviations, so its error is unknown. "
                "Add control, or give standard deviations."
            )
        self._target, self._link = parameters.target, parameters.link
        self._on_target = on_target
        self.route = route_for(parameters, system, on_target)

    def predict(self, points: Floats) -> tuple[Floats, Floats, Flags]:
        """Horizontal and vertical error, and whether outside the control. Z may be NaN."""
        side = self.route.parameters.source
        if not side.holds_xyz:
            points = np.where(np.isnan(points), self.route.height, points)
        refuse_impossible(side, points)
        framed = side.chain.apply(points)
        if self._on_target:
            framed = self._link.undo(framed)
        axes = None
        if self._target.frame is Frame.GEOCENTRIC:
            axes = local_axes(self._target, self._link.apply(framed))
        return (*self._fit.predicted_error(framed, axes), self._fit.outside(framed))

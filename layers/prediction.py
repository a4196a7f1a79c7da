"""The error to expect from a transformation, at places in a layer."""

from __future__ import annotations

import numpy as np

from ..formats.parameters import Parameters
from ..formats.pipeline import to_frame
from ..formats.side import Frame, local_axes
from ..solver import DatumFitError, Fit
from ..solver.arrays import Flags, Floats
from .crs import Crs
from .plausible import impossible, outside_crs
from .proj import run_pipeline
from .route import route_for


class Predictor:
    """Predicts for points in `crs`, which is on the target's side if `on_target`.

    `fit` is that of the parameters' control.
    """

    def __init__(self, parameters: Parameters, fit: Fit, crs: Crs, on_target: bool) -> None:
        self._fit = fit
        if self._fit.covariance is None:
            raise DatumFitError(
                "The fit has no redundancy and no standard deviations, so its error is unknown. "
                "Add control, or give standard deviations."
            )
        self._target = parameters.target
        self._on_target = on_target
        self.route = route_for(parameters, crs, on_target)

    def predict(self, points: Floats) -> tuple[Floats, Floats, Flags]:
        """Horizontal and vertical error, and whether outside the control. Z may be NaN."""
        side = self.route.parameters.source
        if not side.holds_xyz:
            points = np.where(np.isnan(points), self.route.height, points)
        bad = impossible(side, points) | np.isnan(points[:, 2])
        if bad.any():
            raise outside_crs(side, "A point", points[bad.argmax()])
        framed, transform = to_frame(side, points, run_pipeline), self._fit.transform
        if self._on_target:
            framed = transform.inverse().apply(framed)
        axes = None
        if self._target.frame is Frame.GEOCENTRIC:
            axes = local_axes(self._target, transform.apply(framed))
        return (*self._fit.predicted_error(framed, axes), self._fit.outside(framed))

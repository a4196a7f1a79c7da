"""The error to expect from a transformation, at places in a layer."""

from __future__ import annotations

import math

import numpy as np

from ...solver import DatumFitError
from ...solver.arrays import Flags, Floats
from ...solver.messages import say
from ..control.precision import Axes, along_level, matrices
from ..crs.account import Account
from ..crs.plausible import refuse_impossible
from ..crs.side import Frame, Side, local_axes
from ..door.data import route_for
from ..parameters import Parameters
from .solution import reopen


class Predictor:
    """Predicts for data with this account, which is on the target's side if `on_target`."""

    def __init__(self, parameters: Parameters, account: Account, on_target: bool) -> None:
        self._fit = reopen(parameters).fit
        if self._fit.covariance is None:
            raise DatumFitError(
                say(
                    "The fit has no redundancy and no standard deviations, so its error is "
                    "unknown. Add control, or give standard deviations."
                )
            )
        self._parameters = parameters
        self._on_target = on_target
        self.route = route_for(parameters, account, on_target)

    def predict(self, points: Floats) -> tuple[Floats, Floats, Flags]:
        """Horizontal and vertical error, and whether outside the control. Z may be NaN."""
        before, after = self._placed(points)
        errors = self._fit.predicted_error(before, _axes(self._parameters.target, after))
        return (*errors, self._fit.outside(before))

    def carry(self, points: Floats, own: Floats, axes: Axes) -> tuple[Floats, Floats]:
        """The horizontal and vertical error of the points once they are moved.

        It is the transformation's, and their `own` (n, 3, 3) covariances along `axes`.
        """
        parameters, (before, after) = self._parameters, self._placed(points)
        start, end = _axes(parameters.source, before), _axes(parameters.target, after)
        forward = end @ parameters.transform.linear @ start.transpose(0, 2, 1)
        own = along_level(own, axes, self.route.parameters.source, points)
        horizontal, vertical = self._fit.predicted_error(before, end)
        if parameters.keeps_heights:  # heights pass through as they are
            vertical = np.zeros(len(points))
        sigma = np.column_stack([horizontal / math.sqrt(2)] * 2 + [vertical])
        with np.errstate(invalid="ignore"):  # an error that is not determined stays unknown
            added = matrices(sigma, None)
            if self._on_target:
                back = np.linalg.inv(forward)
                total = back @ (own + added) @ back.transpose(0, 2, 1)
            else:
                total = forward @ own @ forward.transpose(0, 2, 1) + added
        return np.sqrt(total[:, 0, 0] + total[:, 1, 1]), np.sqrt(total[:, 2, 2])

    def _placed(self, points: Floats) -> tuple[Floats, Floats]:
        """The points in the source's frame, and in the target's."""
        side, link = self.route.parameters.source, self._parameters.link
        if not side.holds_xyz:
            points = np.where(np.isnan(points), self.route.height, points)
        refuse_impossible(side, points)
        framed = side.chain.apply(points)
        if self._on_target:
            return link.undo(framed), framed
        return framed, self._parameters.transform.apply(framed)


def _axes(side: Side, points: Floats) -> Floats:
    if side.frame is Frame.GEOCENTRIC:
        return local_axes(side, points)
    return np.broadcast_to(np.eye(3), (len(points), 3, 3))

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
from ..parameters import Parameters, Part
from .solution import reopen


class Predictor:
    """Predicts for data with this account, which is on the target's side if `on_target`.

    In a combination, a part that has no control adds no error.
    """

    def __init__(self, parameters: Parameters, account: Account, on_target: bool) -> None:
        fitted = [leg.parameters for leg in parameters.legs if leg.parameters.control]
        self._fits = {each: reopen(each).fit for each in fitted or [parameters]}
        if any(fit.covariance is None for fit in self._fits.values()):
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
        total: Floats = np.zeros((len(points), 3, 3))
        outside = np.zeros(len(points), bool)
        for leg, before in self._crossed(points):
            total = self._across(leg.parameters, before, total, leg.inverse)
            if fit := self._fits.get(leg.parameters):
                outside |= fit.outside(before)
        horizontal, vertical = _sigmas(total)
        return horizontal, vertical * (np.nan if self._parameters.keeps_heights else 1), outside

    def carry(self, points: Floats, own: Floats, axes: Axes) -> tuple[Floats, Floats]:
        """The horizontal and vertical error of the points once they are moved.

        It is the transformation's, and their `own` (n, 3, 3) covariances along `axes`.
        """
        total = along_level(own, axes, self.route.parameters.source, points)
        for leg, before in self._crossed(points)[:: -1 if self._on_target else 1]:
            total = self._across(leg.parameters, before, total, leg.inverse != self._on_target)
        return _sigmas(total)

    def _across(self, fitted: Parameters, before: Floats, own: Floats, back: bool) -> Floats:
        """Covariances along level axes, taken through one fit."""
        start = _axes(fitted.source, before)
        end = _axes(fitted.target, fitted.transform.apply(before))
        forward = end @ fitted.transform.linear @ start.transpose(0, 2, 1)
        sigma = np.zeros((len(before), 3))
        if fit := self._fits.get(fitted):
            horizontal, vertical = fit.predicted_error(before, end)
            sigma[:, :2] = horizontal[:, None] / math.sqrt(2)
            sigma[:, 2] = 0 if fitted.keeps_heights else vertical  # which pass as they are
        with np.errstate(invalid="ignore"):  # an error that is not determined stays unknown
            added = matrices(sigma, None)
            if back:
                inverse = np.linalg.inv(forward)
                return inverse @ (own + added) @ inverse.transpose(0, 2, 1)
            return forward @ own @ forward.transpose(0, 2, 1) + added

    def _crossed(self, points: Floats) -> list[tuple[Part, Floats]]:
        """Each leg from the source on, with the points in the source's frame of its own fit."""
        side, parameters = self.route.parameters.source, self._parameters
        if not side.holds_xyz:
            points = np.where(np.isnan(points), self.route.height, points)
        refuse_impossible(side, points)
        framed = side.chain.apply(points)
        framed = parameters.link.undo(framed) if self._on_target else framed
        return [
            (leg, leg.way.link.apply(there) if leg.inverse else there)
            for leg, there in parameters.crossing(framed)
        ]


def _sigmas(covariances: Floats) -> tuple[Floats, Floats]:
    return np.sqrt(covariances[:, 0, 0] + covariances[:, 1, 1]), np.sqrt(covariances[:, 2, 2])


def _axes(side: Side, points: Floats) -> Floats:
    if side.frame is Frame.GEOCENTRIC:
        return local_axes(side, points)
    return np.broadcast_to(np.eye(3), (len(points), 3, 3))

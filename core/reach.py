"""Telling data that lies far outside the control."""

from __future__ import annotations

import numpy as np

from ..solver import FitWarning
from ..solver.arrays import Floats
from ..solver.messages import Length, in_unit, say
from .parameters import Parameters

_FAR = 10.0  # in radii of the control


class Reach:
    """The ball around the source's control; boundless for parameters that have none."""

    def __init__(self, parameters: Parameters) -> None:
        site, self._unit = parameters.site, parameters.unit
        self._axes = 3 - parameters.model.is_2d
        self._centre, self._radius = np.zeros(3), np.inf
        if site is not None and len(site) > 1:
            points = parameters.source.chain.apply(site)
            self._centre = points.mean(axis=0)
            self._radius = float(np.linalg.norm(points - self._centre, axis=1).max())

    def warning(self, points: Floats) -> FitWarning | None:
        """A warning if any of these points, in the source's frame, is far outside."""
        offsets = (points - self._centre)[:, : self._axes]
        distance = np.fmax.reduce(np.linalg.norm(offsets, axis=1), initial=0.0)
        if not distance > _FAR * self._radius:
            return None
        message = say(
            "The data reaches {0} from the middle of the control, whose radius is {1}. Errors "
            "grow with that distance. Check that this is the right layer and the right direction.",
            Length(distance, ",.0f"),
            Length(self._radius, ",.0f"),
        )
        return FitWarning("far-from-control", in_unit(message, self._unit))

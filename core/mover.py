"""Moving batches of points along a route, and noting what there is to say about them."""

from __future__ import annotations

import numpy as np

from ..solver import DatumFitError, FitWarning
from ..solver.arrays import Floats
from ..solver.messages import say, say_count, sentences
from .route import Route, extremes


class Mover:
    """A point without Z is taken to be at `height`, or else at the control's mean height.

    It stays without Z unless it is bound for a geocentric CRS, where X and Y alone are no place.
    """

    def __init__(self, route: Route, height: float | None = None) -> None:
        self.route = route
        self.gains_z = route.parameters.target.holds_xyz
        self._height = route.height if height is None else height
        self._without_z = self._at_zero = 0
        self._reached: Floats = np.empty((0, 3))
        self._doubts: dict[str, FitWarning] = {}

    def move(self, points: Floats) -> Floats:
        """Move (n, 3) stored points, whose Z is NaN where they have none."""
        if not len(points):
            return points
        zero = (points[:, 2] == 0) & self.route.zero_is_missing
        flat = np.isnan(points[:, 2]) | zero
        lacking = int(np.count_nonzero(flat))
        if lacking:
            if self.route.parameters.source.holds_xyz:
                raise DatumFitError(
                    say(
                        "The data has vertices without Z, and geocentric X and Y alone are no "
                        "place. Give it its Z values, or its true CRS."
                    )
                )
            points = points.copy()
            points[flat, 2] = self._height
            self._at_zero += int(np.count_nonzero(zero))
            self._without_z += lacking - int(np.count_nonzero(zero))
        moved = self.route.apply(points)
        reached = extremes(points)
        self._reached = extremes(np.vstack([self._reached, reached]))
        if "far-from-control" not in self._doubts:
            doubt = self.route.far_warning(points if self.route.has_triangles else reached)
            self._doubts.update({doubt.code: doubt} if doubt else {})
        if lacking and not self.gains_z:
            moved[flat, 2] = np.where(zero[flat], 0, np.nan)
        return moved

    @property
    def warnings(self) -> list[FitWarning]:
        """What there is to say about the points moved so far."""
        found = [*self._doubts.values(), *self.route.outlook(self._reached)]
        if self._without_z and (self.gains_z or not self.route.parameters.ignores_heights):
            said = say_count("{0} vertex has no Z.", "{0} vertices have no Z.", self._without_z)
            found.append(self._assumed(said, say("The output stays without Z there.")))
        if self._at_zero:
            said = say_count(
                "{0} vertex has a Z of 0, far from the control's heights, so it stands for none.",
                "{0} vertices have a Z of 0, far from the control's heights, so it stands for "
                "none.",
                self._at_zero,
            )
            found.append(self._assumed(said, say("The output stays at Z = 0 there.")))
        return found

    def _assumed(self, said: str, kept: str) -> FitWarning:
        height = say("A height of {0:.4f} in the data's Z unit was assumed.", self._height)
        outcome = say("The output gains Z, as it is geocentric.") if self.gains_z else kept
        return FitWarning("assumed-height", sentences(said, height, outcome))


def zero_doubts(route: Route, points: Floats) -> list[FitWarning]:
    """The warning for points that are moved as they are, although their Z seems a placeholder."""
    message = say(
        "Every Z is 0, far from the control's heights. It was taken as a true height, which "
        "affects where the points land. If it stands for none, give them their heights."
    )
    return [FitWarning("assumed-height", message)] * route.seems_flat(points)

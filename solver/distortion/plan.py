"""The flat map on which distortion is measured."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, times
from ..estimation.rotation import frame_about

_RADIUS = 6_371_000.0
_SQUASH = np.array([1, 1, 1.006739496775])  # a² / b² of GRS 80; any Earth ellipsoid serves


@dataclass(frozen=True, eq=False)
class Plan:
    """X and Y from `centre`; or, in a geocentric frame, a stereographic map about it."""

    centre: Floats
    geocentric: bool

    def places(self, points: Floats) -> Floats:
        """(n, 2) in metres, for (n, 3) points of the target's frame."""
        if not self.geocentric:
            return points[:, :2] - self.centre[:2]
        turned = times(_verticals(points), self._frame)
        return 2 * _RADIUS * turned[:, :2] / np.maximum(1 + turned[:, 2:], 1e-12)

    def axes(self, points: Floats) -> Floats:
        """(n, 3, 3): as rows, the map's two directions and the vertical at each point."""
        if not self.geocentric:
            return np.broadcast_to(np.eye(3), (len(points), 3, 3))
        up, frame = _verticals(points), self._frame
        turned = times(up, frame)
        lean = (up + frame[:, 2]) / np.maximum(1 + turned[:, 2:], 1e-12)
        return np.stack([*(frame[:, k] - turned[:, [k]] * lean for k in (0, 1)), up], axis=1)

    def to_frame(self, points: Floats, vectors: Floats) -> Floats:
        """Vectors along `axes`, as vectors of the frame."""
        return np.einsum("nji,nj->ni", self.axes(points), vectors) if self.geocentric else vectors

    @property
    def _frame(self) -> Floats:
        return frame_about(_verticals(self.centre[None])[0])


def distances(first: Floats, second: Floats) -> Floats:
    """(m, n), between two sets of places."""
    across = np.subtract.outer(first[:, 0], second[:, 0])
    down = np.subtract.outer(first[:, 1], second[:, 1])
    across *= across
    down *= down
    across += down
    return np.sqrt(across, out=across)


def _verticals(points: Floats) -> Floats:
    up = points * _SQUASH
    return up / np.maximum(np.linalg.norm(up, axis=1, keepdims=True), 1e-300)

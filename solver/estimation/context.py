"""What the plugin knows about a job beyond its arrays. This is no part of the public solver."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from ..choices import Distortion

Delaunay = Callable[[Floats], Indices]  # from (n, 2) distinct points to (m, 3) corners

_COARSEST = 0.11  # metres; whole metres are design values more often than rounded ones


class Rounding(NamedTuple):
    """The steps, in metres, to which a side's coordinates were rounded."""

    plan: float
    height: float


@dataclass(frozen=True)
class Survey:
    """With `on_surface`, both sides are geocentric and lie on their ellipsoids, with no heights.

    `rounding` has the source's and the target's; without it, it is read off the arrays.
    Triangles need `delaunay`.
    """

    rounding: Sequence[Rounding] | None = None
    on_surface: bool = False
    distortion: Distortion = Distortion.NONE
    delaunay: Delaunay | None = None


def rounding_step(values: Floats, unit: float = 1.0) -> float:
    """The decimal step that the values were written with, in metres; 0 if they show none.

    >>> rounding_step(np.array([1.25, 7.31, 0.4])), rounding_step(np.array([1.0, 7.0, 0.4]))
    (0.01, 0.0)
    """
    values = values[:: len(values) // 500 + 1]
    values = values[np.isfinite(values)]
    share = 0.0
    for decimals in range(12):
        scaled = values * 10.0**decimals
        if not len(values) or unit / 10.0**decimals < 1e-5:
            break
        coarser, share = share, float(np.mean(np.abs(scaled - np.round(scaled)) < 1e-3))
        if share == 1:
            step = unit / 10.0**decimals
            # One value with more digits than the rest is a slip, and no sign of rounding.
            return step if coarser < 0.5 and step < _COARSEST else 0.0
    return 0.0


def rounding_of(points: Floats, xy_unit: float = 1.0, z_unit: float = 1.0) -> Rounding:
    """That of (n, 3) points whose units are so many metres."""
    return Rounding(rounding_step(points[:, :2], xy_unit), rounding_step(points[:, 2], z_unit))

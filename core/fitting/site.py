"""What a fit's model does at the middle of the control, as it is seen on the ground."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...solver.arrays import Floats
from ...solver.estimation.affine import split_affine
from ..crs.side import Frame, Side
from .level import axes_at
from .solution import Solution

_SMALL = 60_000.0  # metres from the middle, within which one north and one vertical serve
_ONE_UNIT = 0.05  # a scale further than this from 1 means that the sides count in different units
_UPRIGHT = math.radians(10)


@dataclass(frozen=True, eq=False)
class Site:
    """In metres and radians. Any distortion correction comes on top.

    `source` and `target` are the middle as each side stores it. `shift` runs east, north and up
    with `on_earth`, and else along X, Y and Z; it is None where the sides' coordinates cannot be
    subtracted. `stretch` has the scales on its diagonal and the shears above it. `bearing` is that
    of the source's north in the target, and `slope` the rise in height for a metre east and a
    metre north; both are None where the `tilt` between the verticals is too large for them.
    """

    source: Floats
    target: Floats
    radius: float
    shift: Floats | None
    on_earth: bool
    stretch: Floats
    tilt: float
    bearing: float | None
    slope: Floats | None


def site_of(solution: Solution) -> Site | None:
    """None for a stretch of the Earth so large that its curve matters."""
    fit, source, target = solution.fit, solution.recipe.source, solution.recipe.target
    points = solution.target[fit.used]
    end = points.mean(axis=0)
    radius = math.sqrt(np.sum((points - end) ** 2, axis=1).max())
    start = fit.transform.inverse().apply(end)
    before, after = axes_at(source, start), axes_at(target, end)
    if solution.recipe.model.needs_z_up:
        before = after = None
    if radius > _SMALL and (before is not None or after is not None):
        return None
    local = fit.transform.linear if before is None else fit.transform.linear @ before.T
    local = local if after is None else after @ local
    rotation, stretch = split_affine(local)
    tilt = math.atan2(math.hypot(*rotation[:2, 2]), rotation[2, 2])
    bearing = None
    slope: np.ndarray | None = None
    if tilt < _UPRIGHT:
        slope = np.linalg.solve(local[:2, :2].T, local[2, :2])
        bearing = math.atan2(*split_affine(_in_plan(local))[0][:2, 1]) % math.tau
    own_origin = any(
        s.frame is Frame.LOCAL_PROJECTION and not s.projection for s in (source, target)
    )
    shift, on_earth = None, after is not None
    if not own_origin and before is None and after is None:
        shift = end - start if np.allclose(np.abs(np.diag(stretch)), 1, atol=_ONE_UNIT) else None
    elif source.kind.on_earth and target.kind.on_earth:
        shift, on_earth = (
            _datum_shift(_geodetic(source, start), _geodetic(target, end), target),
            True,
        )
    elif before is not None and after is not None:
        shift = after @ (end - start)
    stored = source.chain.undo(start[None])[0], target.chain.undo(end[None])[0]
    return Site(*stored, radius, shift, on_earth, stretch, tilt, bearing, slope)


def _in_plan(linear: Floats) -> Floats:
    flat = np.eye(3)
    flat[:2, :2] = linear[:2, :2]
    return flat


def _geodetic(side: Side, point: Floats) -> Floats:
    """A point of a side's frame in radians, with its height as the fit saw it."""
    return side.geodetic(side.without_geoid.chain.undo(point[None]))[0]


def _datum_shift(start: Floats, end: Floats, side: Side) -> Floats:
    """The change of longitude, latitude and height, in metres on the side's ellipsoid."""
    major, minor = side.ellipsoid or (1.0, 1.0)
    across = major**2 / math.hypot(major * math.cos(end[1]), minor * math.sin(end[1]))
    east, north, up = end - start
    east = math.remainder(east, math.tau) * across * math.cos(end[1])
    return np.array([east, north * across**3 * minor**2 / major**4, up])

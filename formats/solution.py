"""From control to result: the one path that the dialog, Processing and the command share."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..solver import Fit, Method, Model, fit
from ..solver.arrays import Floats
from .control import Control
from .parameters import Parameters
from .pipeline import Runner, to_frame
from .side import Frame, Side


@dataclass(frozen=True, eq=False)
class Solution:
    """A fit with what went into it.

    `axes` holds east, north and up at each target point of a geocentric frame.
    """

    parameters: Parameters
    control: Control
    fit: Fit
    axes: Floats | None


def solve(
    control: Control,
    source: Side,
    target: Side,
    model: Model = Model.SIMILARITY,
    method: Method = Method.ORTHONORMAL,
    run: Runner | None = None,
) -> Solution:
    """Take the control into its frames and fit it."""
    start, end = to_frame(source, control.source, run), to_frame(target, control.target, run)
    result = fit(start, end, control.weights, model=model, method=method, ids=control.ids)
    parameters = Parameters(
        model=model,
        transform=result.transform,
        source=source,
        target=target,
        method=method,
        sigma0=result.sigma0,
        geometry=result.geometry,
        warnings=(*control.warnings, *result.warnings),
        control=control,
        residuals=result.residuals,
    )
    return Solution(parameters, control, result, _local_axes(target, end))


def _local_axes(side: Side, points: Floats) -> Floats | None:
    """East, north and up, as the rows of (n, 3, 3), at points in a geocentric frame."""
    if side.frame is not Frame.GEOCENTRIC or side.ellipsoid is None:
        return None
    major, minor = side.ellipsoid
    # Up is the normal of the similar ellipsoid through the point: right to 0.1″ per km of height.
    x, y, z = points.T
    longitude = np.arctan2(y, x)
    latitude = np.arctan2(z * (major / minor) ** 2, np.hypot(x, y))
    sin_lon, cos_lon = np.sin(longitude), np.cos(longitude)
    sin_lat, cos_lat = np.sin(latitude), np.cos(latitude)
    east = [-sin_lon, cos_lon, np.zeros_like(x)]
    north = [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat]
    up = [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat]
    return np.array([east, north, up]).transpose(2, 0, 1)

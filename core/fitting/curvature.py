"""A level local system either follows the Earth's curve, as a site grid does, or not, as a scan."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...solver import DatumFitError, FitWarning, HeightModel, Model
from ...solver.choices import Distortion
from ...solver.messages import Length, say, sentences
from ...solver.result import assessment_of
from ..control.pairs import FitOptions
from ..crs.side import Frame, local_axes
from ..promise import Demands
from .comparison import solved_with
from .coverage import area_places
from .level import axes_at
from .solution import Solution

_LEVEL = math.radians(0.1)  # well beyond any geoid's slope, and within no scanner's set-up by eye
_ODDS = 50  # to one, by which the control must favour the flat reading
_SHARE = 0.5  # of the tolerance, from which the difference matters
_LEAST = 0.01  # metres, below which it does not where there is no tolerance
_RADIUS = 6.37e6


def is_read_flat(solution: Solution) -> bool:
    """Whether the fit takes a level local system as Cartesian, against one on the Earth."""
    recipe, fit = solution.recipe, solution.fit
    if recipe.on_surface or fit.control.vertical is None:
        return False
    end = solution.target[fit.used][:1000].mean(axis=0)
    start = fit.transform.inverse().apply(end)
    rotation = fit.transform.rotation
    for earth, local, (ours, theirs), z_axis in (
        (recipe.source, recipe.target, (start, end), rotation[2]),
        (recipe.target, recipe.source, (end, start), rotation[:, 2]),
    ):
        is_local = not local.kind.on_earth and axes_at(local, theirs) is None
        if earth.frame is Frame.GEOCENTRIC and is_local:
            return bool(local_axes(earth, ours[None])[0, 2] @ z_axis > math.cos(_LEVEL))
    return False


def curved(options: FitOptions, heights: HeightModel = HeightModel.PLANE) -> FitOptions:
    """The options under which the local heights follow the Earth."""
    return replace(options, model=Model.SITE_CALIBRATION, height_model=heights)


def curvature_doubt(solution: Solution, demands: Demands) -> FitWarning | None:
    """The warning where the two readings differ, and the control does not bear out the flat one."""
    if not is_read_flat(solution):
        return None
    fit, forecast = solution.fit, assessment_of(solution.fit).readings[0].forecast
    plan = np.vstack([np.zeros(2), forecast.hull, forecast.hull / 2])
    if demands.area:
        plan = np.vstack([plan, area_places(solution, forecast, demands.area)[:, :2]])
    limit = _SHARE * demands.tolerances.vertical or _LEAST
    if np.sum(plan**2, axis=1).max() / (2 * _RADIUS) < limit / 2:  # which bounds the difference
        return None
    try:
        other = solved_with(solution, curved(replace(solution.options, distortion=Distortion.NONE)))
    except DatumFitError:
        return None
    flat, round_ = (each.control.vertical or 0.0 for each in (fit, other.fit))
    spare = max(np.count_nonzero(fit.used) - 3, 0)
    if spare and spare * math.log(max(round_, 1e-6) / max(flat, 1e-6)) > math.log(_ODDS):
        return None
    size = _difference(solution, other, forecast.points(np.column_stack([plan, 0 * plan[:, 0]])))
    if not demands.tolerances.vertical:
        limit = max(limit, 2 * min(flat, round_))
    if not size > limit:
        return None
    message = sentences(
        say("This model takes the local heights as flat, like a scan's."),
        say("A site grid's levelled heights follow the Earth's curve."),
        say("Over this site the two differ by up to {0}.", Length(size, ".2g")),
        say("For a site grid, choose the site calibration. For a scan, add a mark in the middle."),
    )
    return FitWarning("curvature", message)


def _difference(flat: Solution, other: Solution, points: np.ndarray) -> float:
    """How far apart in height the two put these points of the first one's source frame."""
    stored = flat.recipe.source.without_geoid.chain.undo(points)
    target = flat.recipe.target.without_geoid
    ends = [
        each.recipe.target.without_geoid.chain.undo(
            each.fit.transform.apply(each.recipe.source.without_geoid.chain.apply(stored))
        )
        for each in (flat, other)
    ]
    heights = [(target.geodetic if target.holds_xyz else target.units.apply)(e)[:, 2] for e in ends]
    return float(np.abs(heights[0] - heights[1]).max())

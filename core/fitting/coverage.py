"""The ground where the tolerance holds, and where further marks would widen it most."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...solver import DatumFitError
from ...solver.arrays import Floats
from ...solver.geometry.hull import convex_hull, outermost
from ...solver.messages import say
from ...solver.precision.forecast import TO_95, Forecast
from ...solver.result import assessment_of
from ..crs.plausible import refuse_impossible
from ..promise import Promise, Ring
from .solution import Solution

_RAYS = 72
_FURTHEST = 20.0  # radii of the control, past which no outline is drawn
_MOST_MARKS = 3
_WORTH = 0.9  # of the error, which marks that do not suffice must bring it below


@dataclass(frozen=True, eq=False)
class NextMark:
    """`point` is as the target stores it. `bounds` are those at the work area's worst place.

    They are for 95% of the errors, in plan and in height, with this mark and those before it.
    """

    point: Floats
    bounds: Floats


def area_places(solution: Solution, forecast: Forecast, area: Ring) -> Floats:
    """The corners of the work area's hull, as places of the forecast, at the control's height."""
    target, used = solution.recipe.target, solution.fit.used
    if target.holds_xyz:
        raise DatumFitError(
            say("An area has no place in geocentric X and Y. Leave it out, or exchange the sides.")
        )
    corners = convex_hull(outermost(np.array(area, float), 32))
    height = solution.filled.target[used, 2].mean()
    stored = np.column_stack([corners, np.full(len(corners), height)])
    refuse_impossible(target, stored, lambda row: say("A corner of the area"))
    # A geoid need not reach the corners, and changes nothing here.
    framed = target.without_geoid.chain.apply(stored)
    places = forecast.after(solution.fit.transform).places(framed)
    if not np.isfinite(places).all():
        raise DatumFitError(say("The area has no place in the target's CRS. Check its corners."))
    places[:, 2] *= not target.geoid
    return places


def holding_ground(solution: Solution) -> Floats | None:
    """The outline of where the tolerances hold, as the target stores points.

    It is None with no tolerance, and where they hold nowhere or as far as anyone would go.
    """
    promise = solution.promise
    if promise is None:
        return None
    forecast, limits = promise.forecast, promise.demands.tolerances.limits

    def holds(places: Floats) -> Floats:
        return np.all((forecast.bounds(places) <= limits) | np.isinf(limits), axis=1)

    turns = np.linspace(0, 2 * np.pi, _RAYS + 1)
    rays = np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])
    near: np.ndarray = np.zeros((len(rays), 1))
    far = near + _FURTHEST * np.linalg.norm(forecast.hull, axis=1).max()
    if not holds(rays * near).all() or holds(rays * far).all():
        return None
    for _ in range(20):  # the error grows along every ray
        middle = (near + far) / 2
        good = holds(rays * middle)[:, None]
        near, far = np.where(good, middle, near), np.where(good, far, middle)
    outline = _stored(solution, forecast, rays * near)
    return outline if np.isfinite(outline).all() else None


def next_marks(solution: Solution) -> list[NextMark]:
    """Up to three, each where it helps most, if the tolerances do not hold over the work area.

    With no area there are none, since inside the control it is noise that counts.
    """
    promise = solution.promise
    if promise is None or not promise.demands.area:
        return []
    limits, assessment = promise.demands.tolerances.limits, assessment_of(solution.fit)
    corners = area_places(solution, promise.forecast, promise.demands.area)
    some = corners[:: len(corners) // 12 + 1]
    candidates = np.vstack([some, (some + np.roll(some, 1, axis=0)) / 2])
    factors = _factors(promise, assessment.readings[0].forecast)

    def bounds(marks: list[Floats]) -> Floats:
        return TO_95 * np.sqrt(factors * assessment.with_marks(np.array(marks), corners))

    def shares(found: Floats) -> Floats:
        return np.nan_to_num(np.where(np.isinf(limits), 0, found) / limits, posinf=1e6)

    marks: list[Floats] = []
    found: list[NextMark] = []
    now = promise.forecast.bounds(corners)
    first = shares(now).max()
    while len(marks) < _MOST_MARKS and shares(now).max() > 1:
        # A high power stands for the worst corner, and still tells apart marks that leave it alone.
        best = np.argmin([np.sum(shares(bounds([*marks, c])) ** 8) for c in candidates])
        marks.append(candidates[best])
        candidates = np.delete(candidates, best, axis=0)  # a second mark there checks nothing new
        now = bounds(marks)
        point = _stored(solution, promise.forecast, marks[-1][None])[0]
        found.append(NextMark(point, now.max(axis=0)))
    return found if shares(now).max() <= max(_WORTH * first, 1) else []


def _factors(promise: Promise, plain: Forecast) -> Floats:
    """By how much the check points have changed the forecast."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.nan_to_num(promise.forecast.own / plain.own, nan=1.0)


def _stored(solution: Solution, forecast: Forecast, places: Floats) -> Floats:
    framed = solution.fit.transform.apply(forecast.points(places))
    return solution.recipe.target.without_geoid.chain.undo(framed)

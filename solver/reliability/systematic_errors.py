"""Why a fit is poor or suspicious, in plain words."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

from ..arrays import Flags, Floats
from ..choices import Geometry
from ..errors import DatumFitError, FitWarning
from ..estimation.adjustment import Adjustment
from ..estimation.closed_form import closed_form
from ..messages import Length, say
from ..precision.distributions import f_critical
from . import doubts

_FOOT = 0.3048
_CORRIDOR = 0.05  # width over length
_THIN = 0.005  # the same, across an affine model's control
_MOST_EXPLAINED = 50


def shape_warnings(fit: Adjustment) -> Iterator[FitWarning]:
    """A corridor, where the model has a tilt that the corridor holds badly."""
    start, problem = fit.start, fit.problem
    width = math.hypot(*start.extents[1:])
    tilts = problem.can_roll or (problem.inclined and not fit.normal.free.size)
    if problem.model.is_affine:
        thickness = start.after.extents[2 - problem.model.is_2d]
        if thickness < _THIN * start.after.extents[0]:
            error = start.noise / thickness / math.sqrt(fit.rows.sum())
            yield doubts.thin(thickness, error, problem.model.is_2d)
    elif tilts and not fit.rolls and 0 < width < _CORRIDOR * start.extents[0]:
        yield doubts.weak_geometry(
            start.extents[0], width, start.noise / width / math.sqrt(fit.rows.sum())
        )


def systematic_faults(fit: Adjustment) -> Iterator[FitWarning]:
    """Faults of a whole side: mirrored axes, and feet against metres."""
    problem, start = fit.problem, fit.start
    if problem.model.is_affine:  # which takes up both
        return
    if np.linalg.det(fit.rotation) < 0:
        yield doubts.REFLECTION
        return
    level = start.geometry is Geometry.PLANE and abs(start.before.axes[2, 2]) > 0.9
    up = np.eye(3)[2] if problem.target_axes is None else problem.target_axes[fit.rows, 2]
    if level and problem.source_axes is None and np.max(up @ fit.rotation[:, 2]) < -0.9:
        yield doubts.mirrored(say("the fit turns Z upside down"))
    elif _fits_far_better(fit, source=problem.source[:, [1, 0, 2]]):
        yield doubts.mirrored(say("its mirror image fits far better"))
    if start.before.extents[0]:
        for ratio, side in ((_FOOT, "source"), (1 / _FOOT, "target")):
            if abs(start.after.extents[0] / start.before.extents[0] / ratio - 1) < 0.002:
                yield doubts.feet(side)
                return
    if problem.has_heights:
        for side, points, axes in (
            ("source", problem.source, problem.source_axes),
            ("target", problem.target, problem.target_axes),
        ):
            if _fits_far_better(fit, **{side: _heights_scaled(points, axes, _FOOT)}):
                yield doubts.z_in_feet(side)
                return
            if _fits_far_better(fit, **{side: _heights_scaled(points, axes, 1 / _FOOT)}):
                yield doubts.z_in_metres(side)
                return


def point_faults(clean: Adjustment, outliers: Flags) -> Iterator[FitWarning]:
    """Exchanged ids and mistyped coordinates, judged against the fit without the outliers."""
    problem = clean.problem
    rows = np.flatnonzero(outliers)[:_MOST_EXPLAINED].tolist()
    noise = max(clean.start.noise, 100 * clean.start.rounding, 1e-7)
    slack = 3 * noise * math.sqrt(f_critical(0.01, 2, max(clean.freedom, 1)))

    def counted(row: int, vector: Floats) -> Floats:
        """Without its part along a vertical that the point has no say on."""
        up = np.eye(3)[2] if problem.target_axes is None else problem.target_axes[row, 2]
        return vector if problem.trusted[row, 2] else vector - (vector @ up) * up

    explained = set()
    for i, j in combinations(rows, 2):
        apart = problem.target[j] - problem.target[i]
        gaps = counted(i, clean.residuals[i] + apart), counted(j, clean.residuals[j] - apart)
        crossed = np.linalg.norm(gaps, axis=1).max()
        if crossed < min(slack, 0.2 * np.linalg.norm(clean.residuals[i])):
            explained |= {i, j}
            yield doubts.swapped_ids(problem.name(i), problem.name(j))
    for row in (row for row in rows if row not in explained and problem.trusted[row, :2].all()):
        miss = counted(row, clean.residuals[row])
        back = np.linalg.solve(clean.transform.linear, miss)
        places = []
        for side, vector, axes in (
            ("target", miss, problem.target_axes),
            ("source", back, problem.source_axes),
        ):
            views = [(("X", "Y", "Z"), vector)]
            if axes is not None:
                views.append(
                    (
                        (say("easting or longitude"), say("northing or latitude"), say("height")),
                        axes[row] @ vector,
                    )
                )
            for names, parts in views:
                axis = int(np.abs(parts).argmax())
                rest = (
                    np.linalg.norm(np.delete(parts, axis))
                    / np.linalg.norm(parts)
                    * np.linalg.norm(miss)
                )
                if (
                    rest < max(slack, 1e-3 * np.linalg.norm(miss) * (axes is not None))
                    and np.linalg.norm(miss) > 5 * slack
                ):
                    by = Length(abs(parts[axis]))
                    places.append(
                        say("the source's {0} by {1}", names[axis], by)
                        if side == "source"
                        else say("the target's {0} by {1}", names[axis], by)
                    )
        if places:
            yield doubts.mistyped(problem.name(row), places)


def _fits_far_better(fit: Adjustment, **changed: Floats) -> bool:
    problem = fit.problem
    # In plain coordinates, each of these faults leaves residuals of the order of the thickness.
    plain = problem.source_axes is None and problem.target_axes is None
    if fit.freedom < 1 or (
        plain and fit.start.noise < 1e-3 * fit.start.extents[1 + problem.has_heights]
    ):
        return False
    try:
        other = closed_form(replace(problem, **changed), fit.rows)  # type: ignore[arg-type]
    except DatumFitError:
        return False
    factor = max(3.0, math.sqrt(f_critical(1e-4, 2, fit.freedom)))
    return fit.start.noise > factor * max(other.noise, 100 * other.rounding, 1e-7)


def _heights_scaled(points: Floats, axes: Floats | None, factor: float) -> Floats:
    if axes is None:
        return points * (1, 1, factor)
    # Any Earth ellipsoid serves here: what differs between them is absorbed by the fit.
    up = axes[:, 2]
    heights = np.sum(points * up, axis=1) - 6378137 * np.sqrt(1 - 0.00669438 * up[:, 2] ** 2)
    return points + up * ((factor - 1) * heights)[:, None]

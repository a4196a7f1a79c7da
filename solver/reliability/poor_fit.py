"""Telling a fit that is plainly bad, where no point can be blamed."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..errors import FitWarning
from ..estimation.adjustment import Adjustment
from ..messages import Length, say
from . import doubts

_FEW = 4  # points, or heights, among which a wrong one can hide
_LEAST = 0.1  # metres below which nothing is plainly bad
# The most that residuals come to, over the control's RMS radius: in a survey, and on a map.
_SURVEYED, _DIGITISED = 1e-3, 1e-2
_LEVEL = 1e-3  # radians within which two levelled systems agree, geoid and all
_SCANNED = 0.03  # radians from which a tilt is taken to be meant
_SCAN_RADIUS = 150.0  # metres up to which any tilt is


def poor_fit(fit: Adjustment) -> Iterator[FitWarning]:
    """At most one warning: of residuals, a scale or a tilt that such a job never has."""
    problem, count = fit.problem, int(np.count_nonzero(fit.rows))
    radius = float(np.linalg.norm(fit.start.after.extents))
    rms = math.sqrt(problem.squares(fit.residuals, fit.rows / count))
    off_scale = abs(fit.transform.scale - 1)
    is_map = off_scale > 0.05 or problem.model.is_affine
    on_earth = problem.source_axes is not None and problem.target_axes is not None
    explained = problem.has_sigmas and fit.squares < 4 * fit.freedom + 10
    if rms > max(_LEAST, radius * (_DIGITISED if is_map else _SURVEYED)) and not explained:
        if radius and fit.freedom:
            yield doubts.poor_fit(
                say(
                    "its residuals, {0} RMS, are 1 in {1:,.0f} of the control's size",
                    Length(rms, ".3g"),
                    radius / rms,
                ),
                say("each point's coordinates and id on both sides, the CRSs and the model"),
            )
    elif not problem.model.is_affine and (on_earth or not is_map):
        width = max(float(fit.start.after.extents[1]), 1e-9)  # across which noise sets a tilt
        if (
            count <= _FEW
            and on_earth
            and problem.scale is None
            and off_scale > max(1e-3, _LEAST / max(radius, 1e-9))
        ):
            yield doubts.poor_fit(
                say(
                    "its scale is {0:,.0f} ppm from 1, which no two datums are",
                    1e6 * off_scale,
                ),
                say("each point's coordinates, and the units"),
            )
        elif (tilt := _unchecked_tilt(fit)) > max(_LEVEL, max(2 * _LEAST, 2 * rms) / width) and (
            on_earth or problem.inclined or (tilt < _SCANNED and radius > _SCAN_RADIUS)
        ):
            yield doubts.poor_fit(
                say(
                    "it tilts the site by {0} in {1}, and no spare height confirms that",
                    Length(1000 * tilt, ".3g"),
                    Length(1000, ",.0f"),
                ),
                say("each point's height on both sides"),
            )


def _unchecked_tilt(fit: Adjustment) -> float:
    """The angle between the two verticals, if one height can set it without showing."""
    problem = fit.problem
    if fit.rolls or not problem.has_heights or not (problem.model.tilts or problem.inclined):
        return 0.0
    heights = fit.rows & problem.trusted[:, 2]
    if np.count_nonzero(heights) > _FEW:
        return 0.0
    if not (fit.part(np.flatnonzero(heights)).leverage[:, 2, 2] > 0.9).any():
        return 0.0
    if problem.inclined:
        return math.hypot(*fit.slopes)
    before, after = (
        np.eye(3)[2] if axes is None else axes[fit.rows, 2].mean(axis=0)
        for axes in (problem.source_axes, problem.target_axes)
    )
    turned = fit.rotation @ before
    return math.atan2(np.linalg.norm(np.cross(turned, after)), turned @ after)

"""Fitting control whose sides have CRSs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..formats.control import Control, FitOptions
from ..formats.heights import choose_model
from ..formats.side import CrsKind, Frame, Side
from ..formats.solution import Solution, solve
from ..solver import FitWarning
from ..solver.arrays import Floats
from .crs import Crs
from .frames import FrameOptions, crs_side, default_frame, site_side
from .plausible import impossible, outside_crs
from .proj import run_pipeline

_AUTOMATIC = FrameOptions()


def estimate(
    control: Control,
    source_crs: Crs,
    target_crs: Crs,
    options: FitOptions,
    source_frame: FrameOptions = _AUTOMATIC,
    target_frame: FrameOptions = _AUTOMATIC,
) -> Solution:
    """Choose each side's frame, check that its points can be in its CRS, and fit."""
    model, _ = choose_model(control, options)
    sides, warnings = [], list(control.warnings)
    for crs, other, chosen, points, name in (
        (source_crs, target_crs, source_frame, control.source, control.source_name),
        (target_crs, source_crs, target_frame, control.target, control.target_name),
    ):
        frame = chosen.frame or default_frame(crs, other, model)
        at_site = frame is Frame.LOCAL_PROJECTION
        side = crs_side(crs, Frame.GEOCENTRIC if at_site else frame, chosen.z_unit, chosen.swap_xy)
        _check(side, points, control.ids, name)
        if at_site:
            side = site_side(side, points)
        sides.append(side)
        if side.kind is CrsKind.PROJECTED and side.conversion and _like_degrees(points):
            message = (
                f"The coordinates of {name} look like degrees, but its CRS, {side.crs_name}, is "
                "projected. Check the layer's CRS."
            )
            warnings.append(FitWarning("crs", message))
    control = replace(control, warnings=tuple(warnings))
    return solve(control, sides[0], sides[1], options, run_pipeline)


def _check(side: Side, points: Floats, ids: Sequence[str], name: str) -> None:
    bad = np.flatnonzero(impossible(side, points, round_trip=True))
    if len(bad):
        raise outside_crs(side, f"Point {ids[bad[0]]} of {name}", points[bad[0]])


def _like_degrees(points: Floats) -> bool:
    plan = points[:, :2]
    return bool((np.abs(plan) <= (180, 90)).all() and np.ptp(plan, axis=0).max() < 30)

"""Fitting control whose sides have CRSs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..formats.control import Control
from ..formats.side import CrsKind, Side
from ..formats.solution import Solution, solve
from ..solver import FitWarning, Method
from ..solver.arrays import Floats
from .crs import Crs
from .frames import FrameOptions, crs_side, default_frame
from .plausible import impossible, outside_crs
from .proj import run_pipeline

_AUTOMATIC = FrameOptions()


def estimate(
    control: Control,
    source_crs: Crs,
    target_crs: Crs,
    method: Method = Method.ORTHONORMAL,
    source_frame: FrameOptions = _AUTOMATIC,
    target_frame: FrameOptions = _AUTOMATIC,
) -> Solution:
    """Choose each side's frame, check that its points can be in its CRS, and fit."""
    sides, warnings = [], list(control.warnings)
    for crs, other, chosen, points, name in (
        (source_crs, target_crs, source_frame, control.source, control.source_name),
        (target_crs, source_crs, target_frame, control.target, control.target_name),
    ):
        side = crs_side(crs, chosen.frame or default_frame(crs, other), chosen.z_unit)
        _check(side, points, control.ids, name)
        sides.append(side)
        if side.kind is CrsKind.PROJECTED and side.conversion and _like_degrees(points):
            message = (
                f"The coordinates of {name} look like degrees, but its CRS, {side.crs_name}, is "
                "projected. Check the layer's CRS."
            )
            warnings.append(FitWarning("crs", message))
    control = replace(control, warnings=tuple(warnings))
    return solve(control, sides[0], sides[1], method=method, run=run_pipeline)


def _check(side: Side, points: Floats, ids: Sequence[str], name: str) -> None:
    bad = np.flatnonzero(impossible(side, points, round_trip=True))
    if len(bad):
        raise outside_crs(side, f"Point {ids[bad[0]]} of {name}", points[bad[0]])


def _like_degrees(points: Floats) -> bool:
    plan = points[:, :2]
    return bool((np.abs(plan) <= (180, 90)).all() and np.ptp(plan, axis=0).max() < 30)

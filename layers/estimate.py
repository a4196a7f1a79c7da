"""Fitting control whose sides have CRSs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..formats.control import Control, FitOptions
from ..formats.heights import choose_model
from ..formats.side import CrsKind, Frame, Side
from ..formats.solution import Solution, solve
from ..solver import DatumFitError, FitWarning
from ..solver.arrays import Floats
from ..solver.doubts import mirrored
from .crs import Crs
from .frames import FrameOptions, crs_side, default_frame, site_side
from .plausible import impossible, outside_crs
from .proj import run_pipeline

_AUTOMATIC = FrameOptions()
_EXPLAINED_BY_A_SWAP = ("mirrored", "swapped-ids", "mistyped", "unit-scale")


def estimate(
    control: Control,
    source_crs: Crs,
    target_crs: Crs,
    options: FitOptions,
    source_frame: FrameOptions = _AUTOMATIC,
    target_frame: FrameOptions = _AUTOMATIC,
) -> Solution:
    """Choose each side's frame, check that its points can be in its CRS, and fit."""
    frames = {"source": source_frame, "target": target_frame}
    solution = _solve(control, source_crs, target_crs, options, *frames.values())
    fit, parameters = solution.fit, solution.parameters
    if fit.degrees_of_freedom < 2 or fit.rms < 1e-3 * np.ptp(solution.target, axis=0).max():
        return solution
    # Through a projection, swapped axes are no plain mirror image, so the solver cannot see them.
    for name, chosen in frames.items():
        if not getattr(parameters, name).conversion:
            continue
        swapped = {**frames, name: replace(chosen, swap_xy=not chosen.swap_xy)}
        try:
            other = _solve(control, source_crs, target_crs, options, *swapped.values()).fit
        except DatumFitError:
            continue  # swapped, the points cannot be in their CRS
        if 20 * other.rms < fit.rms:
            found = mirrored(
                f"with the {name}'s X and Y swapped, the RMS falls to {other.rms:.3f} m"
            )
            kept = (w for w in parameters.warnings if w.code not in _EXPLAINED_BY_A_SWAP)
            return replace(solution, parameters=replace(parameters, warnings=(found, *kept)))
    return solution


def _solve(
    control: Control,
    source_crs: Crs,
    target_crs: Crs,
    options: FitOptions,
    source_frame: FrameOptions,
    target_frame: FrameOptions,
) -> Solution:
    model, _ = choose_model(control, options)
    sides, warnings = [], list(control.warnings)
    for crs, other, chosen, points, name in (
        (source_crs, target_crs, source_frame, control.source, control.source_name),
        (target_crs, source_crs, target_frame, control.target, control.target_name),
    ):
        frame = chosen.frame or default_frame(crs, other, model)
        side = checked_side(crs, frame, chosen, points, control.ids, name)
        sides.append(side)
        if side.kind is CrsKind.PROJECTED and side.conversion and _like_degrees(points):
            message = (
                f"The coordinates of {name} look like degrees, but its CRS, {side.crs_name}, is "
                "projected. Check the layer's CRS."
            )
            warnings.append(FitWarning("crs", message))
    control = replace(control, warnings=tuple(warnings))
    return solve(control, sides[0], sides[1], options, run_pipeline)


def checked_side(
    crs: Crs, frame: Frame, chosen: FrameOptions, points: Floats, ids: Sequence[str], name: str
) -> Side:
    """The side for these stored points, if they can be in its CRS."""
    at_site = frame is Frame.LOCAL_PROJECTION
    side = crs_side(crs, Frame.GEOCENTRIC if at_site else frame, chosen.z_unit, chosen.swap_xy)
    bad = np.flatnonzero(impossible(side, points, round_trip=True))
    if len(bad):
        raise outside_crs(side, f"Point {ids[bad[0]]} of {name}", points[bad[0]])
    return site_side(side, points) if at_site else side


def _like_degrees(points: Floats) -> bool:
    plan = points[:, :2]
    return bool((np.abs(plan) <= (180, 90)).all() and np.ptp(plan, axis=0).max() < 30)

"""From control to result: the one path that the dialog, Processing and the command share."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...solver import DatumFitError, FitWarning
from ...solver.arrays import Floats
from ...solver.doubts import mirrored
from ..control.heights import choose_model
from ..control.pairs import Control, FitOptions
from ..crs.frames import SideChoice, checked_side, default_frame
from ..crs.system import CrsKind
from .solution import Solution, solve

_EXPLAINED_BY_A_SWAP = ("mirrored", "swapped-ids", "mistyped", "unit-scale")


def estimate(
    control: Control, source: SideChoice, target: SideChoice, options: FitOptions
) -> Solution:
    """Choose the model and the frames, check that the points can be in their CRSs, and fit."""
    choices = {"source": source, "target": target}
    solution = _solve(control, options, **choices)
    fit, parameters = solution.fit, solution.parameters
    if fit.degrees_of_freedom < 2 or fit.rms < 1e-3 * np.ptp(solution.target, axis=0).max():
        return solution
    # Through a projection, swapped axes are no plain mirror image, so the solver cannot see them.
    for name, chosen in choices.items():
        if not getattr(parameters, name).conversion:
            continue
        swapped = replace(chosen.options, swap_xy=not chosen.options.swap_xy)
        try:
            other = _solve(control, options, **{**choices, name: replace(chosen, options=swapped)})
        except DatumFitError:
            continue  # swapped, the points cannot be in their CRS
        if 20 * other.fit.rms < fit.rms:
            found = mirrored(
                f"with the {name}'s X and Y swapped, the RMS falls to {other.fit.rms:.3f} m"
            )
            kept = (w for w in parameters.warnings if w.code not in _EXPLAINED_BY_A_SWAP)
            return replace(solution, parameters=replace(parameters, warnings=(found, *kept)))
    return solution


def _solve(
    control: Control, options: FitOptions, source: SideChoice, target: SideChoice
) -> Solution:
    model, notes = choose_model(control, options)
    sides, warnings = [], list(control.warnings)
    for chosen, other, points, name in (
        (source, target, control.source, control.source_name),
        (target, source, control.target, control.target_name),
    ):
        frame = chosen.options.frame or default_frame(chosen.system, other.system, model)
        side = checked_side(chosen, frame, points, control.ids, name)
        sides.append(side)
        if side.kind is CrsKind.PROJECTED and side.conversion and _like_degrees(points):
            message = (
                f"The coordinates of {name} look like degrees, but its CRS, {side.system.name}, is "
                "projected. Check the layer's CRS."
            )
            warnings.append(FitWarning("crs", message))
    control = replace(control, warnings=(*warnings, *notes))
    return solve(control, sides[0], sides[1], model, options)


def _like_degrees(points: Floats) -> bool:
    plan = points[:, :2]
    return bool((np.abs(plan) <= (180, 90)).all() and np.ptp(plan, axis=0).max() < 30)

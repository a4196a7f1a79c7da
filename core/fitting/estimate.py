"""From control to result: the one path that the dialog, Processing and the command share."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...solver import DatumFitError
from ...solver.messages import Length, say
from ...solver.reliability.doubts import mirrored
from ..control.pairs import Control, FitOptions
from ..crs.frames import SideChoice
from ..crs.projections import turned_over
from ..crs.side import Frame
from .comparison import affine_hint
from .recipe import choose
from .solution import Solution, solve

_EXPLAINED_BY_A_SWAP = (
    "mirrored",
    "swapped-ids",
    "mistyped",
    "unit-scale",
    "poor-fit",
    "distortion",
)


def estimate(
    control: Control, source: SideChoice, target: SideChoice, options: FitOptions
) -> Solution:
    """Choose the model and the frames, check that the points can be in their CRSs, and fit."""
    solution = solve(control, choose(control, source, target, options), options)
    solution = _right_handed(solution)
    solution = _with_swap_doubt(solution, source=source, target=target)
    if options.model is None and not solution.remarks and (hint := affine_hint(solution)):
        return replace(solution, remarks=(hint,), unsaid=("distortion", "poor-fit"))
    return solution


def _right_handed(solution: Solution) -> Solution:
    """A grid that states left-handed axes is no mirror image of a side that states none."""
    recipe = solution.recipe
    for name, other in (("source", recipe.target), ("target", recipe.source)):
        side = getattr(recipe, name)
        stated = side.frame is Frame.CARTESIAN and side.system.left_handed and not side.geoid
        unknown = not other.projection and not other.system.left_handed
        if stated and unknown and any(w.code == "mirrored" for w in solution.fit.warnings):
            turned: dict[str, Any] = {name: turned_over(side)}
            return solve(solution.control, replace(recipe, **turned), solution.options)
    return solution


def _with_swap_doubt(solution: Solution, **choices: SideChoice) -> Solution:
    """Through a projection, swapped axes are no plain mirror image, so the solver misses them."""
    fit, control, options = solution.fit, solution.control, solution.options
    if fit.degrees_of_freedom < 2 or fit.rms < 1e-3 * np.ptp(solution.target, axis=0).max():
        return solution
    found = {}
    for name, chosen in choices.items():
        if not getattr(solution.recipe, name).conversion:
            continue
        swapped = replace(
            chosen, options=replace(chosen.options, swap_xy=not chosen.options.swap_xy)
        )
        try:
            recipe = choose(control, options=options, **{**choices, name: swapped})
            found[solve(control, recipe, options).fit.rms] = name
        except DatumFitError:
            continue  # swapped, the points cannot be in their CRS
    if not found or 20 * min(found) >= fit.rms:
        return solution
    rms = Length(min(found))
    evidence = (
        say("with the source's X and Y swapped, the RMS falls to {0}", rms)
        if found[min(found)] == "source"
        else say("with the target's X and Y swapped, the RMS falls to {0}", rms)
    )
    return replace(solution, remarks=(mirrored(evidence),), unsaid=_EXPLAINED_BY_A_SWAP)

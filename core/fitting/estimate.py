"""From control to result: the one path that the dialog, Processing and the command share."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...solver import DatumFitError
from ...solver.messages import Length, say
from ...solver.reliability.doubts import mirrored
from ..control.pairs import Control, FitOptions, Pick
from ..crs.frames import SideChoice
from ..crs.projections import turned_over
from ..crs.side import Frame
from ..parameters import Parameters
from ..promise import Demands
from .comparison import affine_hint
from .curvature import curvature_doubt
from .packed import packed_doubt, with_degrees
from .recipe import choose
from .recommended import recommend
from .solution import Solution, reopen, solve
from .verdict import judge

_QUICK = 100  # pairs
_EXPLAINED_BY_A_SWAP = (
    "mirrored",
    "swapped-ids",
    "mistyped",
    "unit-scale",
    "poor-fit",
    "distortion",
)
_AND_BY_PACKING = ("outlier", "collinear", "weak-geometry", "global-test")


def estimate(
    control: Control,
    source: SideChoice,
    target: SideChoice,
    options: FitOptions,
    demands: Demands | None = None,
) -> Solution:
    """Choose the model and the frames, fit, and judge the result."""
    control = with_degrees(control, source=source, target=target)
    if options.model is not Pick.RECOMMENDED:
        return held_to(_fitted(control, source, target, options), demands or Demands())
    usual = _fitted(control, source, target, replace(options, model=None))
    found = recommend(usual)
    if found.options != usual.options:
        usual = _fitted(control, source, target, found.options)
    return held_to(
        replace(usual, reason=found.reason, was_close_choice=found.is_close), demands or Demands()
    )


def held_to(solution: Solution, demands: Demands) -> Solution:
    """The same fit, judged by these tolerances over this area."""
    remarks = tuple(remark for remark in solution.remarks if remark.code != "curvature")
    is_misread = any(remark.code != "affine" for remark in remarks)
    doubt = None if is_misread else curvature_doubt(solution, demands)
    solution = replace(solution, demands=demands, remarks=(*remarks, *filter(None, [doubt])))
    return replace(solution, promise=judge(solution).promise)


def with_promise(parameters: Parameters) -> Parameters:
    """Those of a file that has control and no verdict get one, where a second fit is quick."""
    if parameters.promise or not parameters.control or len(parameters.control.ids) > _QUICK:
        return parameters
    with suppress(DatumFitError):
        return replace(parameters, promise=judge(reopen(parameters)).promise)
    return parameters


def _fitted(
    control: Control, source: SideChoice, target: SideChoice, options: FitOptions
) -> Solution:
    solution = _right_handed(solve(control, choose(control, source, target, options), options))
    if doubt := packed_doubt(solution, source=source, target=target):
        return replace(solution, remarks=(doubt,), unsaid=(*_EXPLAINED_BY_A_SWAP, *_AND_BY_PACKING))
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

"""The model that an experienced surveyor would take. docs/statistics.md gives the rules."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...solver import DatumFitError, HeightModel, Model
from ...solver.choices import Distortion
from ...solver.messages import say
from ...solver.precision.distributions import f_tail
from ...solver.result import assessment_of
from ..control.pairs import FitOptions
from ..promise import Demands
from .comparison import solved_with
from .curvature import curvature_doubt, curved
from .level import seems_geocentric
from .site import site_of
from .solution import Solution, solve

# With any of these the control cannot show which model suits, and a simpler one would hide that.
_MISREAD = {"mirrored", "reflection", "unit-scale", "degrees", "packed-degrees", "undetermined"}
_MISREAD |= {"collinear", "weak-geometry"}
_CLEARLY = 2.0  # times the error, by which the usual model between two datums must be beaten
_NOTHING = 0.0005  # metres that are no gain
_RULED_OUT = 0.02  # the chance below which a simpler model is wrong, and not just unlucky


@dataclass(frozen=True, eq=False)
class Recommendation:
    """It `is_close` where other luck could have led to another model."""

    options: FitOptions
    reason: str
    is_close: bool = False


def recommend(usual: Solution) -> Recommendation:
    """`usual` is the fit with the automatic model."""
    recipe, options = usual.recipe, usual.options
    codes = {warning.code for warning in usual.warnings}
    if not _MISREAD & codes and (affine := _affine(usual)):
        reason = say("One side is stretched or sheared, which no similarity can follow.")
        return Recommendation(replace(options, model=affine), reason)
    if codes & {*_MISREAD, "affine"}:
        return Recommendation(
            options, say("It stays the usual model until the warning is settled.")
        )
    if recipe.model.is_2d or recipe.on_surface:
        return Recommendation(options, say("The control has no heights."))
    on_earth = sum(side.kind.on_earth for side in (recipe.source, recipe.target))
    if seems_geocentric(usual) or site_of(usual) is None:
        return Recommendation(
            options, say("It is the usual model between two systems on the Earth.")
        )
    fits = list(_fitted(_without_blunders(usual), on_earth))
    if not fits:
        return Recommendation(options, say("There are too few marks to compare models."))
    errors = np.array([_errors(fit) for fit in fits])
    if np.isnan(errors[-1]).any():  # the fullest cannot be cross-validated
        is_level = on_earth == 1 and (site := site_of(usual)) and site.tilt < math.radians(0.1)
        chosen = replace(fits[0].options, robust=options.robust) if is_level else options
        reason = say("There are too few marks to compare models, so it is the usual one.")
        return Recommendation(replace(chosen, distortion=options.distortion), reason)
    ratios = np.nan_to_num(errors / np.nanmin(errors, axis=0), nan=np.inf).max(axis=1)
    # Errors count as equal within about their own standard error.
    tie = 1 + max(0.5 / math.sqrt(np.count_nonzero(usual.fit.used)), 0.05)
    index = int(np.argmax(ratios <= ratios.min() * (_CLEARLY if on_earth == 2 else tie)))
    best = fits[index]
    is_close = not all(_is_ruled_out(fit, best) for fit in fits[:index]) if index else on_earth < 2
    chosen = replace(best.options, robust=options.robust, distortion=options.distortion)
    return Recommendation(chosen, _reason(best, index, on_earth), is_close)


def _affine(usual: Solution) -> Model | None:
    """The affine model that is clearly better, if it can be taken without asking.

    It must fit the heights too. Marks in clusters vouch for each other, and so for any model.
    """
    hint = next((remark for remark in usual.remarks if remark.code == "affine"), None)
    options = usual.options
    if hint is None or options.scale is not None or options.distortion is not Distortion.NONE:
        return None
    model: Model = hint.details["model"]
    drops_heights = model.is_2d and not usual.parameters.keeps_heights
    is_crowded = assessment_of(usual.fit).separate_marks < model.fewest_points + 1
    return None if drops_heights or is_crowded else model


def _without_blunders(usual: Solution) -> Solution:
    """A blunder would make all models look alike."""
    fit = usual.fit
    if not (fit.outliers & fit.used).any():
        return usual
    rest = usual.control.take(np.flatnonzero(fit.used & ~fit.outliers))
    with suppress(DatumFitError):
        return solve(rest, usual.recipe, usual.options)
    return usual


def _fitted(usual: Solution, on_earth: int) -> Iterator[Solution]:
    """The models that suit the sides, in the order of preference. A map grid has a scale."""
    options = replace(usual.options, distortion=Distortion.NONE)
    calibrations = [curved(options, heights) for heights in (HeightModel.SHIFT, HeightModel.PLANE)]
    level, levelled, rigid, similarity = (
        replace(options, model=model)
        for model in (Model.LEVELLED_RIGID, Model.LEVELLED, Model.RIGID, Model.SIMILARITY)
    )
    for each in (
        (level, levelled, calibrations[0], rigid, similarity),
        (*calibrations, similarity),
        (similarity, *calibrations),
    )[on_earth]:
        with suppress(DatumFitError):
            found = solved_with(usual, each)
            if curvature_doubt(found, Demands()) is None:
                yield found


def _errors(solution: Solution) -> tuple[float, float]:
    misses = solution.fit.cross_validated
    errors = (None, None) if misses is None else (misses.horizontal, misses.vertical)
    plan, height = (math.nan if error is None else error + _NOTHING for error in errors)
    return plan, height


def _is_ruled_out(simpler: Solution, chosen: Solution) -> bool:
    """By an F test of what the further parameters gain, in plan or in height."""
    ours, theirs = chosen.fit, simpler.fit
    gained = max(theirs.degrees_of_freedom - ours.degrees_of_freedom, 1)
    count = int(np.count_nonzero(ours.used))
    for new, old, spare in (
        (ours.control.horizontal, theirs.control.horizontal, 2 * count - 4),
        (ours.control.vertical, theirs.control.vertical, count - 3),
    ):
        ratio = ((old or 0) / max(new or 0, 1e-9)) ** 2
        if spare > 0 and f_tail((ratio - 1) * spare / gained, gained, spare) < _RULED_OUT:
            return True
    return False


def _reason(best: Solution, index: int, on_earth: int) -> str:
    model, is_shift = best.recipe.model, best.options.height_model is HeightModel.SHIFT
    if on_earth == 2 and not index:
        return say("It is the usual model between two systems on the Earth.")
    if model is Model.SITE_CALIBRATION and on_earth == 1:
        if is_shift:
            return say(
                "The local system is level, and one shift predicts its heights as well as any."
            )
        return say("The local system is level, and an inclined plane predicts its heights best.")
    if index:
        return say("It predicts marks that are left out better than any simpler model.")
    return say("It is the simplest model, and none predicts marks that are left out better.")

"""Other models on the same control, judged by cross-validation."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...solver import DatumFitError, Fit, FitWarning, Model
from ...solver.arrays import Indices
from ...solver.choices import Distortion
from ...solver.messages import Length, say, sentences
from ..control.pairs import FitOptions
from ..crs.frames import choice_for
from .level import seems_geocentric
from .recipe import choose
from .sea_level import with_geoid_of
from .solution import Solution, solve

_MOST_PAIRS = 5000  # which stand for more
_CLEARLY = 0.5  # of the cross-validated error


def solved_with(solution: Solution, options: FitOptions) -> Solution:
    """The pairs that took part under other options, in the frames that suit those."""
    recipe, control = solution.recipe, solution.control.take(_some(solution.fit))
    options = with_geoid_of(replace(options, robust=False), recipe.source, recipe.target)
    source = choice_for(recipe.source, recipe.target, recipe.model)
    target = choice_for(recipe.target, recipe.source, recipe.model)
    return solve(control, choose(control, source, target, options), options)


def refit(solution: Solution, model: Model | None) -> Fit:
    """Another model, with no correction."""
    scale = solution.options.scale if model is solution.recipe.model else None
    changes = replace(solution.options, model=model, scale=scale, distortion=Distortion.NONE)
    return solved_with(solution, changes).fit


def ranking(solution: Solution) -> dict[Model | None, Fit]:
    """Each model that suits the control, the best first. None stands for the fit on the surface.

    More parameters do not win by fitting noise: of errors that are alike, the simpler model's
    comes first. Models that leave heights alone follow those that fit them.
    """
    fits: dict[Model | None, Fit] = {}
    is_bare_xyz = seems_geocentric(solution)
    for model in (*[None] * solution.recipe.on_surface, *Model):
        if model is not None and model.needs_z_up and is_bare_xyz:
            continue
        try:
            fits[model] = refit(solution, model)
        except DatumFitError:
            continue  # too few points for it, or none with heights
    ranked: dict[Model | None, Fit] = {}
    # Errors count as equal within about their own standard error, and at least within 5%.
    ratio = 1 + max(0.5 / math.sqrt(len(_some(solution.fit))), 0.05)
    while fits:
        keys = {model: _rank(fit) for model, fit in fits.items()}
        flat, error = min(keys.values())
        alike = [model for model in fits if keys[model] <= (flat, ratio * error + 1e-6)]
        simplest = max(alike, key=lambda model: fits[model].degrees_of_freedom)
        ranked[simplest] = fits.pop(simplest)
    return ranked


def affine_hint(solution: Solution) -> FitWarning | None:
    """The warning that an affine model is clearly better, where it is."""
    fit = solution.fit
    if not _is_sheared(solution) or (own := fit.cross_validated) is None:
        return None
    if own.vertical is None and fit.control.vertical is not None:
        return None  # a height that nothing checks may be the cause
    for model in (Model.AFFINE, Model.AFFINE_2D)[own.vertical is None :]:
        try:
            other = refit(solution, model).cross_validated
        except DatumFitError:
            continue
        if other is None:
            continue
        before, after = (
            math.hypot(m.horizontal or 0, (m.vertical or 0) * (not model.is_2d))
            for m in (own, other)
        )
        if after < _CLEARLY * before:
            message = say(
                "The model “{0}” is clearly better: it brings the cross-validated error from {1} "
                "to {2}. Choose it if one side can be stretched or sheared, as a scanned plan or "
                "an old local grid is.",
                model.title,
                Length(before),
                Length(after),
            )
            if model.is_2d and own.vertical is not None:
                message = sentences(message, say("It leaves heights as they are."))
            return FitWarning("affine", message, details={"model": model})
    return None


def _is_sheared(solution: Solution) -> bool:
    """A quick look at whether most of the residuals run evenly across the site."""
    fit = solution.fit
    rows = _some(fit)
    if len(rows) < 6 or fit.rms < 2e-3:
        return False
    places, residuals = solution.target[rows], fit.residuals[rows]
    design = np.column_stack([places - places.mean(axis=0), np.ones(len(rows))])
    left = residuals - design @ np.linalg.lstsq(design, residuals, rcond=None)[0]
    return (
        bool(np.sum(left**2) < 0.4 * np.sum(residuals**2))
        and not any(w.code in ("mirrored", "unit-scale") for w in fit.warnings)
        and not (fit.outliers & fit.used).any()
    )


def _rank(fit: Fit) -> tuple[bool, float]:
    misses = fit.cross_validated
    flat = fit.control.vertical is None
    if misses is None or misses.horizontal is None or (misses.vertical is None and not flat):
        return True, math.inf
    return flat, math.hypot(misses.horizontal, misses.vertical or 0)


def _some(fit: Fit) -> Indices:
    """The rows that took part, or an even share of very many."""
    return np.flatnonzero(fit.used)[:: len(fit.used) // _MOST_PAIRS + 1]

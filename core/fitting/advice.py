"""Other choices that are clearly better on this control, and by how much."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...solver import DatumFitError, Role
from ...solver.choices import Choice, Distortion
from ...solver.result import Misses, cross_validated_with
from ..control.pairs import FitOptions
from .comparison import ranking, with_options
from .solution import Solution, solve
from .verdict import FEWEST

_CLEARLY = 0.7  # of the cross-validated error
_NOTHING = 0.001  # metres that are no gain


class Change(Choice):
    """What a piece of advice changes."""

    LEAVE_OUT = "leave-out"
    GEOID = "geoid"
    CORRECTION = "correction"
    MODEL = "model"


@dataclass(frozen=True)
class Advice:
    """The options to take and the pairs to switch off.

    `before` and `after` are the cross-validated errors in metres, plan and height together.
    """

    change: Change
    options: FitOptions
    off: tuple[str, ...]
    before: float
    after: float


def advise(solution: Solution, geoids: Sequence[str] = ()) -> list[Advice]:
    """The best choice of each kind, the most useful first. `geoids` are grids to try.

    It fits every model, so it takes some twenty times as long as the fit.
    """
    own = solution.fit.cross_validated
    if own is None or own.count < FEWEST:
        return []
    best: dict[Change, Advice] = {}
    for change, options, off, misses in _candidates(solution, geoids):
        if misses is None or (misses.vertical is None) != (own.vertical is None):
            continue
        advice = Advice(change, options, off, _error(own), _error(misses))
        # Among a few points some other choice wins by luck, so it must win by more.
        share = _CLEARLY * (1 - 3 / own.count)
        if advice.after < min(share * advice.before, advice.before - _NOTHING):
            best[change] = min(advice, best.get(change, advice), key=lambda each: each.after)
    # A cause comes before a cure for its symptoms.
    return [best[change] for change in Change if change in best]


def _candidates(
    solution: Solution, geoids: Sequence[str]
) -> Iterator[tuple[Change, FitOptions, tuple[str, ...], Misses | None]]:
    fit, options, control = solution.fit, solution.options, solution.control
    codes = {warning.code for warning in solution.parameters.warnings}
    wrong = fit.outliers & fit.used
    if wrong.any():
        roles = [Role.OFF if out else role for out, role in zip(wrong.tolist(), solution.roles)]
        ids = tuple(control.ids[row] for row in np.flatnonzero(wrong))
        with suppress(DatumFitError):
            without = solve(replace(control, roles=roles), solution.recipe, options).fit
            yield Change.LEAVE_OUT, options, ids, without.cross_validated
        return  # a blunder makes any model that can bend to it look better
    for path in geoids if "height-datum" in codes and not options.geoid else ():
        with suppress(DatumFitError):
            chosen = replace(options, geoid=path)
            yield Change.GEOID, chosen, (), with_options(solution, chosen).cross_validated
    if options.distortion is not Distortion.NONE:
        return
    if "distortion" in codes:
        corrected = replace(options, distortion=Distortion.COLLOCATION)
        yield Change.CORRECTION, corrected, (), cross_validated_with(fit, Distortion.COLLOCATION)
    model, other = next(iter(ranking(solution).items()), (None, None))
    if other is not None and not codes & {"mirrored", "unit-scale"}:
        yield Change.MODEL, replace(options, model=model, scale=None), (), other.cross_validated


def _error(misses: Misses) -> float:
    return math.hypot(misses.horizontal or 0, misses.vertical or 0)

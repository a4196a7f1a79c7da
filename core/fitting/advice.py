"""Other choices that are clearly better on this control, and by how much."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...solver import DatumFitError
from ...solver.choices import Choice, Distortion
from ...solver.result import Misses, cross_validated_with
from ..control.pairs import FitOptions
from .comparison import ranking, with_options
from .level import seems_geocentric
from .residuals import counted_axes
from .solution import Solution, solve
from .verdict import FEWEST

_CLEARLY = 0.7  # of the cross-validated error
_NOTHING = 0.001  # metres that are no gain
# Among a few points some other choice wins by luck, above all a simpler model or one with little
# redundancy, so it must win by more. An outlier or a distortion has passed a test already.
_LUCK = 7
_MOST_PAIRS = 50_000  # which stand for more
_MISREAD = {"mirrored", "unit-scale", "degrees"}  # which a model that can bend would cover up


class Change(Choice):
    """What a piece of advice changes."""

    LEAVE_OUT = "leave-out"
    GEOID = "geoid"
    CORRECTION = "correction"
    MODEL = "model"


class Part(Choice):
    """Where an error lies."""

    BOTH = "both"
    PLAN = "plan"
    HEIGHT = "height"


@dataclass(frozen=True)
class Advice:
    """The options to take and the pairs to switch off.

    `before` and `after` are the cross-validated errors in metres, in the `part` that gains.
    """

    change: Change
    options: FitOptions
    off: tuple[str, ...]
    before: float
    after: float
    part: Part = Part.BOTH


@dataclass(frozen=True)
class _Candidate:
    change: Change
    options: FitOptions
    misses: Misses | None
    off: tuple[str, ...] = ()
    luck: float = 0.0


def advise(solution: Solution, geoids: Sequence[str] = ()) -> list[Advice]:
    """The best choice of each kind, the most useful first. `geoids` are grids to try.

    It fits every model, on a bounded number of the pairs.
    """
    own, codes = solution.fit.cross_validated, {w.code for w in solution.parameters.warnings}
    if own is None or own.count < FEWEST or _error(own) < _NOTHING or codes & _MISREAD:
        return []
    best: dict[Change, _Candidate] = {}
    for candidate in _candidates(solution, geoids, own):
        if candidate.change not in best and _gain(solution, own, candidate):
            best[candidate.change] = candidate
    # A blunder makes all that can bend to it look better, and a wrong choice makes good points
    # look like blunders. Only what clearly beats leaving them out is the second case.
    if (without := best.pop(Change.LEAVE_OUT, None)) and without.misses:
        best = {k: v for k, v in best.items() if _gain(solution, without.misses, v)}
        best[Change.LEAVE_OUT] = without
    model, correction = best.get(Change.MODEL), best.get(Change.CORRECTION)
    if model and correction and model.misses and _gain(solution, model.misses, correction):
        best[Change.MODEL] = best.pop(Change.MODEL)  # which puts it last
    return [advice for each in best.values() if (advice := _gain(solution, own, each))]


def _candidates(solution: Solution, geoids: Sequence[str], own: Misses) -> Iterator[_Candidate]:
    """A cause comes before a cure for its symptoms, and of each kind the best comes first."""
    fit, options, control = solution.fit, solution.options, solution.control
    wrong = fit.outliers & fit.used
    if wrong.any():
        ids = tuple(control.ids[row] for row in np.flatnonzero(wrong))
        rest = np.flatnonzero(fit.used & ~wrong)[:: len(wrong) // _MOST_PAIRS + 1]
        with suppress(DatumFitError):
            misses = solve(control.take(rest), solution.recipe, options).fit.cross_validated
            yield _Candidate(Change.LEAVE_OUT, options, misses, ids)
    with_geoids = []
    for path in geoids if own.vertical is not None and not options.geoid else ():
        with suppress(DatumFitError):
            chosen = replace(options, geoid=path)
            misses = with_options(solution, chosen).cross_validated
            with_geoids.append(_Candidate(Change.GEOID, chosen, misses, luck=_LUCK))
    yield from sorted(with_geoids, key=lambda each: _error(each.misses or own))
    if options.distortion is not Distortion.NONE:
        return
    # A share of very many pairs may lack the worst, and then flatters every model.
    shared = with_options(solution, options)
    if shared.cross_validated and _error(shared.cross_validated) > _CLEARLY * _error(own):
        for model, other in ranking(solution).items():
            chosen = replace(options, model=model, scale=None)
            is_simpler = other.degrees_of_freedom > shared.degrees_of_freedom
            coordinates = other.used.sum() * (2 + (other.control.vertical is not None))
            luck = _LUCK * (1 + is_simpler) * coordinates / max(other.degrees_of_freedom, 1)
            yield _Candidate(Change.MODEL, chosen, other.cross_validated, luck=luck)
    if any(warning.code == "distortion" for warning in solution.parameters.warnings):
        corrected = replace(options, distortion=Distortion.COLLOCATION)
        misses = cross_validated_with(fit, Distortion.COLLOCATION)
        yield _Candidate(Change.CORRECTION, corrected, misses)


def _gain(solution: Solution, own: Misses, candidate: _Candidate) -> Advice | None:
    """The advice, if the candidate is clearly better in plan or in height, and worse in neither."""
    new, control = candidate.misses, solution.control
    if new is None or (new.horizontal is None) != (own.horizontal is None):
        return None
    # A 2D model keeps heights, which is right only where they are the same already.
    if (new.vertical is None) != (own.vertical is None) and not (
        new.vertical is None and np.array_equal(control.source[:, 2], control.target[:, 2])
    ):
        return None
    errors = {
        Part.PLAN: (own.horizontal or 0, new.horizontal or 0),
        Part.HEIGHT: (own.vertical or 0, new.vertical or 0),
    }
    if all(now >= _CLEARLY * old for old, now in errors.values()):
        return None
    counted = counted_axes(solution)[solution.fit.used].sum(axis=0)
    counts = {Part.PLAN: 2 * counted[0], Part.HEIGHT: counted[2]}
    shares = {part: _CLEARLY * math.exp(-candidate.luck / max(n, 1)) for part, n in counts.items()}
    gains = [p for p, (old, now) in errors.items() if now < min(shares[p] * old, old - _NOTHING)]
    is_worse = any(now > old / _CLEARLY**2 + _NOTHING for p, (old, now) in errors.items())
    if not gains or is_worse or _error(new) >= _error(own):
        return None
    part = Part.BOTH if len(gains) > 1 or seems_geocentric(solution) else gains[0]
    before, after = errors.get(part, (_error(own), _error(new)))
    return Advice(candidate.change, candidate.options, candidate.off, before, after, part)


def _error(misses: Misses) -> float:
    return math.hypot(misses.horizontal or 0, misses.vertical or 0)

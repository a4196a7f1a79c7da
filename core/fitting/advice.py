"""Other choices that are clearly better on this control, and by how much."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...solver import DatumFitError, Fit, HeightModel, Model
from ...solver.choices import Choice, Distortion
from ...solver.result import Misses, cross_validated_with
from ..control.pairs import FitOptions
from ..promise import Answer
from .comparison import ranking, solved_with
from .curvature import curvature_doubt, curved
from .level import seems_geocentric
from .residuals import counted_axes
from .solution import Solution, solve
from .verdict import FEWEST, Basis, judge

_CLEARLY = 0.7  # of the cross-validated error
_NOTHING = 0.001  # metres that are no gain
# Among a few points some other choice wins by luck, above all a simpler model or one with little
# redundancy, so it must win by more. An outlier or a distortion has passed a test already.
_LUCK = 7
_MOST_PAIRS = 50_000  # which stand for more
_MISREAD = {"mirrored", "unit-scale", "degrees", "packed-degrees"}  # which a model could cover up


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

    `before` and `after` are the cross-validated errors in metres, in the `part` that gains. A
    model `settles` the job where it passes the tolerances, or follows the Earth as the site does.
    """

    change: Change
    options: FitOptions
    off: tuple[str, ...]
    before: float
    after: float
    part: Part = Part.BOTH
    settles: bool = False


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
    codes = {warning.code for warning in solution.warnings}
    if codes & _MISREAD:
        return []
    found = _clearly_better(solution, geoids)
    first = found[0] if found else None
    if first and first.change is not Change.MODEL and "curvature" not in codes:
        return found
    settling = _settling(solution, "curvature" in codes, first)
    return [settling, *(a for a in found if a.change is not Change.MODEL)] if settling else found


def _settling(solution: Solution, is_curved: bool, best: Advice | None) -> Advice | None:
    """A model that passes where this one fails, or the one that follows the Earth's curve."""
    verdict, options = judge(solution), solution.options
    # Other models are tried without the check points, so they cannot answer those.
    fails = any(
        p.fails and p.basis is not Basis.CHECKS for p in (verdict.horizontal, verdict.vertical)
    )
    if not (is_curved or fails) or options.distortion is not Distortion.NONE:
        return None
    ranked = [] if best is None else [best.options]
    ranked += [curved(options, heights) for heights in (HeightModel.SHIFT, HeightModel.PLANE)]
    if not is_curved:
        ranked += [replace(options, model=m, scale=None) for m in ranking(solution)]
    found = []
    for chosen in ranked[-2:] if is_curved else ranked:
        with suppress(DatumFitError):
            other = replace(solved_with(solution, chosen), demands=solution.demands)
            if not is_curved and curvature_doubt(other, solution.demands):
                continue
            new = judge(other)
            parts = new.horizontal, new.vertical
            within = all(
                p.bound is not None and p.bound <= p.tolerance for p in parts if p.tolerance
            )
            # A model that can bend passes by luck too easily.
            is_sure = new.answer is Answer.MEETS or not other.recipe.model.is_affine
            if is_curved or (within and is_sure and new.doubt is None):
                found.append((chosen, new))
    if not found:
        return None
    if is_curved:  # the shift, unless the plane is clearly better
        shift, plane = (each.vertical.rms or math.inf for _, each in (found[0], found[-1]))
        found = found[-1:] if plane < _CLEARLY * shift else found
    chosen, new = found[0]
    in_height = is_curved or not verdict.horizontal.fails
    before, after = (
        (each.vertical if in_height else each.horizontal).rms or 0 for each in (verdict, new)
    )
    part = Part.HEIGHT if in_height else Part.PLAN
    return Advice(Change.MODEL, chosen, (), before, min(before, after), part, settles=True)


def _clearly_better(solution: Solution, geoids: Sequence[str]) -> list[Advice]:
    own = solution.fit.cross_validated
    if own is None or own.count < FEWEST or _error(own) < _NOTHING:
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
            misses = solved_with(solution, chosen).fit.cross_validated
            with_geoids.append(_Candidate(Change.GEOID, chosen, misses, luck=_LUCK))
    yield from sorted(with_geoids, key=lambda each: _error(each.misses or own))
    if options.distortion is not Distortion.NONE:
        return
    # A share of very many pairs may lack the worst, and then flatters every model.
    shared = solved_with(solution, options).fit
    if shared.cross_validated and _error(shared.cross_validated) > _CLEARLY * _error(own):
        for chosen, other in _models(solution):
            is_simpler = other.degrees_of_freedom > shared.degrees_of_freedom
            coordinates = other.used.sum() * (2 + (other.control.vertical is not None))
            luck = _LUCK * (1 + is_simpler) * coordinates / max(other.degrees_of_freedom, 1)
            yield _Candidate(Change.MODEL, chosen, other.cross_validated, luck=luck)
    if any(warning.code == "distortion" for warning in solution.parameters.warnings):
        corrected = replace(options, distortion=Distortion.COLLOCATION)
        misses = cross_validated_with(fit, Distortion.COLLOCATION)
        yield _Candidate(Change.CORRECTION, corrected, misses)


def _models(solution: Solution) -> Iterator[tuple[FitOptions, Fit]]:
    """The best first, and a site calibration with each of its height models."""
    options = replace(solution.options, scale=None)
    for model, fit in ranking(solution).items():
        found = [(replace(options, model=model), fit)]
        if model is Model.SITE_CALIBRATION:
            (heights,) = set(HeightModel) - {options.height_model}
            with suppress(DatumFitError):
                chosen = curved(options, heights)
                found.append((chosen, solved_with(solution, chosen).fit))
        yield from sorted(found, key=lambda each: _error(each[1].cross_validated or fit.control))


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

"""Whether a fit is good enough for the job. docs/verdict.md gives the rules."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...solver import FitWarning
from ...solver.arrays import Floats
from ...solver.choices import Choice
from ...solver.precision.distributions import chi_squared_tail, f_tail
from ...solver.precision.evidence import Evidence, likeness
from ...solver.precision.forecast import TO_95
from ...solver.result import assessment_of
from ..promise import Answer, Demands, Promise
from .coverage import area_places
from .level import errors_at
from .residuals import check_rows, counted_axes
from .solution import Solution

FEWEST = 5  # control or check points whose misses alone can vouch for other places
# An answer must be likely, and the truth beyond the margin on the other side must be unlikely.
_LIKELY = {Answer.MEETS: 0.90, Answer.FAILS: 0.85}
_MARGIN, _UNLIKELY = 1.25, 0.04
_UNLIKELY_IF_PICKED = 0.025  # each model that could have been picked has its own chance of luck
_AT_ODDS = 0.025  # the chance below which check points and control tell different stories
_BY_FAR = 0.001  # the same for a few check points, which then overrule all the control
_MOST_MORE = 30  # marks
_ROUNDING = 1e-6  # metres
# With any of these, small misses at the control do not vouch for other places.
_UNSOUND = (
    *("mirrored", "reflection", "unit-scale", "ambiguous-match", "collinear", "weak-geometry"),
    *("undetermined", "unsettled", "folded", "poor-fit", "degrees", "crs", "packed-degrees"),
    "curvature",
)


class Basis(Choice):
    """What an error to expect rests on."""

    RESIDUALS = "residuals"
    STATED = "stated"  # those, and the standard deviations
    CHECKS = "checks"


class Estimate(NamedTuple):
    """A variance, and the degrees of freedom behind it."""

    variance: float
    freedom: float

    def chance_within(self, rms: float) -> float:
        """How likely it is that the true RMS is no more than this."""
        if not self.freedom or not math.isfinite(self.variance):
            return 0.0 if self.freedom else 0.5
        return chi_squared_tail(self.freedom * self.variance / rms**2, self.freedom)


@dataclass(frozen=True)
class Finding:
    """For the plan or the height, in metres. `rms` and `bound` are None where nothing tells them.

    `chance` is that of the tolerance being met. `more` is about how many further marks would
    settle an open answer, or None if very many would not. `at_area` says that the error is that of
    the work area's worst place, and `crowded` that the answer is open since marks stand together.
    """

    tolerance: float
    answer: Answer
    rms: float | None = None
    bound: float | None = None
    basis: Basis = Basis.RESIDUALS
    chance: float | None = None
    more: int | None = None
    at_area: bool = False
    crowded: bool = False

    @property
    def fails(self) -> bool:
        """Whether there is evidence that the tolerance is not met."""
        return self.answer is Answer.FAILS


@dataclass(frozen=True, eq=False)
class Verdict:
    """`doubt` is a warning that overrules the residuals."""

    horizontal: Finding
    vertical: Finding
    doubt: FitWarning | None
    promise: Promise

    @property
    def answer(self) -> Answer:
        """For both tolerances together."""
        return self.promise.answer


def judge(solution: Solution) -> Verdict:
    """Each of `meets` and `fails` needs evidence, under every reading of the residuals."""
    assessment, demands = assessment_of(solution.fit), solution.demands
    forecast, parts = assessment.readings[0].forecast, []
    checks = errors_at(solution, check_rows(solution))
    counts = counted_axes(solution)[solution.fit.used].sum(axis=0)[[0, 2]].tolist()
    own = _variances(solution, assessment.readings, demands)
    unlikely = _UNLIKELY_IF_PICKED if solution.was_close_choice else _UNLIKELY
    factors = np.ones(2)
    for index, (tolerance, check) in enumerate(
        zip(vars(demands.tolerances).values(), (checks.plan, checks.height))
    ):
        basis = Basis.STATED if assessment.stated[index] else Basis.RESIDUALS
        inside, worst = ([row[kind][index] for row in own] for kind in (0, 1))
        vouches = counts[index] >= FEWEST or basis is Basis.STATED
        if check.rms is not None:
            seen = Estimate(check.rms**2, (2 - index) * _check_count(solution, check.count))
            merged = [_with_checks(each, seen, check.count, vouches) for each in inside]
            if merged[0] != inside[0]:
                ratios = [_ratio(new, old) for new, old in zip(merged, inside)]
                worst = [
                    Estimate(new.variance * (_ratio(far, old) if demands.area else 1), new.freedom)
                    for new, old, far in zip(merged, inside, worst)
                ]
                basis, factors[index] = Basis.CHECKS, ratios[0]
                inside, vouches = merged, vouches or check.count >= FEWEST
        lacking = 0 if vouches else FEWEST - counts[index]
        found = _finding(tolerance, index, worst, lacking, unlikely)
        at_area = worst[0].variance > inside[0].variance
        parts.append(replace(found, basis=basis, at_area=at_area))
    doubt = next((w for w in solution.warnings if w.code in _UNSOUND), None)
    answers = {part.answer for part in parts if part.tolerance} or {parts[0].answer}
    answer = Answer.UNKNOWN if doubt or Answer.UNKNOWN in answers else max(answers)
    answer = Answer.FAILS if Answer.FAILS in answers else answer
    return Verdict(parts[0], parts[1], doubt, Promise(demands, answer, forecast.scaled(factors)))


def _variances(
    solution: Solution, readings: Sequence[Evidence], demands: Demands
) -> list[list[list[Estimate]]]:
    """For each reading: inside the control, and at the worst place; each in plan and in height."""
    found = []
    for reading in readings:
        inside: Floats = reading.forecast.inside
        worst = inside
        if demands.area:
            places = area_places(solution, reading.forecast, demands.area)
            worst = np.maximum(inside, reading.forecast.variances(places).max(axis=0))
        freedom = np.where(np.isnan(inside), 0, reading.freedom).tolist()
        found.append([list(map(Estimate, each.tolist(), freedom)) for each in (inside, worst)])
    return found


def _ratio(new: Estimate, old: Estimate) -> float:
    return new.variance / old.variance if 0 < old.variance < math.inf else 1.0


def _check_count(solution: Solution, count: int) -> float:
    """How many separate marks the check points are worth."""
    places = solution.target[check_rows(solution)][:500]
    forecast = assessment_of(solution.fit).readings[0].forecast.after(solution.fit.transform)
    alike = likeness(forecast.places(places), assessment_of(solution.fit).radius / 2)
    return count * len(places) / float(np.sum(alike**2)) if count < 500 else count


def _with_checks(own: Estimate, seen: Estimate, count: int, vouches: bool) -> Estimate:
    """Enough check points add to the residuals, or overrule them. Even one can show them wrong."""
    if not own.freedom or not 0 < own.variance < math.inf:
        return seen if count >= FEWEST or seen.variance > _ROUNDING**2 else own
    chance = f_tail(seen.variance / own.variance, seen.freedom, own.freedom)
    if chance < (_AT_ODDS if count >= FEWEST else _BY_FAR) and seen.variance > _ROUNDING**2:
        return seen
    if count < FEWEST:
        return own
    if chance > 1 - _AT_ODDS or not vouches:
        return seen
    freedom = own.freedom + seen.freedom
    return Estimate((own.variance * own.freedom + seen.variance * seen.freedom) / freedom, freedom)


def _finding(
    tolerance: float, index: int, own: list[Estimate], lacking: int, unlikely: float
) -> Finding:
    """`lacking` is how many marks short of vouching for anything the control is."""
    if own[0].freedom < (2 if lacking else 0.5):
        return Finding(tolerance, Answer.UNKNOWN, more=max(lacking, 1))
    rms = math.sqrt(own[0].variance)
    known = Finding(tolerance, Answer.NO_TOLERANCE, rms, float(TO_95[index]) * rms)
    if not tolerance:
        return replace(known, answer=Answer.UNKNOWN, more=lacking) if lacking else known
    limit = tolerance / float(TO_95[index])
    decide = partial(_answer, limit=limit, unlikely=unlikely)
    answer = decide(own)
    if answer is Answer.MEETS and lacking:
        answer = Answer.UNKNOWN
    chance = float(np.mean([each.chance_within(limit) for each in own]))
    if answer is not Answer.UNKNOWN:
        return replace(known, answer=answer, chance=chance)
    # Further marks are taken to be well spread, and to miss as these do.
    least = min(each.freedom for each in own)
    settled = (
        more
        for more in range(max(lacking, 1), _MOST_MORE + 1)
        if decide([Estimate(own[0].variance, least + (2 - index) * more)]) is not answer
    )
    crowded = not lacking and decide(own[:1]) is not answer
    return replace(known, answer=answer, chance=chance, more=next(settled, None), crowded=crowded)


def _answer(estimates: Sequence[Estimate], limit: float, unlikely: float) -> Answer:
    def chances(rms: float) -> list[float]:
        return [each.chance_within(rms) for each in estimates]

    if (
        min(chances(limit)) >= _LIKELY[Answer.MEETS]
        and min(chances(limit * _MARGIN)) >= 1 - unlikely
    ):
        return Answer.MEETS
    if (
        max(chances(limit)) <= 1 - _LIKELY[Answer.FAILS]
        and max(chances(limit / _MARGIN)) <= unlikely
    ):
        return Answer.FAILS
    return Answer.UNKNOWN

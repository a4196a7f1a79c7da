"""Sorting a fit's residuals into noise, distortion and blunders."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Indices
from ..choices import Distortion
from ..distortion import detection
from ..distortion.collocation import Collocation
from ..distortion.covariance import Covariance, estimate_covariance
from ..distortion.samples import Samples, plan_of, samples_of
from ..errors import DatumFitError
from ..estimation.adjustment import Adjustment, adjust
from ..precision.variance_components import GROUPS, Noise, by_group, levelled, negligible
from .outliers import FALSE_ALARMS, PointTest

# The evidence for distortion, as twice the logarithm of a likelihood ratio, that it takes to
# warn of it, and to allow for it in tests, predictions and a correction.
CERTAIN, _LIKELY = 12.0, 5.0
_GROSS = 15  # times the RMS of the points that agree best, which no distortion reaches
_FEW = 60  # points among which a faint pattern is worth the search
_SAMPLE = 1200  # points that stand for many more


@dataclass(frozen=True, eq=False)
class Screening:
    """`clean` is the fit without the outliers. `sample` is the whole fit, or that of a few of many.

    `covariances` has the distortion in plan and in height, or None where there is none.
    """

    clean: Adjustment
    sample: Adjustment
    covariances: tuple[Covariance | None, ...]


def screen(whole: Adjustment) -> Screening:
    """Test the points against the rest, or, where there is distortion, against their neighbours."""
    level = levelled(whole)
    test = PointTest(int(np.count_nonzero(whole.rows)), negligible(whole))
    few, chosen = _sample(level)
    plain = test.without_outliers(few)
    patterned = [_is_patterned(plain, few.rows, g, m) for g, m in zip(GROUPS, test.negligible)]
    rows: Flags | None = None
    covariances: tuple[Covariance | None, ...] = (None, None)
    if any(patterned):
        rows, covariances = _among_distortion(whole, plain, patterned, test)
    if rows is None:
        rows = plain.rows if few is level else _beyond_sample(level, plain, chosen, test)
    try:
        clean = whole if np.array_equal(rows, whole.rows) else adjust(whole.problem, rows)
    except DatumFitError:  # the fit cannot do without them
        clean = whole
    return Screening(clean, whole if few is level else _sample(whole)[0], covariances)


def _sample(whole: Adjustment) -> tuple[Adjustment, Indices]:
    """A fit of a bounded number of the points, and their rows."""
    rows = np.flatnonzero(whole.rows) if len(whole.rows) > 2 * _SAMPLE else None
    if rows is None:
        return whole, np.arange(len(whole.rows))
    rows = rows[np.sort(np.random.default_rng(0).choice(len(rows), min(_SAMPLE, len(rows)), False))]
    try:
        return adjust(whole.problem.take(rows), whole.rows[rows]), rows
    except DatumFitError:  # the model hangs on a few of the points
        return whole, np.arange(len(whole.rows))


def _beyond_sample(
    whole: Adjustment, sample: Adjustment, chosen: Indices, test: PointTest
) -> Flags:
    """Hold all the points against the sample's fit, and test the few suspects in full."""
    noise, problem = Noise(sample), whole.problem
    limits = test.limits(noise.squares[None], noise.freedom)[0] * (2, 1)
    if whole.is_closed:
        misses = problem.local(problem.target - sample.transform.apply(problem.source))
        misses *= misses
        squares = by_group(misses) * problem.weights[:, None]
    else:
        misses = problem.target - sample.transform.apply(problem.source)
        squares = by_group(np.einsum("nij,nj->ni", whole.whiteners, misses) ** 2)
    rows = whole.rows & (squares[:, 0] <= limits[0]) & (squares[:, 1] <= limits[1])
    rows[chosen[~sample.rows]] = False
    try:
        return test.take_back(whole, rows).rows
    except DatumFitError:
        return whole.rows


def _is_patterned(fit: Adjustment, rows: Flags, group: slice, negligible: float) -> bool:
    """Whether a covariance is worth estimating."""
    if np.count_nonzero(rows & fit.problem.trusted[:, group.start]) < detection.FEWEST:
        return False
    samples = samples_of(fit, plan_of(fit), group, rows).merged()
    usual = np.quantile(np.linalg.norm(samples.values, axis=1), 0.75)
    if usual <= negligible or len(samples) < detection.FEWEST:
        return False
    asked = fit.problem.survey.distortion is not Distortion.NONE
    return asked or detection.likeness(samples) > (1.0 if len(samples) <= _FEW else 2.5)


def _among_distortion(
    whole: Adjustment, plain: Adjustment, patterned: list[bool], test: PointTest
) -> tuple[Flags | None, tuple[Covariance | None, ...]]:
    """The points that fit their neighbours, and the covariances; no rows without distortion."""
    plan, rows = plan_of(whole), whole.rows.copy()
    usual = math.sqrt(plain.problem.squares(plain.residuals, plain.rows / plain.rows.sum()))
    # The first look is under the plain search's solution, which gross blunders have not bent.
    residuals = whole.problem.target - plain.transform.apply(whole.problem.source)
    for group in GROUPS:
        samples = samples_of(whole, plan, group, whole.rows, residuals)
        if len(samples) >= detection.FEWEST:
            far_out = np.linalg.norm(samples.values, axis=1) > _GROSS * usual
            rows[samples.rows[far_out | detection.gross(samples)]] = False
    for _ in range(2):
        try:
            fit = adjust(whole.problem, rows)
        except DatumFitError:
            return None, (None, None)
        sets = [samples_of(fit, plan, group, whole.rows) for group in GROUPS]
        covariances = [
            _evident(samples.take(rows[samples.rows])) if wanted else None
            for samples, wanted in zip(sets, patterned)
        ]
        if not any(covariances):
            return None, (None, None)
        before, rows = rows, whole.rows.copy()
        for index, (samples, covariance) in enumerate(zip(sets, covariances)):
            if covariance is not None:
                field = Collocation(samples, covariance)
                found = detection.blunders(field, FALSE_ALARMS[index], test.negligible[index])
                rows[samples.rows[found]] = False
            elif len(samples):
                rows[samples.rows[_far_out(samples, index, test)]] = False
        if np.count_nonzero(before != rows) <= 0.002 * len(rows):
            break
    return rows, tuple(covariances)


def _evident(samples: Samples) -> Covariance | None:
    found = estimate_covariance(samples.merged())
    return found if found.evidence >= _LIKELY else None


def _far_out(samples: Samples, group: int, test: PointTest) -> Flags:
    """The blunders in a group that has noise alone, while the other group is distorted."""
    lengths = np.linalg.norm(samples.values, axis=1)
    figures = lengths**2 / samples.values.shape[1] / samples.looseness
    usual = figures[figures <= 30 * np.median(figures)]
    freedom = np.zeros(2)
    freedom[group] = max((len(usual) - 3) * samples.values.shape[1], 0)
    squares = np.full((1, 2), usual.sum() * samples.values.shape[1])
    return (figures > test.limits(squares, freedom)[0, group]) & (lengths > test.negligible[group])

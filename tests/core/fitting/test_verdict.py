"""The verdict and its words, on control whose noise is known."""

import numpy as np
import pytest

from datumfit.core.fitting.advice import advise
from datumfit.core.fitting.estimate import held_to
from datumfit.core.fitting.verdict import Basis, judge
from datumfit.core.promise import Answer, Demands, Tolerances
from datumfit.formats.report.answer import statement
from datumfit.solver import DatumFitError, Role, Use
from datumfit.tools.verdict_table import simulated_shares
from support.layers import EXAMPLES, read_pairs
from support.solutions import site, solved

LOOSE = (0.05, 0.1)


def judged(solution, tolerances=LOOSE):
    return judge(held_to(solution, Demands(Tolerances(*tolerances))))


def said(solution, tolerances=LOOSE):
    solution = held_to(solution, Demands(Tolerances(*tolerances)))
    return statement(solution, advise(solution))


def with_checks(count, checks, miss):
    source, target = site(1, count + checks)
    target[count:] += miss
    return solved(source, target, roles=[Role.CONTROL] * count + [Role.CHECK] * checks)


@pytest.mark.parametrize("count", [90, 1500])
def test_the_bounds_hold_95_percent_of_new_points(count):
    source, target = site(2, 5500)
    solution = solved(source[:count], target[:count])
    verdict = judged(solution)
    misses = target[1500:] - solution.parameters.chain.apply(source[1500:])
    inside = (
        np.mean(np.hypot(*misses[:, :2].T) < verdict.horizontal.bound),
        np.mean(np.abs(misses[:, 2]) < verdict.vertical.bound),
    )
    assert inside == pytest.approx((0.95, 0.95), abs=0.02 if count > 100 else 0.04)


def test_a_shift_alone_has_the_textbook_error_and_chance():
    """For a mean of n, a new value misses by s·√(1 + 1/n), and (n − 1)·s²/σ² is χ²."""
    source = np.array([[0, 0, 0], [9, 0, 0], [0, 9, 0], [9, 9, 0], [4, 5, 0.0]]) * 100
    errors = np.array([0.01, -0.02, 0.015, 0, -0.005])
    expected = errors.std(ddof=1) * np.sqrt(1 + 1 / 5)
    solution = solved(source, source + np.outer(errors, (0, 0, 1)), model="translation")
    found = judged(solution, (0, 1.96 * expected)).vertical
    assert (found.rms, found.chance) == pytest.approx((expected, 3 * np.exp(-2)), rel=1e-3)


@pytest.mark.long
@pytest.mark.parametrize(("count", "layout"), [(8, "spread"), (6, "clustered, strained")])
def test_answers_are_seldom_wrong_and_mostly_given(count, layout):
    """A short run of the simulation in docs/verdict.md, with room for its own scatter."""
    found = simulated_shares(120, count, layout)
    assert found[:, :2].max() < 0.09 and (layout != "spread" or found[:, 2:].min() > 0.84)


@pytest.mark.parametrize(
    ("tolerances", "answer", "headline", "step"),
    [
        ((0.05, 0.1), "meets", "Meets 0.05 m in plan and 0.1 m in height", "Transform your data."),
        ((0.005, 0.1), "fails", "Fails 0.005 m in plan", "Measure the control more precisely"),
        ((0, 0.01), "fails", "Fails 0.01 m in height", "Measure the control more precisely"),
        ((0, 0), "no-tolerance", "No tolerance given", "Give the job's tolerance."),
    ],
)
def test_each_answer(tolerances, answer, headline, step):
    found = said(solved(*site(1, 30)), tolerances)
    assert (found.verdict.answer, found.headline) == (answer, headline)
    assert found.step.startswith(step) and found.reason.startswith("Inside the control, expect")


@pytest.mark.parametrize(("share", "leaning"), [(1.25, "meeting"), (0.85, "failing")])
def test_between_the_two_it_says_which_way_it_leans_and_what_would_settle_it(share, leaning):
    solution = solved(*site(3, 6))
    found = said(solution, (share * judged(solution).horizontal.bound, 0))
    assert found.verdict.answer is Answer.UNKNOWN and found.headline.startswith("Undecided")
    assert f"leans to {leaning}" in found.reason and "would settle it" in found.step


def test_twins_do_not_vouch_for_each_other():
    source, target = site(4, 3, noise=0)
    source = np.repeat(source, 2, axis=0) + np.tile([[0, 0, 0], [6, 5, 0]], (3, 1))
    target = source + np.random.default_rng(0).normal(0, 0.002, source.shape)
    found = said(solved(source, target), (0, 0.03))
    assert found.verdict.answer is Answer.UNKNOWN and "close together" in found.reason


@pytest.mark.parametrize("count", [3, 4])
def test_few_points_vouch_for_nothing_on_their_own(count):
    found = said(solved(*site(1, count, noise=0)))
    assert found.verdict.answer is Answer.UNKNOWN and "mark" in found.step


@pytest.mark.parametrize("count", [3, 4])
def test_standard_deviations_are_evidence_where_the_residuals_agree(count):
    source, target = site(1, count, noise=0.002)
    found = said(solved(source, target, sigma=0.002), (0.03, 0.03))
    assert found.verdict.answer is Answer.MEETS and "stated standard deviations" in found.reason
    source, target = site(1, count, noise=0.012)
    assert judged(solved(source, target, sigma=0.002), (0.03, 0.03)).answer is not Answer.MEETS


def test_few_heights_vouch_for_no_height():
    solution = solved(*site(1, 12), uses=[Use.FULL] * 3 + [Use.POSITION] * 9)
    assert judged(solution).answer is Answer.UNKNOWN
    assert judged(solution, (0.05, 0)).answer is Answer.MEETS
    assert "too few heights" in said(solution).reason


def test_a_2d_fit_cannot_meet_a_vertical_tolerance():
    found = said(solved(*(points[:, :2] for points in site(1, 12))))
    assert found.verdict.answer is Answer.UNKNOWN and "has no heights" in found.reason


def test_enough_check_points_decide_in_place_of_too_little_control():
    verdict = judged(with_checks(4, 6, 0), (0.2, 0.5))
    assert verdict.answer is Answer.MEETS and verdict.horizontal.basis is Basis.CHECKS


def test_one_check_point_can_fail_a_fit_but_not_by_chance():
    found = said(with_checks(30, 1, (0.3, 0, 0)))
    assert found.verdict.answer is Answer.FAILS and "Check the check points" in found.step
    unlucky = with_checks(30, 1, 0)
    unlucky = with_checks(30, 1, (0.026, 0, 0) - unlucky.residuals[30])
    assert judged(unlucky, (0.03, 0)).answer is Answer.MEETS


def test_small_residuals_do_not_vouch_for_a_mirror_image():
    source = site(1, 10)[0] * (1, 1, 0)
    found = said(solved(source, source[:, [1, 0, 2]]))
    assert found.verdict.answer is Answer.UNKNOWN and found.step == "Swap X and Y on one side."


def test_geocentric_coordinates_have_the_same_plan_and_height_with_no_crs():
    _, source, target = read_pairs(EXAMPLES / "stuttgart.csv")
    bare, stated = (judged(solved(source, target, (c, c))) for c in ("", "EPSG:4978"))
    assert (bare.horizontal.rms, bare.vertical.rms) == pytest.approx(
        (stated.horizontal.rms, stated.vertical.rms), rel=0.01
    )


@pytest.mark.parametrize("value", [-1, np.nan, np.inf])
def test_a_tolerance_is_a_length(value):
    with pytest.raises(DatumFitError, match="vertical tolerance"):
        Tolerances(0.1, value)

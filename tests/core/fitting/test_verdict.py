"""The verdict and its sentence, on control whose noise is known."""

import numpy as np
import pytest

from datumfit.core.fitting.advice import advise
from datumfit.core.fitting.verdict import Answer, Tolerances, judge
from datumfit.formats.report.answer import verdict_sentence
from datumfit.solver import DatumFitError, Role, Use
from support.layers import EXAMPLES, read_pairs
from support.solutions import site, solved

LOOSE = Tolerances(0.05, 0.1)


def sentence(solution, tolerances=LOOSE):
    return verdict_sentence(solution, judge(solution, tolerances), advise(solution))


def with_checks(count, checks, miss):
    source, target = site(1, count + checks)
    target[count:] += miss
    return solved(source, target, roles=[Role.CONTROL] * count + [Role.CHECK] * checks)


def test_the_bounds_hold_95_percent_of_new_points():
    source, target = site(2, 5500)
    solution = solved(source[:1500], target[:1500])
    verdict = judge(solution, LOOSE)
    misses = target[1500:] - solution.parameters.chain.apply(source[1500:])
    inside = (
        np.mean(np.hypot(*misses[:, :2].T) < verdict.horizontal.bound),
        np.mean(np.abs(misses[:, 2]) < verdict.vertical.bound),
    )
    assert inside == pytest.approx((0.95, 0.95), abs=0.02)


@pytest.mark.parametrize(
    ("tolerances", "answer", "start", "end"),
    [
        ((0.05, 0.1), "meets", "The fit meets the tolerance of 0.05 m in plan and 0.1 m", "data."),
        ((0.005, 0.1), "fails", "The fit fails the tolerance of 0.005 m in plan (", "area."),
        ((0, 0.01), "fails", "The fit fails the tolerance of 0.01 m in height (", "area."),
        ((0, 0), "no-tolerance", "Inside the control, expect an error of 0.01", "tolerance."),
    ],
)
def test_each_answer(tolerances, answer, start, end):
    solution, tolerances = solved(*site(1, 30)), Tolerances(*tolerances)
    said = sentence(solution, tolerances)
    assert judge(solution, tolerances).answer == answer
    assert said.startswith(start) and said.endswith(end) and ". " not in said


@pytest.mark.parametrize("count", [3, 4])
def test_few_points_vouch_for_nothing(count):
    solution = solved(*site(1, count, noise=0))
    assert judge(solution, LOOSE).answer is Answer.UNKNOWN
    assert sentence(solution).startswith("There are too few points")


def test_few_heights_vouch_for_no_height():
    solution = solved(*site(1, 12), uses=[Use.FULL] * 4 + [Use.POSITION] * 8)
    assert judge(solution, LOOSE).answer is Answer.UNKNOWN
    assert judge(solution, Tolerances(0.05)).answer is Answer.MEETS
    assert "too few heights" in sentence(solution)


def test_a_2d_fit_cannot_meet_a_vertical_tolerance():
    solution = solved(*(points[:, :2] for points in site(1, 12)))
    assert judge(solution, LOOSE).answer is Answer.UNKNOWN
    assert "meets the tolerance in plan, but has no heights" in sentence(solution)


def test_enough_check_points_decide_in_place_of_too_little_control():
    verdict = judge(with_checks(4, 6, 0), Tolerances(0.2, 0.5))
    assert verdict.answer is Answer.MEETS and verdict.by_check


def test_one_check_point_can_fail_a_fit_but_not_by_chance():
    assert judge(with_checks(30, 1, (0.3, 0, 0)), LOOSE).answer is Answer.FAILS
    assert "check the check points" in sentence(with_checks(30, 1, (0.3, 0, 0)))
    unlucky = with_checks(30, 1, 0)
    unlucky = with_checks(30, 1, (0.026, 0, 0) - unlucky.residuals[30])
    assert judge(unlucky, Tolerances(0.03)).answer is Answer.MEETS


def test_small_residuals_do_not_vouch_for_a_mirror_image():
    source = site(1, 10)[0] * (1, 1, 0)
    solution = solved(source, source[:, [1, 0, 2]])
    assert judge(solution, LOOSE).answer is Answer.UNKNOWN
    assert sentence(solution).endswith("swap X and Y on one side.")


def test_geocentric_coordinates_have_the_same_plan_and_height_with_no_crs():
    _, source, target = read_pairs(EXAMPLES / "stuttgart.csv")
    bare, stated = (judge(solved(source, target, (c, c)), LOOSE) for c in ("", "EPSG:4978"))
    assert (bare.horizontal.rms, bare.vertical.rms) == pytest.approx(
        (stated.horizontal.rms, stated.vertical.rms), rel=0.01
    )


@pytest.mark.parametrize("value", [-1, np.nan, np.inf])
def test_a_tolerance_is_a_length(value):
    with pytest.raises(DatumFitError, match="vertical tolerance"):
        Tolerances(0.1, value)

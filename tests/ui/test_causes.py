"""Warnings gathered by their cause."""

import random

import pytest

from datumfit.solver import FitWarning
from datumfit.solver.reliability import doubts
from datumfit.ui.causes import causes

TOO_LARGE = doubts.global_test(9.0)


def slip(id_):
    return doubts.mistyped(id_, ["X"])


def leading(warnings, robust=False):
    return [(cause.warning.code, *cause.warning.ids) for cause in causes(warnings, robust)]


def test_a_blunder_is_one_cause_and_its_slip_says_it_all():
    (cause,) = causes([doubts.outliers(["A"], False), slip("A"), TOO_LARGE], False)
    assert cause.warning.code == "outlier" and cause.text == slip("A").message


@pytest.mark.parametrize("slips", ["", "A", "ABC"])
def test_every_outlier_stays_named(slips):
    (cause,) = causes([doubts.outliers(list("ABC"), False), *map(slip, slips)], False)
    assert "A, B, C" in cause.text


def test_a_point_that_was_left_out_says_so_and_explains_no_residuals():
    blunder, rest = causes([doubts.outliers(["A"], True), slip("A"), TOO_LARGE], True)
    assert "were left out" in blunder.text and rest.warning is TOO_LARGE


def test_exchanged_ids_explain_their_own_outliers_alone():
    swap = doubts.swapped_ids("A", "B")
    assert leading([doubts.outliers(list("AB"), False), swap]) == [("swapped-ids", "A", "B")]
    assert leading([doubts.outliers(list("ABC"), False), swap])[0] == ("outlier", "C")


def test_only_a_misreading_that_spoils_the_residuals_explains_a_blunder():
    blunder = doubts.outliers(["A"], False)
    assert leading([doubts.z_in_feet("source"), blunder, TOO_LARGE]) == [("unit-scale",)]
    assert leading([doubts.feet("source"), blunder]) == [("unit-scale",), ("outlier", "A")]


def test_no_warning_is_lost_or_told_twice():
    codes = ["mirrored", "packed-degrees", "poor-fit", "distortion", "curvature", "new", "crs"]
    pool = [FitWarning(code, code) for code in codes]
    pool += [
        doubts.outliers(list("ABC"), False),
        doubts.swapped_ids("A", "B"),
        slip("C"),
        TOO_LARGE,
    ]
    chance = random.Random(0)
    for _ in range(300):
        given = chance.sample(pool, chance.randrange(len(pool)))
        found = causes(given, chance.random() < 0.5)
        told = [warning.code for cause in found for warning in (cause.warning, *cause.explains)]
        assert sorted(told) == sorted(warning.code for warning in given)

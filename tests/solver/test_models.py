"""Every model and kind of weight, against published answers and independent formulas."""

import csv
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from datumfit.solver import DatumFitError, Model, fit
from support.geodesy import codes, rotation
from support.jobs import SITE
from support.layers import read_pairs


def columns(path, *names):
    with open(path, newline="") as file:
        return np.array([[row[name] for name in names] for row in csv.DictReader(file)], float)


def truth(model):
    turn = rotation(*((20, -30, 140) if model.tilts else (0, 0, 140 * (model != "translation"))))
    scale = 1.3 if model.has_scale else 1
    linear = np.diag([scale, scale, scale if model.scales_z else 1]) @ turn
    if model == "site-calibration":
        linear[2, :2] = 1e-3, -2e-3
    return lambda points: points @ linear.T + (5e5, 54e5, 0 if model.is_2d else 40)


@pytest.mark.parametrize("sigma", [None, 0.01])
@pytest.mark.parametrize(("model", "count"), zip(Model, [7, 6, 5, 4, 3, 4, 3, 7]))
def test_each_model_recovers_its_own_kind_and_inverts(model, count, sigma):
    target = truth(model)(SITE)
    result = fit(SITE, target, model=model, source_sigma=sigma, target_sigma=sigma)
    far = SITE * 3 + 50
    assert result.transform.apply(far) == pytest.approx(truth(model)(far), abs=1e-6)
    assert result.transform.inverse().apply(target) == pytest.approx(SITE, abs=1e-6)
    assert result.degrees_of_freedom == 5 * (3 - model.is_2d) - count
    assert np.nansum(result.redundancy) == pytest.approx(result.degrees_of_freedom)
    assert not result.warnings


@pytest.mark.parametrize(("model", "fewest"), zip(Model, [3, 3, 2, 2, 1, 2, 2, 2]))
def test_each_model_works_from_its_fewest_points(model, fewest):
    source = SITE[1 : fewest + 1]
    result = fit(source, truth(model)(source), model=model)
    assert np.abs(result.residuals).max() < 1e-6
    assert (
        (result.sigma0 is None)
        == ("no-redundancy" in codes(result))
        == (not result.degrees_of_freedom)
    )
    assert ("undetermined" in codes(result)) == (model == "site-calibration")
    with pytest.raises(DatumFitError, match="Too few"):
        fit(source[1:], source[1:], model=model)


def test_height_errors_never_move_a_site_calibrations_positions():
    target = SITE + np.random.default_rng(1).normal(size=SITE.shape) * 0.01
    spoiled = target + np.outer([0, 5, 0, -3, 0], (0, 0, 1))
    plan = fit(SITE[:, :2], target[:, :2], model="similarity-2d")
    result = fit(SITE, spoiled, model="site-calibration")
    assert result.transform.apply(SITE)[:, :2] == pytest.approx(plan.transform.apply(SITE[:, :2]))
    design = np.c_[SITE[:, :2], np.ones(5)]
    plane = design @ np.linalg.lstsq(design, (spoiled - SITE)[:, 2], rcond=None)[0]
    assert result.transform.apply(SITE)[:, 2] == pytest.approx(SITE[:, 2] + plane)
    shifted = fit(SITE, spoiled, model="site-calibration", height_model="shift")
    assert shifted.transform.matrix[2] == pytest.approx([0, 0, 1, (spoiled - SITE)[:, 2].mean()])


@given(st.integers(0, 10**6), st.sampled_from(list(Model)))
def test_equal_sigmas_give_the_closed_form(seed, model):
    random = np.random.default_rng(seed)
    target, sigma = (
        truth(model)(SITE) + random.normal(size=SITE.shape) * 0.05,
        random.uniform(0.01, 0.1, 5),
    )
    closed, iterated = (
        fit(SITE, target, sigma**-2, model=model),
        fit(SITE, target, model=model, target_sigma=sigma),
    )
    assert iterated.residuals == pytest.approx(closed.residuals, abs=1e-6)
    assert iterated.sigma0 == pytest.approx(closed.sigma0)


def test_position_only_height_only_check_and_off():
    source = np.vstack([SITE, SITE[1:] * 2 + 7])
    target = source @ rotation(1, -2, 40).T
    target[5:] += [(0, 0, 30), (4, -4, 0), (0.03, 0.04, 0.12), (9, 9, 9)]
    uses = ["full"] * 5 + ["position", "height", "full", "full"]
    result = fit(source, target, uses=uses, roles=["control"] * 7 + ["check", "off"])
    assert result.transform.rotation == pytest.approx(rotation(1, -2, 40), abs=1e-9)
    assert (result.degrees_of_freedom, codes(result)) == (15 + 2 + 1 - 7, [])
    check = result.check
    assert (check.count, check.horizontal, check.vertical, check.largest) == pytest.approx(
        (1, 0.05, 0.12, 0.13)
    )


def test_swiss_transint(shared_data):
    folder = shared_data / "swiss-transint-9"
    ids, source, target = read_pairs(folder / "pairs.csv")
    pivot = np.array([600000, 200000, 0])
    result = fit(
        source - pivot, target - pivot, model="similarity-2d", source_sigma=0.01, target_sigma=0.01
    )
    transform, deviations = result.transform, result.standard_deviations
    gon = 200 / np.pi
    assert transform.translation[:2] == pytest.approx([0.355, 0.490], abs=5e-4)
    assert transform.angles("coordinate-frame")[2] * gon == pytest.approx(0.0000819, abs=5e-8)
    assert (transform.scale - 1) * 1e6 == pytest.approx(-0.3743, abs=1e-4)
    assert result.sigma0 == pytest.approx(1.8061, abs=5e-5)
    found = [
        deviations["tx"] * 1e3,
        deviations["ty"] * 1e3,
        deviations["rz"] * gon * 1e4,
        deviations["scale"] * 1e6,
    ]
    assert found == pytest.approx([86.76, 86.76, 1.04, 1.64], abs=5e-3)
    report = (folder / "TRANSINT.PRN").read_text(encoding="latin-1")
    rows = np.array(
        [re.search(rf"^ {re.escape(id_)} +(.*)", report, re.M)[1].split() for id_ in ids], float
    )
    assert -1000 * result.residuals[:, :2] == pytest.approx(rows[:, 4:6], abs=0.051)
    assert result.redundancy / 2 == pytest.approx(rows[:, 8], abs=0.005)
    published = columns(folder / "published_transformed.csv", "sx", "sy", "tx", "ty")
    assert len(published) == 99
    assert transform.apply(published[:, :2] - pivot[:2]) + pivot[:2] == pytest.approx(
        published[:, 2:], abs=5.1e-4
    )
    assert codes(result) == ["global-test"]


@pytest.mark.parametrize(
    ("options", "suffix", "a", "b"),
    [
        ({"model": "similarity-2d"}, "", 1.000014359, 0.000485377),
        ({"model": "rigid-2d"}, "_scale1", 0.999999882, 0.000485370),
    ],
)
def test_deakin(shared_data, options, suffix, a, b):
    folder = shared_data / "weighted-examples"
    _, source, target = read_pairs(folder / "pairs.csv")
    result = fit(source, target, columns(folder / "pairs.csv", "weight")[:, 0], **options)
    assert result.transform.matrix[0, :2] == pytest.approx([a, b], abs=1e-9)
    points = columns(
        folder / "deakin_published_transformed.csv", "sx", "sy", f"tx{suffix}", f"ty{suffix}"
    )
    assert result.transform.apply(points[:, :2]) == pytest.approx(points[:, 2:], abs=1e-3)


def test_greenfeld(shared_data):
    _, source, target = read_pairs(shared_data / "weighted-examples" / "pairs_greenfeld.csv")
    weighted = fit(source, target, [3, 1, 1], model="similarity-2d").transform
    assert weighted.matrix[:2, 0] == pytest.approx([0.03254935, 4.06528246], abs=1e-8)
    assert weighted.translation[:2] == pytest.approx([670979.997, 223754.901], abs=1e-3)
    plain = fit(source, target, model="similarity-2d")
    assert plain.transform.matrix[:2, 0] == pytest.approx([0.00396, 4.0503], abs=5e-5)
    assert plain.transform.translation[:2] == pytest.approx([670983, 223757], abs=0.5)
    assert plain.sigma0 == pytest.approx(10.27, abs=5e-3)


def test_simil(shared_data):
    path = shared_data / "weighted-examples" / "pairs_simil3d.csv"
    _, source, target = read_pairs(path)
    expected = np.array([[0, 0, 1.5, 3], [-1.5, 0, 0, 7], [0, -1.5, 0, 5]])
    assert fit(source, target).transform.matrix[:3] == pytest.approx(expected, abs=1e-12)
    rigid = fit(source, target, columns(path, "weight")[:, 0], scale=1).transform
    published = [
        (3.604, 6.703, 4.698),
        (5.604, 6.703, 2.698),
        (4.604, 4.703, 1.698),
        (5.604, 3.703, 3.698),
        (6.604, 5.703, 3.698),
    ]
    assert rigid.apply(source) == pytest.approx(np.array(published), abs=5e-4)
    published = [
        (3.4, 6.7, 4.65),
        (5.9, 6.7, 2.15),
        (4.65, 4.2, 0.9),
        (5.9, 2.95, 3.4),
        (7.15, 5.45, 3.4),
    ]
    assert fit(source, target, scale=1.25).transform.apply(source) == pytest.approx(
        np.array(published)
    )


def test_errors_on_both_sides(shared_data):
    path = shared_data / "conformal-textbook" / "pairs.csv"
    _, source, target = read_pairs(path)
    ours, theirs = (columns(path, *(f"sigma_{side}{axis}" for axis in "xyz")) for side in "st")
    assert fit(
        source, target, source_sigma=ours, target_sigma=theirs
    ).transform.scale == pytest.approx(0.9499549354, abs=2e-10)
    assert fit(source, target, target_sigma=theirs).transform.scale == pytest.approx(
        0.9499551394, abs=2e-10
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scale": 0}, "cannot be fixed"),
        ({"scale": 2, "model": "rigid"}, "cannot be fixed"),
        ({"target_sigma": 0}, "is zero"),
        ({"target_sigma": [1, 1, -1, 1, 1]}, "negative or NaN at row 3"),
        ({"source_sigma": [1, 2]}, "have shape"),
        ({"roles": ["control"]}, "1 roles for 5"),
        ({"uses": ["both"] * 5}, "full, position, height"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(DatumFitError, match=message):
        fit(SITE, SITE, **options)

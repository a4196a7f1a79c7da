"""Alarms on unequal noise, rounded input and few points, by seeded simulation."""

import numpy as np
import pytest

from datumfit.solver import fit
from datumfit.tools.alarm_table import gnss, three
from support.geodesy import codes, rotation

NOISE = np.array([0.008, 0.008, 0.024])
TRIANGLE = np.array([(0, 0, 0), (900, 0, 10), (450, 780, 4)], float)


@pytest.mark.long
@pytest.mark.parametrize("count", [8, 20, 60])
def test_noisier_heights_are_no_outliers(count):
    seen = [codes(gnss(count, (0, 0, 0), seed)) for seed in range(100)]
    assert sum(map(bool, seen)) <= 5


def test_a_blunder_among_them_is_found_alone():
    found = [gnss(20, (0.15, 0, 0), seed).outliers for seed in range(60)]
    assert sum(flags[0] and flags.sum() == 1 for flags in found) >= 57


def test_geocentric_coordinates_with_no_crs_have_their_vertical_found():
    seen = 0
    for seed in range(40):
        random = np.random.default_rng(seed)
        site = random.uniform(size=(30, 3)) * (1000, 1000, 50)
        turn, centre = rotation(45, 0, 100).T, 6_367_000 * rotation(45, 0, 100)[2]
        noisy = site + random.normal(size=site.shape) * (0.004, 0.004, 0.04)
        seen += "outlier" in codes(fit(site @ turn.T + centre, noisy @ turn.T + centre))
    assert seen <= 3


def test_predicted_errors_follow_each_noise():
    """At the centroid, the variance of a mean: two components in plan, and one in height."""
    random = np.random.default_rng(1)
    source = random.uniform(size=(400, 3)) * (1000, 1000, 50)
    result = fit(source, source + random.normal(size=source.shape) * NOISE)
    found = np.ravel(result.predicted_error([source.mean(axis=0)]))
    assert found == pytest.approx([0.008 * 2**0.5 / 20, 0.024 / 20], rel=0.1)


@pytest.mark.parametrize("decimals", [1, 2, 3])
def test_a_residual_within_the_rounding_is_no_outlier(decimals):
    step = 10.0**-decimals
    source = np.random.default_rng(2).uniform(0, 500, (40, 3))
    target = (source + 1000 + 0.04 * step).round(decimals)
    source = source.round(decimals)
    assert 0 < np.count_nonzero(np.abs(target - source - 1000) > step / 2) < 12
    assert not codes(fit(source, target))
    target[7, 0] += 5 * step
    assert np.flatnonzero(fit(source, target).outliers).tolist() == [7]


def test_fine_work_on_a_small_object_keeps_its_small_blunders():
    random = np.random.default_rng(3)
    source = random.uniform(0, 5, (20, 3))
    target = source + random.normal(0, 2e-5, source.shape)
    target[4, 1] += 5e-4
    assert np.flatnonzero(fit(source, target).outliers).tolist() == [4]


def test_three_points_with_a_wrong_coordinate():
    assert sum("poor-fit" in codes(three(10, seed)) for seed in range(100)) >= 98
    assert not any(codes(three(0, seed)) for seed in range(100))


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("model", ["similarity", "levelled", "site-calibration"])
def test_every_model_notices(model, axis):
    target = TRIANGLE.copy()
    target[1, axis] += 10
    can_tell = model == "levelled" and axis == 2  # two spare heights pin it down
    assert ("outlier" if can_tell else "poor-fit") in codes(fit(TRIANGLE, target, model=model))


@pytest.mark.parametrize(
    ("size", "turn", "scale", "noise"),
    [(0.05, (0.7, 0.2, 40), 1, 0.005), (1, (20, 5, 40), 1, 0.02), (2e-4, (0, 0, 3), 25_000, 5)],
)
def test_a_true_tilt_or_scale_is_no_poor_fit(size, turn, scale, noise):
    source = TRIANGLE * size
    error = np.random.default_rng(4).normal(0, noise, source.shape)
    assert not codes(fit(source, scale * source @ rotation(*turn).T + error))


@pytest.mark.long
@pytest.mark.parametrize("sigma", [None, 0.01])
def test_blunders_among_very_many_points(sigma):
    random = np.random.default_rng(5)
    source = random.uniform(size=(30_000, 3)) * (1000, 1000, 50)
    source[9] = (300_000, 0, 0)  # far off, and right
    target = source + random.normal(size=source.shape) * NOISE
    wrong = random.choice(np.arange(10, 30_000), 300, replace=False)
    target[wrong, random.integers(3, size=300)] += random.uniform(0.3, 500, 300)
    result = fit(source, target, target_sigma=sigma, robust=True)
    assert set(np.flatnonzero(result.outliers)) == set(wrong)
    cross = result.cross_validated
    assert (cross.horizontal, cross.vertical) == pytest.approx((0.008 * 2**0.5, 0.024), rel=0.1)


@pytest.mark.parametrize("model", ["similarity", "site-calibration"])
def test_one_wrong_bench_mark_of_three_among_more_positions(model):
    source = np.vstack([TRIANGLE, [(300, 200, 3), (600, 300, 8), (100, 700, 1)]])
    target = source + np.random.default_rng(6).normal(0, 0.01, source.shape)
    uses = ["full"] * 3 + ["position"] * 3
    clean = fit(source, target, model=model, uses=uses)
    assert not codes(clean) and 0.005 < clean.cross_validated.horizontal < 0.04
    target[1, 2] += 10
    assert "poor-fit" in codes(fit(source, target, model=model, uses=uses))

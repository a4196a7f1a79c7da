"""Precision, blunders and diagnoses, by seeded simulation."""

import numpy as np
import pytest

from datumfit.solver import DatumFitError, Model, fit
from datumfit.solver.precision.distributions import chi_squared_tail, f_critical
from support.geodesy import codes, rotation
from support.jobs import SITE

SIGMA = 0.01
TURN = (25, -40, 130)


def survey(seed, count=20, turn=TURN, sigma=SIGMA):
    random = np.random.default_rng(seed)
    source = random.uniform(size=(count, 3)) * (400, 300, 60) + 500
    return (
        random,
        source,
        source @ rotation(*turn).T + 1000 + random.normal(size=source.shape) * sigma,
    )


def test_distributions_agree_with_published_tables():
    found = [
        f_critical(0.05, 1, 10),
        f_critical(0.01, 3, 20),
        f_critical(0.001, 2, 2),
        f_critical(0.05, 3, 10**6),
    ]
    assert found == pytest.approx([4.965, 4.938, 999.0, 2.605], abs=1e-3)
    tails = [chi_squared_tail(*entry) for entry in ((3.841, 1), (23.685, 14), (77.929, 100))]
    assert tails == pytest.approx([0.05, 0.05, 0.95], abs=1e-4)


@pytest.mark.long
@pytest.mark.parametrize("both_sides", [False, True])
def test_95_percent_intervals_cover(both_sides):
    true = np.array([1000] * 3 + list(np.radians(TURN)) + [1])
    sigma = np.tile([0.01, 0.02, 0.04], (8, 1))
    probe = np.array([[1200.0, 100, 700]])
    covered, passed, spread = [], [], []
    for seed in range(1500):
        random, source, target = survey(seed, 8, sigma=sigma if both_sides else SIGMA)
        options = (
            {"source_sigma": 0.02, "target_sigma": sigma} if both_sides else {"target_sigma": SIGMA}
        )
        result = fit(
            source + both_sides * random.normal(size=source.shape) * 0.02, target, **options
        )
        transform = result.transform
        errors = (
            np.r_[transform.translation, transform.angles("coordinate-frame"), transform.scale]
            - true
        )
        covered.append(np.abs(errors) < 2.110 * np.sqrt(np.diag(result.covariance)))  # Student, 17
        passed.append(result.global_test.passed)
        miss = (transform.apply(probe) - probe @ rotation(*TURN).T - 1000)[0]
        spread.append([np.hypot(*miss[:2]), miss[2]] / np.ravel(result.predicted_error(probe)))
    assert np.mean(covered, axis=0) == pytest.approx([0.95] * 7, abs=0.02)
    assert np.mean(passed) == pytest.approx(0.95, abs=0.02)
    assert np.mean(np.square(spread), axis=0) == pytest.approx([17 / 15] * 2, abs=0.15)


@pytest.mark.parametrize("model", Model)
def test_leave_one_out_is_a_fit_without_the_point(model):
    random, source, target = survey(1, 7, (0, 0, 0))
    weights = random.uniform(1, 4, 7)
    result = fit(source, target, weights, model=model)
    for row in range(7):
        without = fit(source, target, weights * (np.arange(7) != row), model=model)
        assert result.leave_one_out[row] == pytest.approx(without.residuals[row], abs=1e-5)


def test_the_statistics_of_a_mean():
    offsets = np.outer([1, 2, 3, 4, 10], (1, 0, 0))
    result = fit(SITE, SITE + offsets, model="translation")
    sigma0 = np.sqrt(50 / 12)
    assert result.standard_deviations == pytest.approx(
        dict.fromkeys(["tx", "ty", "tz"], sigma0 / 5**0.5)
    )
    assert result.standardized == pytest.approx(
        np.array([3, 2, 1, 0, 6]) / sigma0 / 0.8**0.5, abs=1e-9
    )
    assert result.correlations[:3, :3] == pytest.approx(np.eye(3), abs=1e-12)
    assert result.significant == ("tx",)


def test_outside_and_the_error_off_a_line():
    assert fit(SITE, SITE).outside(
        [(50, 40, 900), (100, 0, 5), (101, 0, 0), (95, 75, 0)]
    ).tolist() == [False, False, True, True]
    line = np.outer([0, 10, 20, 35], (1, 0, 0))
    horizontal, vertical = fit(line, line, target_sigma=SIGMA).predicted_error(
        [(5, 0, 0), (5, 10, 0)]
    )
    assert np.isfinite([*horizontal, vertical[0]]).all() and vertical[1] == np.inf


@pytest.mark.long
def test_six_blunders_in_twenty_are_found():
    found = 0
    for seed in range(300):
        random, source, target = survey(seed)
        directions = random.normal(size=(6, 3))
        sizes = np.geomspace(50 * SIGMA, 100, 1000)[random.integers(1000, size=(6, 1))]
        target[:6] += directions / np.linalg.norm(directions, axis=1, keepdims=True) * sizes
        result = fit(source, target, robust=True)
        found += (
            result.outliers[:6].all() and not result.used[:6].any() and result.sigma0 < 2 * SIGMA
        )
    assert found >= 297


@pytest.mark.long
@pytest.mark.parametrize(
    ("count", "model"),
    [(20, "similarity"), (5, "similarity"), (7, "site-calibration"), (4, "similarity-2d")],
)
def test_clean_data_is_left_alone(count, model):
    seen = [
        codes(fit(*survey(seed, count, (0, 0, 70))[1:], model=model, robust=True))
        for seed in range(150)
    ]
    assert sum("outlier" in found for found in seen) <= 7
    assert not {code for found in seen for code in found} & {
        "mirrored",
        "unit-scale",
        "swapped-ids",
        "mistyped",
    }


def test_a_plain_fit_names_outliers_and_removes_none():
    _, source, target = survey(2)
    target[[3, 8]] += 0.4
    result = fit(source, target, ids=list("ABCDEFGHIJKLMNOPQRST"))
    assert result.used.all() and [(w.code, w.ids) for w in result.warnings] == [
        ("outlier", ("D", "I"))
    ]
    first, again = (fit(source, target, robust=True).transform.matrix for _ in range(2))
    assert np.array_equal(first, again)


@pytest.mark.parametrize("count", [5, 12])
def test_exchanged_ids_are_named(count):
    _, source, target = survey(3, count)
    target[[1, 4]] = target[[4, 1]]
    assert [w.ids for w in fit(source, target).warnings if w.code == "swapped-ids"] == [("2", "5")]


@pytest.mark.parametrize(("side", "axis"), [(0, 0), (1, 1), (1, 2)])
def test_a_mistyped_coordinate_is_named(side, axis):
    _, *sides = survey(4, 8)
    sides[side][5, axis] += 9
    (warning,) = (w for w in fit(*sides).warnings if w.code == "mistyped")
    assert (
        warning.ids == ("6",)
        and f"{['source', 'target'][side]}'s {'XYZ'[axis]} by " in warning.message
    )


@pytest.mark.parametrize("model", ["similarity", "rigid", "levelled", "site-calibration"])
@pytest.mark.parametrize(
    ("units", "words"), [(0.3048, "source seems to be in feet"), ((1, 1, 0.3048), "Z seems")]
)
def test_feet_against_metres(model, units, words):
    _, source, target = survey(5, 8, (0, 0, 70))
    (warning,) = (
        w for w in fit(source / units, target, model=model).warnings if w.code == "unit-scale"
    )
    assert words in warning.message


@pytest.mark.parametrize("model", ["similarity", "levelled", "similarity-2d", "site-calibration"])
def test_swapped_axes_in_any_model(model):
    _, source, target = survey(6, 6, (0, 0, 70))
    assert "mirrored" in codes(fit(source[:, [1, 0, 2]], target, model=model))


def test_a_corridors_error_off_the_axis():
    random = np.random.default_rng(7)
    source = np.c_[np.linspace(0, 2000, 40), np.tile([-1, 1], 20), np.zeros(40)]
    result = fit(source, source + random.normal(size=source.shape) * SIGMA)
    (warning,) = result.warnings
    stated = float(warning.message.split("about ")[1].split()[0])
    assert warning.code == "weak-geometry" and stated == pytest.approx(
        100 * SIGMA / 40**0.5, rel=0.2
    )


@pytest.mark.long
def test_any_control_gives_a_result_or_a_clear_error():
    """Degenerate, mirrored and blunder-ridden control, under every model."""
    seen = set()
    for seed in range(250):
        random = np.random.default_rng(seed)
        count, model = random.choice([2, 3, 4, 8]), list(Model)[random.integers(8)]
        source = random.uniform(size=(count, 3)) * random.choice([0, 0.01, 300], 3) + 5e6
        target = source + random.normal(size=source.shape) * random.choice([0, SIGMA, 50])
        sigmas = {
            f"{side}_sigma": random.uniform(0.005, 0.05, (count, 3))
            for side in ("source", "target")
        }
        try:
            result = fit(
                source, target[:, random.permutation(3)], model=model, robust=True, **sigmas
            )
        except DatumFitError as error:
            assert any(cause in str(error) for cause in ("Too few", "coincident", "no shape"))
        else:
            assert np.isfinite(result.transform.matrix).all() and result.transform.scale > 0
            assert result.warnings or result.sigma0 < 3
            seen.update(codes(result))
    assert {"unsettled", "global-test", "collinear"} <= seen

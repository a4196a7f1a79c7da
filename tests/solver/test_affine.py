"""The affine models and full covariances, against plain least squares and scipy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import least_squares

from datumfit.solver import DatumFitError, fit
from support.geodesy import codes, rotation

GRID = np.array([3_500_000, 5_400_000, 300])
SHEAR = np.array([[1.002, 0.003, -0.001], [0, 0.997, 0.002], [0, 0, 1.004]])
ANGLES = st.tuples(*[st.floats(-180, 180)] * 3)


def job(seed, linear, count=15, noise=0.01):
    random = np.random.default_rng(seed)
    source = random.uniform(size=(count, 3)) * (3000, 2000, 400)
    target = source @ linear.T + random.normal(0, noise, source.shape)
    return random, source + GRID, target + GRID[[1, 0, 2]]


def plain(source, target, weights):
    design = np.c_[source - source.mean(axis=0), np.ones(len(source))]
    root, middle = np.sqrt(weights)[:, None], target.mean(axis=0)
    return design @ np.linalg.lstsq(design * root, (target - middle) * root, rcond=None)[0] + middle


@given(st.integers(0, 10**6), ANGLES, st.sampled_from([2, 3]), st.sampled_from([1, -1]))
def test_they_are_plain_least_squares(seed, angles, size, hand):
    turn = rotation(*angles) if size == 3 else rotation(0, 0, angles[2])
    random, source, target = job(seed, turn @ SHEAR * (1, hand, 1))
    source, target, weights = source[:, :size], target[:, :size], random.uniform(0.5, 4, 15)
    model = "affine" if size == 3 else "affine-2d"
    for options in ({"weights": weights}, {"target_sigma": weights**-0.5}):
        result = fit(source, target, model=model, **options)
        placed = result.transform.apply(source)
        assert placed == pytest.approx(plain(source, target, weights), abs=1e-6)
        assert result.transform.inverse().apply(placed) == pytest.approx(source, abs=1e-6)
        assert result.degrees_of_freedom == size * (15 - size - 1)


@settings(max_examples=25)
@given(st.integers(0, 10**6), ANGLES, st.tuples(*[st.floats(0.2, 5)] * 3))
def test_three_scales_at_any_rotation(seed, angles, scales):
    turn = rotation(*angles)
    _, source, target = job(seed, turn * scales)
    b, a = source - source.mean(axis=0), target - target.mean(axis=0)
    best = least_squares(
        lambda x: (a - b @ (rotation(*x[:3]) @ turn * x[3:]).T).ravel(),
        [0, 0, 0, *scales],
        xtol=1e-15,
        ftol=1e-15,
    )
    result = fit(source, target, model="three-scale")
    assert result.residuals.ravel() == pytest.approx(best.fun, abs=1e-5)
    assert result.degrees_of_freedom == 45 - 9


def test_precision_is_that_of_a_regression():
    _, source, target = job(1, SHEAR)
    result = fit(source, target, model="affine")
    design = np.c_[source - GRID, np.ones(15)]
    cofactors = np.linalg.inv(design.T @ design)
    found = [result.standard_deviations[f"scale_{axis}"] for axis in "xyz"]
    assert found == pytest.approx(result.sigma0 * np.sqrt(np.diag(cofactors)[:3]), rel=1e-3)
    variance = result.sigma0**2 * cofactors[3, 3]
    assert np.ravel(result.predicted_error([GRID])) ** 2 == pytest.approx([2 * variance, variance])
    assert {"scale_x", "shear_xy"} <= set(result.significant)


@pytest.mark.parametrize("model", ["affine-2d", "affine", "three-scale"])
def test_the_robust_fit(model):
    linear = rotation(0, 0, 50) @ (np.diag(np.diag(SHEAR)) if model == "three-scale" else SHEAR)
    for seed in range(15):
        random, source, target = job(seed, linear * (1, 1, model != "affine-2d"), 20)
        target[:4, :2] += random.uniform(1, 300, (4, 2))
        assert fit(source, target, model=model, robust=True).outliers[:4].all()


@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize(
    ("model", "shape", "instead"),
    [
        ("affine", (1, 1, 0), "2D affine"),
        ("three-scale", (1, 1, 0), "3D similarity"),
        ("affine-2d", (1, 0, 1), "2D similarity"),
    ],
)
def test_control_that_cannot_determine_it_is_refused(model, shape, instead, noise):
    random, source, _ = job(2, SHEAR)
    flat = (source - GRID) * shape @ rotation(0 if model == "affine-2d" else 20, 0, 40).T
    with pytest.raises(DatumFitError, match=f"cannot determine.* Use .*{instead}"):
        fit(*(flat + random.normal(0, noise, flat.shape) for _ in "st"), model=model)


def covariances(random, count):
    roots = random.normal(0, 0.01, (count, 3, 3)) + 0.01 * np.eye(3)
    return roots @ roots.transpose(0, 2, 1) + 1e-6 * np.eye(3)


@settings(max_examples=20)
@given(st.integers(0, 10**6), ANGLES, st.sampled_from(["similarity", "rigid", "affine"]))
def test_turning_the_frame_turns_the_residuals(seed, angles, model):
    random, source, target = job(seed, rotation(5, 6, 7))
    ours, theirs, turn = covariances(random, 15), covariances(random, 15), rotation(*angles)
    first = fit(source, target, model=model, source_covariance=ours, target_covariance=theirs)
    turned = {"source_covariance": ours, "target_covariance": turn @ theirs @ turn.T}
    second = fit(source, target @ turn.T, model=model, **turned)
    assert second.residuals == pytest.approx(first.residuals @ turn.T, abs=1e-6)
    assert second.sigma0 == pytest.approx(first.sigma0, rel=1e-5)


def test_a_shift_is_the_weighted_mean_and_a_diagonal_is_sigmas():
    random, source, target = job(3, np.eye(3))
    given = covariances(random, 15)
    weights = np.linalg.inv(given)
    mean = np.linalg.solve(weights.sum(axis=0), np.einsum("nij,nj->i", weights, target - source))
    shifted = fit(source, target, model="translation", target_covariance=given)
    assert shifted.transform.translation == pytest.approx(mean, abs=1e-5)
    sigmas = random.uniform(0.01, 0.03, (15, 3))
    diagonal = fit(source, target, target_covariance=sigmas[:, None] ** 2 * np.eye(3))
    assert diagonal.sigma0 == pytest.approx(fit(source, target, target_sigma=sigmas).sigma0)
    assert not codes(diagonal)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[1, 2, 0], [2, 1, 0], [0, 0, 1]], "not positive semi-definite at point D"),
        ([[1, 0.5, 0], [0, 1, 0], [0, 0, 1]], "not symmetric at point D"),
        (np.full((3, 3), np.nan), "NaN or infinite at point D"),
        (np.ones((3, 3)), "no error along some direction at point D"),
    ],
)
def test_a_bad_matrix_names_its_point(matrix, message):
    random, source, target = job(4, np.eye(3), 5)
    given = covariances(random, 5)
    given[3] = matrix
    with pytest.raises(DatumFitError, match=message):
        fit(source, target, target_covariance=given, ids=list("ABCDE"))

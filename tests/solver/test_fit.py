import doctest
import importlib
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from datumfit.solver import DatumFitError, Method, Transform, fit
from support.geodesy import cct, codes, rotation
from support.jobs import SITE
from support.layers import EXAMPLES, read_pairs

seeds = st.integers(0, 2**32 - 1)
angles = st.one_of(st.sampled_from([0, 90, -90, 180, 90 - 1e-7]), st.floats(-180, 180))
turns = st.tuples(angles, angles, angles)


def svd_optimum(source, target, weights):
    """The least weighted sum of squares, by Umeyama's (1991) solution."""
    b, a = (p - np.average(p, axis=0, weights=weights) for p in (source, target))
    u, singular, vt = np.linalg.svd(np.einsum("n,ni,nj->ij", weights, a, b))
    signs = np.array([1, 1, np.linalg.det(u) * np.linalg.det(vt)])
    scale = singular @ signs / (weights @ (b**2).sum(axis=1))
    return weights @ ((a - scale * b @ (u * signs @ vt).T) ** 2).sum(axis=1)


@settings(max_examples=400)
@given(
    seeds,
    turns,
    st.sampled_from([(1, 1), (1, 0), (1, 1e-5), (0.25, 0), (1e-2, 1e-3), (1e-4, 0), (1e-4, 1e-4)]),
    st.sampled_from([0, 6e6]),
    st.integers(3, 30),
)
def test_orthonormal_reaches_the_svd_optimum(seed, turn, shape, offset, count):
    random = np.random.default_rng(seed)
    source = random.normal(size=(count, 3)) * (1, *shape) * 5000
    source = source @ rotation(*random.uniform(-180, 180, 3)) + offset
    target = random.uniform(0.3, 3) * source @ rotation(*turn).T + random.normal(size=3) * 1000
    target += random.normal(size=target.shape) * 1e-4
    weights = 10 ** random.uniform(-1, 1, count)
    result = fit(source, target, weights)
    matrix = result.transform.rotation
    assert matrix.T @ matrix == pytest.approx(np.eye(3), abs=1e-14)
    assert np.linalg.det(matrix) == pytest.approx(1)
    assert result.residuals == pytest.approx(target - result.transform.apply(source), abs=1e-7)
    best = np.sqrt(svd_optimum(source, target, weights) / (3 * count - 7))
    if result.geometry == "line":
        assert "collinear" in codes(result)
        assert (count, shape[0]) == (3, 1e-4)
    else:
        assert result.sigma0 == pytest.approx(best, abs=1e-7)


@given(turns, st.sampled_from(["coordinate-frame", "position-vector"]))
def test_angles_rebuild_the_matrix_at_any_pitch(turn, convention):
    matrix = rotation(*turn)
    rebuilt = rotation(*np.degrees(Transform(1.0, matrix, np.zeros(3)).angles(convention)))
    expected = matrix if convention == "coordinate-frame" else matrix.T
    assert rebuilt == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize("convention", ["coordinate-frame", "position-vector"])
def test_angles_mean_what_they_mean_in_proj(convention):
    step = "+proj=helmert +exact +x=5 +s=20 +rx=36000 +ry=72000 +rz=108000 +convention="
    result = fit(SITE, cct(step + convention.replace("-", "_"), SITE))
    assert np.degrees(result.transform.angles(convention)) == pytest.approx([10, 20, 30])


@given(turns)
def test_inverse_and_matrix_agree_with_apply(turn):
    transform = Transform(1.5, rotation(*turn), np.array([4e6, -3.0, 20.0]))
    moved = transform.apply(SITE)
    assert transform.inverse().apply(moved) == pytest.approx(SITE, abs=1e-8)
    assert (np.c_[SITE, np.ones(5)] @ transform.matrix.T)[:, :3] == pytest.approx(moved, abs=1e-8)


def test_perpendicular_planes():
    _, source, _ = read_pairs(EXAMPLES / "zeng-2015" / "set4.csv")
    result = fit(source, source @ rotation(90, 0, 0).T)
    assert result.transform.rotation == pytest.approx(rotation(90, 0, 0), abs=1e-14)
    assert (result.geometry, codes(result)) == ("plane", [])


@pytest.mark.parametrize(("width", "expected"), [(250, []), (1, ["weak-geometry"])])
def test_a_long_site_is_no_line(width, expected):
    random = np.random.default_rng(1)
    source = random.uniform(size=(12, 3)) * (1000, width, 0)
    target = source @ rotation(40, 50, 60).T + random.normal(size=source.shape) * 0.002
    result = fit(source, target)
    assert (result.geometry, codes(result)) == ("plane", expected)
    assert result.sigma0 == pytest.approx(0.002, rel=0.4)


@given(seeds, st.sampled_from([0, 0.001]), st.sampled_from(Method))
def test_three_points_on_a_line_warn_and_keep_z_up(seed, noise, method):
    random = np.random.default_rng(seed)
    line = np.outer([0, 10, 20], [1, 1, 1])
    source, target = (line + random.normal(size=(3, 3)) * noise for _ in "st")
    result = fit(source, target @ rotation(0, 0, 70).T, method=method)
    assert (result.geometry, codes(result)) == ("line", ["collinear"])
    assert result.transform.rotation == pytest.approx(rotation(0, 0, 70), abs=1e-3)


def test_a_line_off_the_origin_determines_no_translation():
    _, source, target = read_pairs(EXAMPLES / "zeng-2015" / "set6.csv")
    result = fit(source + np.array([0, 50, 0]), target)
    assert result.determined == ("ry", "rz", "scale")
    assert "do not determine tx, ty, tz, rx" in result.warnings[0].message


@pytest.mark.parametrize("turn", [(0, 0, 0), (25, 0, 0), (180, 0, 0)])
def test_a_vertical_line_takes_the_smallest_rotation(turn):
    source = np.outer([0, 10, 25], [0, 0, 1])
    result = fit(source, source @ rotation(*turn).T)
    assert np.trace(result.transform.rotation) == pytest.approx(np.trace(rotation(*turn)))
    assert np.abs(result.residuals).max() < 1e-12


def test_a_blunder_does_not_make_a_line():
    target = SITE.copy()
    target[2, 0] += 100
    assert fit(SITE, target).geometry != "line"


@pytest.mark.parametrize(
    "source", [SITE, np.array([[0, 0, 0], [100, 0, 0], [0, 60, 0], [80, 90, 0]])]
)
def test_swapped_axes_are_reported(source):
    assert codes(fit(source, source[:, [1, 0, 2]]))[0] == "mirrored"


def test_the_classic_method_flags_its_reflection():
    assert codes(fit(SITE, SITE * (1, 1, -1), method="procrustes-classic")) == ["reflection"]


def test_a_weight_counts_like_repeats_and_zero_leaves_out():
    target = SITE + np.random.default_rng(2).normal(size=SITE.shape)
    result = fit(SITE, target, [2, 1, 1, 1, 0])
    repeated = fit(SITE[[0, 0, 1, 2, 3]], target[[0, 0, 1, 2, 3]])
    assert result.transform.matrix == pytest.approx(repeated.transform.matrix)
    assert result.degrees_of_freedom == 5
    assert result.residuals[4] == pytest.approx(target[4] - repeated.transform.apply(SITE[4]))


def test_memory_is_linear_and_inputs_stay_as_they_were():
    source = np.random.default_rng(3).normal(size=(200_000, 3))
    source.flags.writeable = False
    tracemalloc.start()
    result = fit(source, source)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.transform.scale == pytest.approx(1)
    assert peak < 16 * source.nbytes


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((SITE[:2], SITE[:2]), "at least 3, and there are 2"),
        (([], []), "at least 3, and there are 0"),
        ((SITE, SITE, [1, 1, 0, 0, 0]), "Too few points.* 2 have a weight"),
        ((np.full((5, 3), 6e6 + 0.1), SITE), "source points .* are coincident"),
        ((SITE, np.zeros((5, 3))), "target points .* are coincident"),
        ((SITE, np.where(SITE == 80, np.nan, SITE)), "target is NaN or infinite at row 3"),
        ((SITE * 1e200, SITE), "source is beyond 1e15"),
        ((SITE, SITE, [1, -1, 1, 1, 1]), "negative at row 2"),
        ((SITE, SITE, [1, 1, 1, np.nan, 1]), "weight is NaN or infinite at row 4"),
        ((SITE, SITE, np.zeros(5)), "All weights are zero"),
        ((SITE, SITE[:4]), "5 points and the target has 4"),
        ((SITE[:, :2], SITE[:, :2]), r"shape \(5, 2\)"),
        ((SITE, SITE, [1, 1]), r"weights have shape \(2,\)"),
        (([["a", "b", "c"]], SITE), "must be an array of numbers"),
    ],
)
def test_bad_input_gets_its_own_error(arguments, message):
    with pytest.raises(DatumFitError, match=message):
        fit(*arguments)


def test_an_unknown_choice_lists_the_valid_ones():
    with pytest.raises(DatumFitError, match="orthonormal, procrustes, procrustes-classic"):
        fit(SITE, SITE, method="svd")


@pytest.mark.parametrize("name", ["estimation.entry", "errors", "messages"])
def test_docstring_examples(name):
    outcome = doctest.testmod(importlib.import_module(f"datumfit.solver.{name}"))
    assert outcome.attempted and not outcome.failed

"""Collocation and its tests, against brute force, scipy and seeded fields."""

import numpy as np
import pytest
from scipy.spatial import Delaunay

from datumfit.solver import fit
from datumfit.solver.choices import Distortion
from datumfit.solver.distortion.collocation import Collocation
from datumfit.solver.distortion.covariance import Covariance, Kernel, estimate_covariance
from datumfit.solver.distortion.partition import partition, shares
from datumfit.solver.distortion.samples import Samples
from datumfit.solver.distortion.triangles import triangulate
from datumfit.solver.estimation.context import Survey
from datumfit.solver.result import outlook_of
from support.geodesy import codes
from support.networks import network, warp

COVARIANCE = Covariance(Kernel(1.5, 2000), 0.01, 0.01, 100)


def matern(first, second):
    reach = np.linalg.norm(first[:, None] - second, axis=2) / 2000
    return (1 + reach) * np.exp(-reach)


def drawn(seed, count):
    """Samples of a field with `COVARIANCE`."""
    random = np.random.default_rng(seed)
    places = random.uniform(0, 20_000, (count, 2))
    root = np.linalg.cholesky(0.01 * (matern(places, places) + 0.01 * np.eye(count)))
    shifts = np.broadcast_to(np.eye(2), (count, 2, 2))
    return Samples(
        np.arange(count), places, root @ random.normal(size=(count, 2)), np.ones(count), shifts
    )


def kriged(samples, places):
    own = matern(samples.places, samples.places) + 0.01 * np.eye(len(samples))
    return matern(places, samples.places) @ np.linalg.solve(own, samples.values)


def collocated(source, target, **options):
    return fit(source, target, _survey=Survey(distortion=Distortion.COLLOCATION), **options)


def miss(result, source):
    placed, correction = result.transform.apply(source), outlook_of(result).correction
    errors = (placed if correction is None else correction.apply(placed)) - warp(source)
    return np.sqrt(np.mean(np.sum(errors[:, :2] ** 2, axis=1)))


def test_it_is_the_textbook_formula_and_so_is_leaving_one_out():
    samples = drawn(1, 40)
    made, places = Collocation(samples, COVARIANCE), drawn(2, 9).places
    assert made.field.at(places) == pytest.approx(kriged(samples, places), abs=1e-9)
    without = kriged(samples.take(np.arange(1, 40)), samples.places[:1])[0]
    assert made.left_out.misses[0] == pytest.approx(samples.values[0] - without, abs=1e-9)


def test_many_places_close_together_get_the_same_values():
    samples = drawn(1, 200)
    places = samples.places[0] + np.random.default_rng(1).uniform(-300, 300, (30_000, 2))
    found = Collocation(samples, COVARIANCE).field.at(places)
    assert found[::20] == pytest.approx(kriged(samples, places[::20]), abs=5e-6)


def test_neighbourhoods_agree_with_the_whole():
    samples, places = drawn(3, 1800), drawn(4, 300).places
    made = Collocation(samples, COVARIANCE)
    assert len(made.members) > 4
    assert made.field.at(places) == pytest.approx(
        kriged(samples, places), abs=0.005
    )  # half the noise


@pytest.mark.parametrize("seed", range(4))
def test_shares_sum_to_one_and_hold_their_own_places_in_any_layout(seed):
    random = np.random.default_rng(seed)
    places = np.vstack([random.normal(0, size, (1000, 2)) for size in (1e4, 10, 0.1)]).round(seed)
    cuts, members = partition(places)
    total = np.zeros(len(places))
    for number, rows, share in shares(cuts, places):
        total[rows] += share
        assert set(rows) <= set(members[number])
    assert total == pytest.approx(1)


def test_the_covariance_is_recovered():
    found = estimate_covariance(drawn(5, 700))
    assert found.kernel.smoothness > 1 and found.evidence > 100
    assert found.signal == pytest.approx(0.01, rel=0.5)
    assert found.signal * found.ratio == pytest.approx(1e-4, rel=0.6)


@pytest.mark.parametrize("count", [12, 30, 200])
def test_on_white_noise_it_does_no_harm(count):
    ratios = []
    for seed in range(12):
        random = np.random.default_rng(seed)
        source = random.uniform(0, 5000, (count + 100, 2))
        target = source + random.normal(0, 0.02, source.shape)
        result = collocated(source[:count], target[:count], model="similarity-2d")
        plain = result.transform.apply(np.pad(source[count:], [(0, 0), (0, 1)]))
        correction = outlook_of(result).correction
        placed = plain if correction is None else correction.apply(plain)
        ratios.append(
            np.std(placed[:, :2] - target[count:]) / np.std(plain[:, :2] - target[count:])
        )
    assert np.mean(ratios) < 1.02


@pytest.mark.parametrize("count", [30, 300, 3000])
def test_a_smooth_field_is_corrected_with_a_true_error_figure(count):
    source, target = network(7, count, noise=0.005)
    result, others = collocated(source, target), network(8, 400)[0]
    real = np.hypot(miss(result, others), 0.005 * 2**0.5)
    assert real < 0.3 * miss(fit(source, target), others) and not codes(result)
    predicted = np.sqrt(np.mean(result.predicted_error(others)[0] ** 2))
    assert 1 / 1.5 < predicted / real < 1.5
    assert 1 / 2 < result.cross_validated.horizontal / real < 2


@pytest.mark.parametrize("count", [80, 3000])
@pytest.mark.parametrize("blunder", [(0.15, 0, 0), (0, 0, 0.15), (900, 0, 0)])
def test_a_blunder_smaller_than_the_distortion_is_found(count, blunder):
    source, target = network(9, count, noise=0.005)
    middle = np.linalg.norm(source[:, :2] - 5000, axis=1).argmin()
    target[middle] += blunder
    result = fit(source, target, robust=True)
    assert np.flatnonzero(result.outliers).tolist() == [middle] and "distortion" in codes(result)


def test_a_mesh_finds_the_triangles_that_scipy_finds():
    random = np.random.default_rng(1)
    places, asked = random.normal(size=(500, 2)) ** 3, random.normal(size=(5000, 2))
    theirs = Delaunay(places)
    mesh = triangulate(places, places, lambda own: Delaunay(own).simplices)
    assert np.array_equal(mesh.locate(asked) >= 0, theirs.find_simplex(asked) >= 0)
    assert mesh.at(asked) == pytest.approx(asked, abs=1e-9)


def test_marks_that_were_occupied_twice_are_no_pattern_and_no_check_on_each_other():
    for seed in range(10):
        random = np.random.default_rng(seed)
        marks = random.uniform(0, 2000, (12, 3))
        source, target = (
            np.tile(side, (2, 1)) for side in (marks, marks + random.normal(0, 0.02, marks.shape))
        )
        assert "distortion" not in codes(
            fit(source + random.normal(0, 0.002, source.shape), target)
        )
    source, target = network(3, 40, noise=0.005)
    once, twice = (
        collocated(source, target),
        collocated(*(np.tile(s, (2, 1)) for s in (source, target))),
    )
    assert twice.cross_validated.horizontal == pytest.approx(
        once.cross_validated.horizontal, rel=0.1
    )


def test_collocation_on_too_few_points_says_so():
    assert codes(collocated(*network(1, 9))) == ["uncorrected"]


def test_the_field_at_many_scattered_places_is_the_kriged_one():
    samples, places = drawn(0, 150), np.random.default_rng(1).uniform(0, 20_000, (5001, 2))
    found = Collocation(samples, COVARIANCE).field.at(places)
    assert np.abs(found - kriged(samples, places)).max() < 1e-6

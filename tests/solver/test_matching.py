import numpy as np
import pytest

from datumfit.solver import DatumFitError
from datumfit.solver.geometry.matching import match_points
from support.geodesy import rotation


def two_sets(seed, count, shared, noise=0.01, scale=1.0, relief=30.0, by_area=False):
    """Two shuffled sets of `count` points, and the rows of the `shared` ones."""
    generator = np.random.default_rng(seed)
    points = generator.random((2 * count - shared, 3)) * (800, 500, relief)
    if by_area:
        points = points[points[:, 0].argsort()]
    turn = rotation(*generator.uniform(-180, 180, 3) * (bool(relief), bool(relief), 1))
    moved = scale * (points + generator.normal(0, noise, points.shape)) @ turn.T + (5e5, 5e6, 300)
    ours = generator.permutation(count)
    theirs = generator.permutation(count) + count - shared
    truth = {(i, j) for i, a in enumerate(ours) for j, b in enumerate(theirs) if a == b}
    return points[ours], moved[theirs], truth


@pytest.mark.long
@pytest.mark.parametrize(
    "case",
    [
        {"count": 4, "shared": 4, "noise": 0.002},
        {"count": 8, "shared": 5},
        {"count": 12, "shared": 7, "scale": 0.3048, "relief": 0},
        {"count": 30, "shared": 30, "noise": 0.5, "scale": 25},
        pytest.param({"count": 200, "shared": 50}, marks=pytest.mark.long),
        pytest.param(
            {"count": 200, "shared": 30, "by_area": True, "scale": 3}, marks=pytest.mark.long
        ),
    ],
    ids=str,
)
def test_the_shared_points_are_found_and_no_others(case):
    source, target, truth = two_sets(1, **case)
    found = match_points(source, target)
    assert (set(found.pairs), found.rival) == (truth, 0)


def test_the_larger_set_may_come_first():
    source, target, truth = two_sets(2, 12, 12)
    assert set(match_points(source, target[:6]).pairs) == {(i, j) for i, j in truth if j < 6}


@pytest.mark.long
@pytest.mark.parametrize("shape", [(2, 2), (3, 4), (8, 8), (6, 1)])
def test_a_regular_pattern_is_called_ambiguous(shape):
    grid = np.array([[10.0 * i, 15.0 * j, 0] for i, j in np.ndindex(shape)])
    noise = np.random.default_rng(0).normal(0, 0.001, grid.shape)
    assert match_points(grid, grid @ rotation(0, 0, 40).T + noise).rival


@pytest.mark.parametrize("seed", range(6))
def test_unrelated_sets_are_refused(seed):
    source, target, _ = two_sets(seed, 5 + 2 * seed, 0, relief=30.0 * (seed % 2))
    with pytest.raises(DatumFitError, match="no pattern"):
        match_points(source, target)


def test_too_many_too_few_and_coincident_points_are_refused():
    for count, message in ((3, "4 to 200"), (201, "4 to 200"), (5, "no pattern")):
        with pytest.raises(DatumFitError, match=message):
            match_points(np.zeros((count, 3)), np.zeros((count, 3)))

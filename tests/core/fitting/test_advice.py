"""Advice is given where another choice is clearly better, and hardly ever otherwise."""

import numpy as np
import pytest

from datumfit.core.fitting.advice import Change, Part, advise
from datumfit.solver import Model
from support.layers import read_pairs
from support.networks import network
from support.solutions import site, solved


@pytest.mark.parametrize("size", [2, 3])
def test_clean_control_hardly_ever_gets_any(size):
    sets = [site(seed, count) for seed in range(5) for count in (5, 6, 8, 15)]
    assert sum(bool(advise(solved(a[:, :size], b[:, :size]))) for a, b in sets) <= 1


@pytest.mark.parametrize("count", [10, 40])
def test_a_blunder_is_left_out_and_no_model_bends_to_it(count):
    source, target = site(count, count)
    target[3, 0] += 0.25
    (advice,) = advise(solved(source, target))
    assert (advice.change, advice.off, advice.part) == (Change.LEAVE_OUT, ("P3",), Part.PLAN)
    assert advice.after == pytest.approx(0.008 * 2**0.5, rel=0.45)
    assert not advise(solved(source, target, robust=True))


@pytest.mark.parametrize("seed", range(3))
def test_a_grid_scale_asks_for_a_model_with_a_scale(seed):
    pairs = site(seed, 8, scale=0.9996)
    (advice,) = advise(solved(*pairs, model=Model.RIGID))
    taken = solved(*pairs, **vars(advice.options))
    assert taken.fit.transform.scale == pytest.approx(0.9996, abs=5e-5)
    assert taken.fit.cross_validated.horizontal == pytest.approx(advice.after)


@pytest.mark.parametrize("count", [8, 40])
@pytest.mark.parametrize("heights", [np.nan, 0])
def test_a_sheared_plan_asks_for_the_affine_model_first(count, heights):
    source, target = site(count, count)
    target[:, 0] += 1e-3 * source[:, 1]
    source[:, 2] = target[:, 2] = heights
    assert advise(solved(source, target))[0].options.model is Model.AFFINE_2D


def test_a_distorted_network_asks_for_a_correction_that_then_asks_for_nothing():
    pairs = network(1, 80, 0.01)
    advice = advise(solved(*pairs))[0]
    assert advice.change is Change.CORRECTION
    assert not advise(solved(*pairs, **vars(advice.options)))


def test_no_model_is_offered_to_cover_up_swapped_axes():
    source, target = (points[:, :2] for points in site(1, 12))
    assert not advise(solved(source, target[:, ::-1]))


def test_the_geoid_is_offered_where_it_is_missing_and_nowhere_else(shared_data):
    folder = shared_data / "trimble-job"
    geoids = ["absent.tif", str(next(folder.glob("*.tif")))]
    _, source, target = read_pairs(folder / "pairs.csv")
    source, target, crs = source[1:], target[1:], ("EPSG:4979", "EPSG:2177")
    # On a real geoid that is not quite a plane: the site, stretched to some 30 km.
    source[:, :2] += 20 * (source[:, :2] - source[:, :2].mean(axis=0)) - (0, 0.4)
    exact = solved(*read_pairs(folder / "pairs.csv")[1:], crs, geoid=geoids[1])
    source = source[::10]
    target = exact.parameters.chain.apply(source)
    advice = advise(solved(source, target, crs), geoids)[0]
    assert (advice.change, advice.options.geoid) == (Change.GEOID, geoids[1])
    target[:, 2] = source[:, 2] + np.random.default_rng(0).normal(0, 0.005, len(source))
    assert not advise(solved(source, target, crs), geoids)

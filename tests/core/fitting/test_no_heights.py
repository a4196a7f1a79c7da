"""Control with no heights, and the projections that the models with a vertical are fitted in."""

import json

import numpy as np
import pytest
from pyproj import Transformer

import datumfit
from support.geodesy import cct, rotation
from support.jobs import SITE, estimate, export, transform, warned
from support.layers import point_layer, read_pairs, vertices

pytestmark = pytest.mark.usefixtures("provider")
UNIT = np.random.default_rng(3).uniform(-0.5, 0.5, (14, 3)) * (1, 1, 0)
TO_OLD = (
    "+proj=pipeline +step +inv +proj=utm +zone=32 +ellps=GRS80 +step +proj=cart +ellps=GRS80 "
    "+step +inv +proj=helmert +x=598.1 +y=73.7 +z=418.2 +rx=0.202 +ry=0.045 +rz=-2.455 +s=6.7 "
    "+convention=position_vector +step +inv +proj=cart +ellps=bessel "
    "+step +proj=tmerc +lon_0=12 +x_0=4500000 +ellps=bessel"
)
MIDDLE = np.array([650000, 5500000, 0])


def moved(points, source, target):
    return np.column_stack(
        Transformer.from_crs(source, target, always_xy=True).transform(*points.T)
    )


def flat_fit(source, source_crs, target, target_crs, **values):
    layers = point_layer(source[:, :2], source_crs), point_layer(target[:, :2], target_crs)
    return estimate(*layers, **values)


def test_britain(shared_data):
    _, source, target = read_pairs(shared_data / "ostn15-40" / "pairs_native.csv")
    result = flat_fit(source, "EPSG:4258", target, "EPSG:27700")
    placed = vertices(transform(point_layer(source, "EPSG:4258"), result["PARAMETERS"])["OUTPUT"])
    assert np.sqrt(np.mean(np.sum((placed - target)[:, :2] ** 2, axis=1))) < 1.8
    assert placed[:, 2] == pytest.approx(source[:, 2], abs=1e-6)
    assert warned(result) == ["missing-z", "distortion"]
    assert "pass through unchanged" in result["log"].warning("missing-z")


@pytest.mark.parametrize("size", [300, 20_000, 400_000])
@pytest.mark.parametrize("count", [4, 14])
def test_exact_data_between_two_projections_also_away_from_the_control(size, count):
    source = MIDDLE + UNIT[:count] * size
    result = flat_fit(source, "EPSG:25832", moved(source, 25832, 25833), "EPSG:25833")
    away = MIDDLE + UNIT * 2 * size + (0, 0, 1500)
    assert warned(result) == ["missing-z"]
    assert cct(result["PROJ"], away) == pytest.approx(moved(away, 25832, 25833), abs=0.002)


@pytest.mark.parametrize("size", [2000, 60_000, 400_000])
def test_an_exact_datum_shift_and_its_way_back(size):
    source = MIDDLE + UNIT * size
    result = flat_fit(source, "EPSG:25832", cct(TO_OLD, source), "EPSG:31468")
    saved, away = datumfit.load(result["PARAMETERS"]), MIDDLE + UNIT * 1.5 * size
    placed = saved.apply(away + np.array([0, 0, 800]))
    assert placed[:, :2] == pytest.approx(cct(TO_OLD, away)[:, :2], abs=0.002)
    assert saved.inverse().apply(placed) == pytest.approx(away + np.array([0, 0, 800]), abs=1e-5)
    with open(result["PARAMETERS"]) as file:
        assert json.load(file)["version"] == 2


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("shape", [(500, 500, 0), (2000, 3, 0)])
def test_noise_on_a_small_site_sets_no_tilt(seed, shape):
    source = MIDDLE + UNIT[:8] * shape
    noise = np.random.default_rng(seed).normal(0, 0.01, source.shape)
    result = flat_fit(source, "EPSG:25832", cct(TO_OLD, source) + noise, "EPSG:31468")
    away = MIDDLE + UNIT * 4000 + (0, 0, 1000)
    assert cct(result["PROJ"], away)[:, :2] == pytest.approx(
        cct(TO_OLD, away * (1, 1, 0))[:, :2], abs=0.15
    )
    assert warned(result) == ["missing-z"]


def test_two_points_and_zeros_for_heights():
    source = MIDDLE + UNIT[:2] * 5000
    layers = point_layer(source, "EPSG:25832"), point_layer(moved(source, 25832, 4258), "EPSG:4258")
    result = estimate(*layers)
    assert "Every Z is 0" in result["log"].warning("missing-z")
    assert cct(result["PROJ"], [MIDDLE]) == pytest.approx(
        moved(MIDDLE[None], 25832, 4258), abs=1e-9
    )


@pytest.mark.parametrize("inverse", [False, True])
@pytest.mark.parametrize("name", ["proj", "wkt", "boundcrs", "position-vector", "ogr2ogr"])
def test_its_exports_hold(name, inverse):
    source = MIDDLE + UNIT * 200_000
    fitted = flat_fit(source, "EPSG:25832", cct(TO_OLD, source), "EPSG:31468")["PARAMETERS"]
    assert export(fitted, name, INVERSE=inverse)["MISMATCH_MM"] < 1


@pytest.mark.parametrize("model", [3, 6, 8])
@pytest.mark.parametrize("gnss_is_source", [True, False])
@pytest.mark.parametrize(
    ("degrees", "grid", "middle"),
    [
        (4148, 2053, (70000, 2900000)),
        (4156, 5513, (1050000, 740000)),
        (4326, 5513, (1050000, 740000)),
        (4269, 2263, (1000000, 200000)),
        (4326, 27572, (700000, 2300000)),
    ],
)
def test_a_calibration_uses_the_grids_own_projection(degrees, grid, middle, gnss_is_source, model):
    points = UNIT * 10_000 + (*middle, 0)
    sides = [(moved(points, grid, degrees) * (1, 1, 0), degrees), (points, grid)]
    layers = [point_layer(own, f"EPSG:{code}") for own, code in sides]
    result = estimate(*layers[:: 1 if gnss_is_source else -1], MODEL=model)
    back = transform(layers[0], result["PARAMETERS"], INVERSE=not gnss_is_source)["OUTPUT"]
    assert vertices(back)[:, :2] == pytest.approx(points[:, :2], abs=0.001)
    assert not set(warned(result)) - {"heights"}


def test_a_2d_model_between_two_projections():
    source = MIDDLE + UNIT * 100_000
    target = moved(source, 25832, 25833)
    result = flat_fit(source, "EPSG:25832", target, "EPSG:25833", MODEL=6)
    assert cct(result["PROJ"], source) == pytest.approx(target, abs=1e-4)


def test_a_local_grid_against_one_that_runs_south_and_west():
    east_north = SITE @ rotation(0, 0, 20).T - (740000, 1050000, 0)
    target = moved(east_north, 5514, 5513)
    result = estimate(point_layer(SITE), point_layer(target, "EPSG:5513"), MODEL=8)
    assert not warned(result) and cct(result["PROJ"], SITE) == pytest.approx(target, abs=1e-4)


def test_a_blunder_that_is_left_out_does_not_hold_the_tilts():
    source = MIDDLE + UNIT * 400_000
    target = cct(TO_OLD, source) + np.random.default_rng(1).normal(0, 0.01, source.shape)
    target[3, 0] += 100
    result = flat_fit(source, "EPSG:25832", target, "EPSG:31468", ROBUST=True)
    assert cct(result["PROJ"], source)[:, :2] == pytest.approx(
        cct(TO_OLD, source)[:, :2], abs=0.025
    )
    assert not set(warned(result)) - {"missing-z", "outlier", "mistyped"}


def test_heights_that_change_their_unit_are_said_to():
    source = UNIT * 5000 + (585000, 4510000, 0)
    result = flat_fit(source, "EPSG:26918", moved(source, 26918, 2263), "EPSG:2263")
    assert "multiplied by 3.280833" in result["log"].warning("heights")

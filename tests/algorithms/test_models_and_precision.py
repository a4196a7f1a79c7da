import json

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from datumfit.core.control.pairs import MODELS
from datumfit.solver import Model
from support.geodesy import cct, rotation
from support.jobs import SITE, define, estimate, export, run, seven, transform, warned
from support.layers import point_layer, vertices

pytestmark = pytest.mark.usefixtures("provider")
GRID = "+proj=tmerc +lat_0=48 +lon_0=9 +ellps=GRS80"
SHIFT = (
    "+proj=cart +ellps=bessel +step +proj=helmert +x=600 +y=70 +z=420 +step +inv +proj=cart "
    "+ellps=GRS80"
)
NOISE = np.random.default_rng(1).normal(size=(12, 3))
WIDE = np.random.default_rng(2).uniform(size=(12, 3)) * (0.5, 0.5, 400) + (9, 48, 200)


def model(name):
    return list(MODELS).index(name)


@pytest.mark.parametrize("crs", ["EPSG:4937", "EPSG:4936"])
@pytest.mark.parametrize("name", [m for m in Model if m != "translation"])
def test_every_model_from_a_site_to_gnss_applies_inverts_and_exports(name, crs):
    grid = SITE @ rotation(0, 0, 30).T
    degrees = cct(f"+proj=pipeline +step +inv {GRID}", grid)
    target = degrees if crs == "EPSG:4937" else cct("+proj=cart +ellps=GRS80", degrees)
    source = point_layer(SITE)
    result = estimate(source, point_layer(target, crs), MODEL=model(name))
    assert (
        "transverse Mercator" in result["log"].info[-2] + result["log"].info[-1]
    ) == name.needs_z_up
    moved = transform(source, result["PARAMETERS"])["OUTPUT"]
    tolerance = [1e-8, 1e-8, 2e-3] if crs == "EPSG:4937" else 2e-3
    assert (np.abs(vertices(moved) - target) < tolerance).all()
    back = transform(moved, result["PARAMETERS"], INVERSE=True)["OUTPUT"]
    assert vertices(back) == pytest.approx(SITE, abs=1e-6)
    assert cct(export(result["PARAMETERS"], "proj")["TEXT"], SITE) == pytest.approx(
        vertices(moved), abs=1e-6
    )
    assert export(result["PARAMETERS"], "wkt", INVERSE=True)["MISMATCH_MM"] < 0.1


def test_layers_without_z_get_the_2d_model_and_are_told():
    target = 2 * SITE @ rotation(0, 0, 30).T + 100
    result = estimate(point_layer(SITE[:, :2]), point_layer(target[:, :2], "EPSG:25832"))
    assert "2D similarity" in result["log"].warning("missing-z")
    assert seven(result) == pytest.approx([100, 100, 0, 0, 0, 108000, 1e6], abs=1e-6)
    moved = vertices(transform(point_layer(SITE), result["PARAMETERS"])["OUTPUT"])
    assert moved == pytest.approx(np.c_[target[:, :2], SITE[:, 2]])
    assert np.loadtxt(export(result["PARAMETERS"], "matrix")["OUTPUT"])[2] == pytest.approx(
        [0, 0, 1, 0]
    )
    assert export(result["PARAMETERS"], "gdalwarp")["MISMATCH_MM"] < 0.1
    assert run("datumfit:savecrs", PARAMETERS=result["PARAMETERS"])["MISMATCH_MM"] < 0.1


def test_an_old_datum_with_no_heights():
    gnss = cct(f"+proj=pipeline +step {SHIFT}", WIDE)
    old = point_layer(WIDE[:, :2], "EPSG:4314")
    result = estimate(point_layer(gnss, "EPSG:4937"), old, MODEL=1, TARGET_USE="'position'")
    assert cct(result["PROJ"], gnss)[:, :2] == pytest.approx(WIDE[:, :2], abs=1e-8)
    assert "heights are not to be trusted" in result["log"].warning("undetermined")


def test_horizontal_and_vertical_mean_east_north_up():
    gnss = cct(f"+proj=pipeline +step {SHIFT}", WIDE)
    layers = (
        point_layer(WIDE, "EPSG:4314"),
        point_layer(gnss + NOISE * (1e-7, 1e-7, 1), "EPSG:4937"),
    )
    result = estimate(*layers, TARGET_SIGMA="0.01", TARGET_SIGMA_Z="1")
    assert result["SIGMA0"] == pytest.approx(1, abs=0.35)
    assert max(abs(f["de"]) + abs(f["dn"]) for f in result["RESIDUALS"].getFeatures()) < 0.05
    assert "global-test" in warned(estimate(*layers, TARGET_SIGMA="0.01"))


def test_heights_in_feet_are_diagnosed_in_a_geocentric_frame():
    gnss = point_layer(
        cct(f"+proj=pipeline +step {SHIFT}", WIDE) + NOISE * (1e-7, 1e-7, 0.01), "EPSG:4937"
    )
    feet = point_layer(WIDE / (1, 1, 0.3048), "EPSG:4314")
    assert "source's Z seems to be in feet" in estimate(feet, gnss)["log"].warning("unit-scale")
    assert not warned(estimate(feet, gnss, SOURCE_Z_UNIT=2))


def test_the_swap_option_mends_mirrored_control():
    source = point_layer([(0, 0, 0), (100, 0, 0), (0, 60, 0), (80, 90, 0)])
    target = point_layer(vertices(source)[:, [1, 0, 2]])
    assert warned(estimate(source, target)) == ["mirrored"]
    result = estimate(source, target, SOURCE_SWAP_XY=True)
    assert not warned(result)
    moved = transform(point_layer([(1, 2, 3)]), result["PARAMETERS"])["OUTPUT"]
    assert vertices(moved)[0] == pytest.approx([2, 1, 3])
    assert export(result["PARAMETERS"], "proj")["MISMATCH_MM"] < 0.1


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("side", ["source", "target"])
def test_swapped_latitude_and_longitude_are_diagnosed(side, size):
    degrees = WIDE[:, [1, 0, 2]][:, :size]
    grid = cct("+proj=utm +zone=32 +ellps=GRS80", WIDE) + NOISE * 0.01
    layers = [point_layer(degrees, "EPSG:4258"), point_layer(grid[:, :size], "EPSG:25832")]
    layers = layers if side == "source" else layers[::-1]
    assert f"the {side}'s X and Y swapped" in estimate(*layers)["log"].warning("mirrored")
    mended = estimate(*layers, **{f"{side.upper()}_SWAP_XY": True})
    assert "mirrored" not in warned(mended) and mended["SIGMA0"] < 0.1


def test_a_2d_model_says_when_it_converts_heights():
    layers = point_layer(SITE[:, :2]), point_layer(SITE[:, :2] + 1e6, "EPSG:2263")
    moved = transform(point_layer(SITE), estimate(*layers)["PARAMETERS"])
    assert "multiplied by 3.280833" in moved["log"].warning("heights")
    kept = transform(point_layer(SITE), estimate(*layers, SOURCE_Z_UNIT=3)["PARAMETERS"])
    assert vertices(kept["OUTPUT"])[:, 2] == pytest.approx(SITE[:, 2])


def test_robust_results_reach_the_layer_and_the_file():
    source = WIDE * (1000, 1000, 1)
    target = source + NOISE * 0.01
    target[3, 1] += 9
    result = estimate(
        point_layer(source),
        point_layer(target),
        ROBUST=True,
        SOURCE_ROLE="if(id = '1', 'Check', NULL)",
    )
    rows = [
        (f["id"], f["role"], f["outlier"])
        for f in result["RESIDUALS"].getFeatures()
        if not f["used"]
    ]
    assert rows == [("1", "check", False), ("4", "control", True)]
    assert warned(result) == ["outlier", "mistyped"]
    with open(result["PARAMETERS"]) as file:
        precision = json.load(file)["precision"]
    assert (
        precision["outliers"],
        precision["check"]["count"],
        np.shape(precision["covariance"]),
    ) == (["4"], 1, (7, 7))


class TestPredictedError:
    """On a square with a 2D similarity, the variance is sigma0² (1/n + r² / Σ r²) on each axis."""

    square = np.array([(-50, -50), (50, -50), (50, 50), (-50, 50)], float)

    @pytest.fixture
    def fitted(self):
        return estimate(
            point_layer(self.square),
            point_layer(self.square + 1000 + NOISE[:4, :2] * 0.01, "EPSG:25832"),
        )

    def expected(self, fitted, points):
        return fitted["SIGMA0"] * np.sqrt(2 * (1 / 4 + np.sum(points**2, axis=-1) / 20000))

    @pytest.mark.parametrize(("offset", "crs"), [(0, ""), (1000, "EPSG:25832")])
    def test_features(self, fitted, offset, crs):
        places = np.array([(0, 0), (300, 0)], float)
        layer = point_layer([*(places + offset), None], crs)
        values = {"INPUT": layer, "PARAMETERS": fitted["PARAMETERS"], "IN_TARGET": bool(crs)}
        *found, empty = run("datumfit:predicterror", OUTPUT="TEMPORARY_OUTPUT", **values)[
            "OUTPUT"
        ].getFeatures()
        assert [f["error_h"] for f in found] == pytest.approx(
            self.expected(fitted, places), rel=1e-3
        )
        assert [f["outside"] for f in found] == [False, True]
        assert not empty["error_h"] and not found[0]["error_v"]

    def test_a_target_with_swapped_axes_draws_in_map_order(self):
        target = self.square + np.array([1000, 3000]) + NOISE[:4, :2] * 0.01
        stored = point_layer(target[:, ::-1], "EPSG:25832")
        fitted = estimate(point_layer(self.square), stored, TARGET_SWAP_XY=True)
        values = {"PARAMETERS": fitted["PARAMETERS"], "CELLS": 2, "EXTENT": "900,1100,2950,3050"}
        raster = gdal.Open(
            run("datumfit:errorraster", OUTPUT="TEMPORARY_OUTPUT", **values)["OUTPUT"]
        )
        found = np.frombuffer(raster.GetRasterBand(1).ReadRaster(), np.float32)
        assert found == pytest.approx(
            self.expected(fitted, np.array([(-50, 0), (50, 0)])), rel=1e-3
        )

    def test_raster(self, fitted):
        result = run(
            "datumfit:errorraster",
            PARAMETERS=fitted["PARAMETERS"],
            CELLS=10,
            EXTENT="900,1100,950,1050",
            OUTPUT="TEMPORARY_OUTPUT",
        )
        raster = gdal.Open(result["OUTPUT"])
        assert raster.GetGeoTransform() == pytest.approx((900, 20, 0, 1050, 0, -20))
        assert raster.GetSpatialRef().GetAuthorityCode(None) == "25832"
        centres = np.stack(np.meshgrid(np.arange(-90, 100, 20), np.arange(40, -50, -20)), axis=-1)
        found = np.frombuffer(raster.GetRasterBand(1).ReadRaster(), np.float32).reshape(5, 10)
        assert found == pytest.approx(self.expected(fitted, centres), rel=1e-3)

    def test_geocentric_control_draws_in_degrees(self):
        xyz = cct("+proj=cart +ellps=WGS84", WIDE)
        fitted = estimate(point_layer(xyz), point_layer(xyz + NOISE * 0.01, "EPSG:4978"))
        raster = gdal.Open(
            run(
                "datumfit:errorraster",
                PARAMETERS=fitted["PARAMETERS"],
                CELLS=40,
                OUTPUT="TEMPORARY_OUTPUT",
            )["OUTPUT"]
        )
        least = np.frombuffer(raster.ReadRaster(), np.float32).reshape(2, -1).min(axis=1)
        assert least == pytest.approx(fitted["SIGMA0"] * np.sqrt([2 / 12, 1 / 12]), rel=0.02)

    def test_published_parameters_have_none(self):
        with pytest.raises(QgsProcessingException, match="no control points"):
            run("datumfit:errorraster", PARAMETERS=define(TX=1), OUTPUT="TEMPORARY_OUTPUT")

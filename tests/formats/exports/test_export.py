"""Exports, judged by PROJ's and GDAL's own programs."""

import re
import shlex
import subprocess

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsVectorLayer

from datumfit.formats.exports.catalogue import FORMATS, GRIDS
from support.geodesy import cct, rotation
from support.jobs import SITE, datumfit, define, estimate, export, shift, transform
from support.layers import point_layer, vertices

pytestmark = pytest.mark.usefixtures("provider")
OF_A_SITE = ("matrix", "site-crs", "carlson-loc", "calibration")
OF_A_SHIFT = [name for name in FORMATS if name not in (*GRIDS, *OF_A_SITE)]
NZTM = "+proj=tmerc +lon_0=173 +k=0.9996 +x_0=1600000 +y_0=10000000 +ellps=GRS80"
SHIFT = (
    "+proj=helmert +exact +convention=coordinate_frame +x=50 +y=-5 +z=190 +rx=16 +ry=-19 "
    "+rz=3 +s=-4"
)
OLD = SITE * (0.002, 0.002, 10) + (174, -41, 200)  # NZGD49
GEOCENTRIC = f"+proj=pipeline +step +proj=cart +ellps=intl +step {SHIFT}"
NEW = cct(f"{GEOCENTRIC} +step +inv +proj=cart +ellps=GRS80 +step {NZTM}", OLD)
WGS84 = cct(f"{GEOCENTRIC} +step +inv +proj=cart +ellps=WGS84", OLD)


def datum_shift(target=NEW, crs="EPSG:2193"):
    return estimate(point_layer(OLD, "EPSG:4272"), point_layer(target, crs))["PARAMETERS"]


def steps(text):
    return [line for line in text.splitlines() if line.startswith("+proj")]


def program(*command, points=None, **options):
    lines = None if points is None else "".join("{} {} {} 0\n".format(*p) for p in points.tolist())
    done = subprocess.run(command, input=lines, text=True, capture_output=True, **options)
    assert done.returncode == 0, done.stderr
    return (
        np.array([line.split()[:3] for line in done.stdout.splitlines()], float) if lines else None
    )


@pytest.mark.parametrize("inverse", [False, True])
@pytest.mark.parametrize("name", [name for name in OF_A_SHIFT if name != "towgs84"])
def test_every_form_of_a_datum_shift_holds_and_says_so(name, inverse):
    result = export(datum_shift(), name, INVERSE=inverse)
    assert result["MISMATCH_MM"] < (1 if "small" in name or name == "boundcrs" else 0.1)
    assert any("largest mismatch" in line for line in result["log"].info)
    with open(result["OUTPUT"], encoding="utf-8") as file:
        assert file.read() == result["TEXT"] + "\n"


@settings(max_examples=12)
@given(st.floats(-180, 180), st.sampled_from([90, -90, 89.9999999, 20]), st.floats(-180, 180))
def test_exact_forms_hold_at_any_rotation(rx, ry, rz):
    source = SITE * 50 + (4.2e6, 9e5, 4.7e6)
    target = 1.00002 * source @ rotation(rx, ry, rz).T + 1000
    fitted = estimate(point_layer(source), point_layer(target))["PARAMETERS"]
    for name in ("coordinate-frame", "position-vector"):
        forward, back = steps(export(fitted, name)["TEXT"])
        assert name.replace("-", "_") in forward
        assert cct(forward, source) == pytest.approx(target, abs=1e-4)
        assert cct(back, target) == pytest.approx(source, abs=1e-4)
    (about,) = steps(export(fitted, "molodensky-badekas")["TEXT"])
    assert cct(about, source) == pytest.approx(target, abs=1e-4)
    assert float(re.search(r"\+px=(\S+)", about)[1]) == pytest.approx(source[:, 0].mean())
    matrix = np.loadtxt(export(fitted, "matrix")["OUTPUT"])
    assert source @ matrix[:3, :3].T + matrix[:3, 3] == pytest.approx(target, abs=1e-4)
    assert export(fitted, "wkt")["MISMATCH_MM"] < 0.1


@pytest.mark.parametrize("name", ["coordinate-frame-small-angle", "position-vector-small-angle"])
def test_small_angle_values_are_adjusted_both_ways(name):
    source = SITE * 100 + (4200000, 900000, 4700000)
    target = cct(SHIFT, source)
    assert np.linalg.norm(cct(SHIFT.replace("+exact ", ""), source) - target, axis=1).min() > 0.04
    fitted = estimate(point_layer(source), point_layer(target))["PARAMETERS"]
    forward, back = steps(export(fitted, name)["TEXT"])
    assert "+exact" not in forward + back
    assert cct(forward, source) == pytest.approx(target, abs=1e-4)
    assert cct(back, target) == pytest.approx(source, abs=1e-4)


def test_a_small_angle_form_warns_above_a_millimetre():
    source = SITE * 20000
    target = cct(SHIFT, source)
    fitted = estimate(point_layer(source), point_layer(target))["PARAMETERS"]
    result = export(fitted, "coordinate-frame-small-angle")
    missed = np.linalg.norm(cct(steps(result["TEXT"])[0], source) - target, axis=1).max()
    assert result["MISMATCH_MM"] == pytest.approx(1000 * missed, abs=0.01) and missed > 0.001
    assert "misses by up to" in result["log"].warning("export-mismatch")


@pytest.mark.parametrize("name", ["towgs84", "boundcrs"])
def test_a_crs_carries_the_shift(name):
    result = export(datum_shift(WGS84, "EPSG:4326"), name)
    systems = [*result["TEXT"].split(), "+to"] if name == "towgs84" else [result["TEXT"]]
    points = OLD if name == "towgs84" else OLD[:, [1, 0, 2]]
    moved = program("cs2cs", "-d", "12", *systems, "EPSG:4326", points=points)
    assert moved[:, [1, 0]] == pytest.approx(WGS84[:, :2], abs=1e-8)
    assert "heights pass through" in result["log"].warning("heights")


@pytest.mark.parametrize(
    "source", ["EPSG:27700", "EPSG:2263", "EPSG:31467", "EPSG:27572", "EPSG:4805"]
)
@pytest.mark.parametrize("name", ["towgs84", "boundcrs"])
def test_published_values_come_back_as_they_went_in(source, name):
    values = {"TX": 446.448, "RZ": 0.842, "CONVENTION": 1, "SCALE": 0.99999057, "SCALE_UNIT": 1}
    result = export(define(SOURCE_CRS=source, TARGET_CRS="EPSG:4326", **values), name)
    assert result["MISMATCH_MM"] < 1
    if name == "towgs84":
        found = np.array(re.search(r"towgs84=(\S+)", result["TEXT"])[1].split(","), float)
        assert found == pytest.approx([446.448, 0, 0, 0, 0, 0.842, -9.43], abs=1e-6)


def turned_by_a_degree():
    return datum_shift(
        cct(f"{GEOCENTRIC.replace('+rz=3', '+rz=3600')} +step +inv +proj=cart +ellps=WGS84", OLD),
        "EPSG:4326",
    )


@pytest.mark.parametrize(
    ("parameters", "name", "reason"),
    [
        (turned_by_a_degree, "towgs84", "too large for a small-angle form"),
        (datum_shift, "towgs84", "WGS 84 alone"),
        (datum_shift, "matrix", "geocentric frame"),
        (lambda: shift(1), "boundcrs", "geographic or projected source"),
        (lambda: define(RX=1, CONVENTION=0), "coordinate-frame", "published for the small-angle"),
        (lambda: define(PROJ="+proj=helmert +theta=5 +s=2"), "position-vector", "heights unscaled"),
    ],
)
def test_a_form_that_cannot_serve_is_refused(tmp_path, parameters, name, reason):
    with pytest.raises(QgsProcessingException, match=reason):
        export(parameters(), name, OUTPUT=str(tmp_path / "a.txt"))
    assert not list(tmp_path.iterdir())


def test_wkt_and_the_pipeline_move_heights_between_2d_crss():
    fitted = datum_shift()
    assert np.abs(NEW[:, 2] - OLD[:, 2]).min() > 1
    assert cct(export(fitted, "proj")["TEXT"], OLD) == pytest.approx(NEW, abs=1e-4)
    moved = program("cct", "-d", "6", export(fitted, "wkt")["TEXT"], points=OLD[:, [1, 0, 2]])
    assert moved[:, [1, 0, 2]] == pytest.approx(NEW, abs=1e-4)


def both_jobs():
    """A datum shift between northing-first CRSs, and a local site turned onto one."""
    turn, offset = rotation(0, 0, 30), (1.75e6, 5.43e6, 40)
    yield datum_shift(), OLD, "EPSG:4272", NEW
    yield shift(offset, target_crs="EPSG:2193", turn=turn), SITE, "", SITE @ turn.T + offset


def test_the_ogr2ogr_command_runs(tmp_path):
    for fitted, source, crs, target in both_jobs():
        (tmp_path / "output.gpkg").unlink(missing_ok=True)
        identity = define(TX=0, SOURCE_CRS=crs, TARGET_CRS=crs)
        transform(point_layer(source, crs), identity, OUTPUT=str(tmp_path / "input.gpkg"))
        program("sh", "-c", export(fitted, "ogr2ogr")["TEXT"], cwd=tmp_path)
        moved = QgsVectorLayer(str(tmp_path / "output.gpkg"))
        assert moved.crs().authid() == "EPSG:2193"
        assert vertices(moved) == pytest.approx(target, abs=1e-4)
        del moved


def test_the_gdalwarp_command_puts_a_marked_pixel_in_its_place(tmp_path):
    for fitted, source, crs, _ in both_jobs():
        size, middle = 1e-7 if crs else 0.01, source.mean(axis=0)
        raster = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "input.tif"), 41, 41)
        raster.SetGeoTransform(
            [middle[0] - 20.5 * size, size, 0, middle[1] + 20.5 * size, 0, -size]
        )
        raster.WriteRaster(19, 19, 3, 3, b"\xff" * 9)
        del raster
        program(*shlex.split(export(fitted, "gdalwarp")["TEXT"]), "-overwrite", cwd=tmp_path)
        warped = gdal.Open(str(tmp_path / "output.tif"))
        pixels = np.frombuffer(warped.ReadRaster(), np.uint8).reshape(warped.RasterYSize, -1)
        row, column = np.argwhere(pixels).mean(axis=0) + 0.5
        place = gdal.ApplyGeoTransform(warped.GetGeoTransform(), column, row)
        assert place == pytest.approx(
            cct(export(fitted, "proj")["TEXT"], [middle])[0, :2], abs=0.007
        )
        del warped


def test_the_fits_warnings_follow_and_numbers_ignore_the_locale():
    from qgis.PyQt.QtCore import QLocale

    line = point_layer(np.outer([0, 10, 20], [1, 1, 1]) + 0.5)
    before = QLocale()
    QLocale.setDefault(QLocale("de_DE"))
    try:
        result = export(estimate(line, line)["PARAMETERS"], "matrix")
    finally:
        QLocale.setDefault(before)
    assert np.array(result["TEXT"].split(), float) == pytest.approx(np.eye(4).ravel(), abs=1e-12)
    assert "roll" in result["log"].warning("collinear")


@pytest.mark.parametrize("name", OF_A_SHIFT)
def test_the_command_checks_through_pyproj(name):
    fitted = datum_shift(WGS84, "EPSG:4326")
    done = datumfit("export", fitted, "--format", name)
    assert float(re.search(r"mismatch is (\S+) mm", done.stderr)[1]) < 1
    assert done.stdout.startswith(export(fitted, name)["TEXT"][:20])

"""The project's transformation and the site CRS, by the coordinates that QGIS then produces."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsProcessingException,
    QgsProject,
    QgsVectorLayer,
)

from support.geodesy import cct, rotation
from support.jobs import SITE, define, estimate, export, run, shift, transform
from support.layers import point_layer
from support.networks import network

Crs = QgsCoordinateReferenceSystem
OFFSET = np.array([500000, 5400000, 300])
FLAT = SITE * (1, 1, 0)
DEGREES = FLAT * 0.001 + (9, 48, 0)
REOPEN = """
import json, os, sys
from qgis.core import *
application = QgsApplication([], False)
application.initQgis()
project = QgsProject.instance()
project.read(sys.argv[1])
places = {}
for layer in project.mapLayers().values():
    move = QgsCoordinateTransform(layer.crs(), project.crs(), project)
    points = [feature.geometry().asPoint() for feature in layer.getFeatures()]
    places[layer.name()] = [list(move.transform(point)) for point in points]
print(json.dumps(places), flush=True)
os._exit(0)
"""


@pytest.fixture(autouse=True)
def clean(provider):
    registry = QgsApplication.coordinateReferenceSystemRegistry()
    earlier = {entry.id for entry in registry.userCrsList()}
    QgsProject.instance().clear()
    yield
    QgsProject.instance().clear()
    for entry in registry.userCrsList():
        if entry.id not in earlier:
            registry.removeUserCrs(entry.id)


def on_the_fly(source, target, points):
    move = QgsCoordinateTransform(Crs(source), Crs(target), QgsProject.instance())
    return np.array([list(move.transform(x, y)) for x, y in points[:, :2].tolist()])


def after_a_restart(folder, crs, **layers):
    """Save the project with these layers, and see where QGIS with a new profile draws them."""
    project = QgsProject.instance()
    for name, (points, own_crs) in layers.items():
        path = transform(point_layer(points), define(TX=0), OUTPUT=str(folder / f"{name}.gpkg"))[
            "OUTPUT"
        ]
        project.addMapLayer(QgsVectorLayer(path, name)).setCrs(Crs(own_crs))
    project.setCrs(Crs(crs))
    assert project.write(str(folder / "site.qgs"))
    environment = {**os.environ, "QGIS_CUSTOM_CONFIG_PATH": str(folder / "profile")}
    command = [sys.executable, "-c", REOPEN, folder / "site.qgs"]
    printed = subprocess.run(
        command, capture_output=True, text=True, check=True, env=environment
    ).stdout
    return {name: np.array(points) for name, points in json.loads(printed).items()}


def shifted(x, points=DEGREES):
    steps = (
        f"+proj=cart +ellps=bessel +step +proj=helmert +x={x} +step +inv +proj=cart +ellps=WGS84"
    )
    return cct(f"+proj=pipeline +step {steps}", points)


def test_the_project_reprojects_with_the_fit_and_keeps_it(tmp_path):
    grid = cct("+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel", DEGREES)
    fitted = estimate(point_layer(grid, "EPSG:31467"), point_layer(shifted(600), "EPSG:4326"))
    run(
        "datumfit:useinproject",
        PARAMETERS=define(TX=1, SOURCE_CRS="EPSG:4326", TARGET_CRS="EPSG:31467"),
    )
    assert not run("datumfit:useinproject", PARAMETERS=fitted["PARAMETERS"])["log"].warnings
    expected = shifted(600)[:, :2]
    assert on_the_fly("EPSG:31467", "EPSG:4326", grid) == pytest.approx(expected, abs=1e-9)
    assert on_the_fly("EPSG:4326", "EPSG:31467", expected) == pytest.approx(grid[:, :2], abs=0.03)
    drawn = after_a_restart(tmp_path, "EPSG:4326", old=(grid, "EPSG:31467"))
    assert drawn["old"] == pytest.approx(expected, abs=1e-9)


def test_the_cost_of_drawing_without_heights_is_stated():
    high = DEGREES + np.array([0, 0, 2000])
    fitted = estimate(point_layer(high, "EPSG:4314"), point_layer(shifted(600, high), "EPSG:4326"))
    assert "assumes height 0" in run("datumfit:useinproject", PARAMETERS=fitted["PARAMETERS"])[
        "log"
    ].warning("heights")


@pytest.mark.parametrize(("name", "prefix"), [("boundcrs", "WKT"), ("towgs84", "PROJ")])
def test_crss_that_differ_only_in_their_shift_stay_apart(tmp_path, name, prefix):
    layers = {}
    for x in (600, 610):
        text = export(define(TX=x, SOURCE_CRS="EPSG:4314", TARGET_CRS="EPSG:4326"), name)["TEXT"]
        layers[f"x{x}"] = DEGREES, f"{prefix}:{text}"
    drawn = after_a_restart(tmp_path, "EPSG:4326", **layers)
    for x in (600, 610):
        assert drawn[f"x{x}"] == pytest.approx(shifted(x)[:, :2], abs=1e-9)


def test_a_bound_crs_sheds_the_code_that_a_remark_follows(tmp_path):
    """Under its EPSG code, QGIS would use its own shift for NZGD49."""
    degrees = FLAT * 0.002 + (174.7, -41.3, 0)
    steps = (
        "+proj=cart +ellps=intl +step +proj=helmert +x=-200 +y=150 +z=400 "
        "+step +inv +proj=cart +ellps=GRS80 "
        "+step +proj=tmerc +lon_0=173 +k=0.9996 +x_0=1600000 +y_0=10000000 +ellps=GRS80"
    )
    grid = cct(f"+proj=pipeline +step {steps}", degrees)
    fitted = estimate(point_layer(degrees, "EPSG:4272"), point_layer(grid, "EPSG:2193"))
    exported = export(fitted["PARAMETERS"], "boundcrs")
    bound = f"WKT:{exported['TEXT']}"
    assert 'ID["EPSG",4272]' not in bound and exported["MISMATCH_MM"] < 1
    assert on_the_fly(bound, "EPSG:2193", degrees) == pytest.approx(grid[:, :2], abs=1e-3)
    drawn = after_a_restart(tmp_path, "EPSG:2193", old=(degrees, bound))
    assert drawn["old"] == pytest.approx(grid[:, :2], abs=1e-3)


@pytest.mark.parametrize("crs", ["EPSG:25832", "EPSG:31467", "EPSG:2263", "EPSG:2053"])
def test_a_site_crs_puts_a_drawing_on_the_map(tmp_path, crs):
    turn = rotation(0, 0, 30)
    offset = {
        "EPSG:31467": (35e5, 54e5, 0),
        "EPSG:2263": (3e5, 6e4, 0),
        "EPSG:2053": (5e4, 29e5, 0),
    }.get(crs, OFFSET)
    target = (SITE @ turn.T + offset) / (1200 / 3937 if crs == "EPSG:2263" else 1)
    fitted = estimate(point_layer(SITE), point_layer(target, crs))["PARAMETERS"]
    result = run("datumfit:savecrs", PARAMETERS=fitted, NAME='The "north" site]')
    assert result["MISMATCH_MM"] < 0.1 and not result["log"].warnings
    assert on_the_fly(result["CRS"], crs, SITE) == pytest.approx(target[:, :2], abs=1e-4)
    drawn = after_a_restart(tmp_path, crs, drawing=(SITE, result["CRS"]))
    assert drawn["drawing"] == pytest.approx(target[:, :2], abs=1e-4)


@pytest.mark.parametrize("unit", [1, 0.3048])
def test_a_site_crs_from_gnss(unit):
    frame = (
        "+inv +proj=topocentric +ellps=WGS84 +lat_0=45 +lon_0=10 +step +inv +proj=cart +ellps=WGS84"
    )
    degrees = cct(f"+proj=pipeline +step {frame}", SITE @ rotation(0, 0, 70).T)
    local = point_layer(SITE / unit, f'WKT:LOCAL_CS["site",UNIT["unit",{unit}]]')
    fitted = estimate(local, point_layer(degrees, "EPSG:4979"))["PARAMETERS"]
    result = run("datumfit:savecrs", PARAMETERS=fitted)
    assert on_the_fly(result["CRS"], "EPSG:4326", SITE / unit) == pytest.approx(
        degrees[:, :2], abs=1e-8
    )
    assert result["MISMATCH_MM"] < 1


def test_the_error_of_a_tilt_is_stated():
    turn = rotation(1, 0, 30)
    result = run("datumfit:savecrs", PARAMETERS=shift(OFFSET, target_crs="EPSG:25832", turn=turn))
    missed = on_the_fly(result["CRS"], "EPSG:25832", SITE) - (SITE @ turn.T + OFFSET)[:, :2]
    assert result["MISMATCH_MM"] == pytest.approx(
        1000 * np.linalg.norm(missed, axis=1).max(), abs=0.01
    )
    assert result["MISMATCH_MM"] == pytest.approx(21000 * np.sin(np.radians(1)), abs=0.1)
    assert f"{result['MISMATCH_MM'] / 1000:.4f} m" in result["log"].warning("tilt")


def test_a_site_crs_survives_in_a_geopackage_and_a_shapefile_warns(tmp_path):
    site = run("datumfit:savecrs", PARAMETERS=shift(OFFSET, target_crs="EPSG:25832"))["CRS"]
    label = define(TX=0, TARGET_CRS=site)
    kept = transform(point_layer(SITE), label, OUTPUT=str(tmp_path / "a.gpkg"))
    assert not kept["log"].warnings
    stored = QgsVectorLayer(kept["OUTPUT"]).crs()
    assert on_the_fly(stored, "EPSG:25832", SITE) == pytest.approx((SITE + OFFSET)[:, :2], abs=1e-4)
    lost = transform(point_layer(SITE), label, OUTPUT=str(tmp_path / "a.shp"))
    assert "the CRS" in lost["log"].warning("lossy-format")


@pytest.mark.parametrize(
    ("algorithm", "source", "turn", "message"),
    [
        ("useinproject", "EPSG:25832", 0, "never transforms between equal"),
        ("useinproject", "", 0, "save a custom CRS"),
        ("savecrs", "EPSG:25832", 0, "needs a local source"),
        ("savecrs", "", 90, "tilted by over 60"),
    ],
)
def test_what_qgis_cannot_do_is_refused(algorithm, source, turn, message):
    parameters = shift(OFFSET, source, "EPSG:25832", rotation(turn, 0, 0))
    with pytest.raises(QgsProcessingException, match=message):
        run(f"datumfit:{algorithm}", PARAMETERS=parameters)


@pytest.mark.parametrize("is_saved", [False, True])
def test_a_correction_goes_through_a_grid(tmp_path, is_saved):
    old, new = (points * (1, 1, 0) + OFFSET for points in network(1, 40))
    layers = point_layer(old[:, :2], "EPSG:23032"), point_layer(new[:, :2], "EPSG:25832")
    fitted, project = estimate(*layers, DISTORTION=1), QgsProject.instance()
    if is_saved:
        project.write(str(tmp_path / "site.qgs"))
    result = run("datumfit:useinproject", PARAMETERS=fitted["PARAMETERS"])
    folder = tmp_path if is_saved else Path(QgsApplication.qgisSettingsDirPath(), "proj")
    assert str(folder) in result["log"].warning("grid-file")
    expected = pytest.approx(new[:, :2], abs=fitted["CROSS_H"])
    assert on_the_fly("EPSG:23032", "EPSG:25832", old) == expected
    back = on_the_fly("EPSG:25832", "EPSG:23032", new)
    assert back == pytest.approx(old[:, :2], abs=fitted["CROSS_H"])
    with pytest.raises(QgsCsException):
        on_the_fly("EPSG:23032", "EPSG:25832", old + 50_000)
    if is_saved:
        assert after_a_restart(tmp_path, "EPSG:25832", old=(old, "EPSG:23032"))["old"] == expected


def test_a_calibration_from_gnss_is_saved_as_the_sites_crs(tmp_path):
    grid = cct("+proj=tmerc +lon_0=9.05 +lat_0=48.04 +ellps=WGS84", DEGREES) @ rotation(0, 0, 40).T
    fitted = estimate(point_layer(DEGREES, "EPSG:4979"), point_layer(grid), MODEL=8)
    result = run("datumfit:savecrs", PARAMETERS=fitted["PARAMETERS"])
    assert on_the_fly("EPSG:4326", result["CRS"], DEGREES) == pytest.approx(grid[:, :2], abs=0.001)
    drawn = after_a_restart(tmp_path, result["CRS"], rover=(DEGREES, "EPSG:4326"))
    assert drawn["rover"] == pytest.approx(grid[:, :2], abs=0.001)

"""The geoid, against a formula that the test writes into a grid, and against a real job."""

import json
import re
import shutil
import subprocess

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

import datumfit
from datumfit.solver import DatumFitError
from support.geodesy import cct
from support.geoids import GNSS, GRID, UTM, on_the_grid, write_geoid
from support.jobs import datumfit as command
from support.jobs import estimate, export, seven, transform, warned
from support.layers import point_layer, read_pairs, vertices

pytestmark = pytest.mark.usefixtures("provider")


@pytest.fixture
def geoid(tmp_path):
    return write_geoid(tmp_path / "Géoïdes du pays" / "mon géoïde +1.gtx")


def fit(geoid, **values):
    layers = point_layer(GNSS, "EPSG:4937"), point_layer(GRID, "EPSG:25832")
    return estimate(*layers, GEOID=geoid, **values)


@pytest.mark.parametrize("model", [0, 2, 3, 4, 5, 8, 10, 11])
@pytest.mark.parametrize("gnss_is_source", [True, False])
def test_every_model_on_either_side_and_back(geoid, model, gnss_is_source):
    layers = [point_layer(GNSS, "EPSG:4937"), point_layer(GRID, "EPSG:25832")]
    result = estimate(*layers[:: 1 if gnss_is_source else -1], GEOID=geoid, MODEL=model)
    assert not warned(result) and result["SIGMA0"] < 1e-4
    others = GNSS[::-1] * (1, 1, 0.5) + (0.02, -0.02, 0)
    layer = point_layer(others, "EPSG:4937")
    moved = transform(layer, result["PARAMETERS"], INVERSE=not gnss_is_source)["OUTPUT"]
    assert vertices(moved) == pytest.approx(on_the_grid(others), abs=1e-4)
    back = vertices(transform(moved, result["PARAMETERS"], INVERSE=gnss_is_source)["OUTPUT"])
    assert (np.abs(back - others) < (1e-10, 1e-10, 1e-6)).all()
    assert export(result["PARAMETERS"], "wkt")["MISMATCH_MM"] < 0.1


@pytest.mark.parametrize(
    ("crs", "step"), [("EPSG:4936", "+proj=cart +ellps=GRS80"), ("EPSG:25832", UTM)]
)
@pytest.mark.parametrize("gnss_is_source", [True, False])
@pytest.mark.parametrize("model", [0, 8])
def test_gnss_as_xyz_or_projected_finds_its_side(geoid, crs, step, gnss_is_source, model):
    layers = [point_layer(cct(step, GNSS), crs), point_layer(GRID, "EPSG:25832")]
    result = estimate(*layers[:: 1 if gnss_is_source else -1], GEOID=geoid, MODEL=model)
    moved = transform(layers[0], result["PARAMETERS"], INVERSE=not gnss_is_source)["OUTPUT"]
    assert vertices(moved) == pytest.approx(GRID, abs=1e-4) and not warned(result)
    assert export(result["PARAMETERS"], "proj")["MISMATCH_MM"] < 0.1


def test_a_layer_in_another_crs_on_the_gnss_datum(geoid):
    layer = point_layer(cct("+proj=utm +zone=33 +ellps=GRS80", GNSS), "EPSG:25833")
    moved = transform(layer, fit(geoid, MODEL=8)["PARAMETERS"])["OUTPUT"]
    assert vertices(moved) == pytest.approx(GRID, abs=1e-4)


@pytest.mark.parametrize("name", ["plain.gtx", 'a "b" c.gtx', "a,b#c;d.gtx"])
def test_the_pipeline_runs_whatever_the_grid_is_called(tmp_path, name):
    pipeline = fit(write_geoid(tmp_path / name))["PROJ"]
    terms = re.findall(r'(?:[^ "]|"[^"]*")+', pipeline)
    lines = "".join(f"{x!r} {y!r} {z!r} 0\n" for x, y, z in GNSS.tolist())
    printed = subprocess.check_output(["cct", "-d", "6", *terms], input=lines, text=True)
    assert np.loadtxt(printed.splitlines())[:, :3] == pytest.approx(GRID, abs=1e-4)


def test_a_job_is_sent_to_a_colleague(geoid, tmp_path):
    sent = tmp_path / "colleague" / "job.json"
    sent.parent.mkdir()
    fit(geoid, PARAMETERS=str(sent))
    record = json.loads(sent.read_text())
    name = record["source"]["geoid"]["name"]
    assert (record["version"], name) == (2, "mon géoïde +1.gtx")
    kept = shutil.move(geoid, tmp_path / "elsewhere")
    with pytest.raises(DatumFitError, match=r"is missing\. Put that grid beside"):
        datumfit.load(sent)
    write_geoid(sent.with_name(name), lift=0.01)
    with pytest.raises(DatumFitError, match="is a different grid"):
        datumfit.load(sent)
    shutil.copyfile(kept, sent.with_name(name))
    assert datumfit.load(sent).apply(GNSS) == pytest.approx(GRID, abs=1e-4)


def test_points_outside_the_grid(geoid):
    outside = np.vstack([GNSS[1:], (10, 48, 500)])
    with pytest.raises(QgsProcessingException, match=r"outside the geoid grid .*: 16\."):
        estimate(point_layer(outside, "EPSG:4937"), point_layer(GRID, "EPSG:25832"), GEOID=geoid)
    for points, crs, inverse in (
        (outside, "EPSG:4937", False),
        (cct(UTM, outside), "EPSG:25832", True),
    ):
        with pytest.raises(QgsProcessingException, match="outside the geoid grid"):
            transform(point_layer(points, crs), fit(geoid)["PARAMETERS"], INVERSE=inverse)


def test_what_is_no_geoid(tmp_path):
    (tmp_path / "text.gtx").write_text("id,x,y\n" * 50)
    terrain = write_geoid(tmp_path / "terrain.gtx", lift=400)
    gdal.Translate(str(tmp_path / "terrain.tif"), terrain)
    for name in ("text.gtx", "terrain.gtx", "terrain.tif"):
        with pytest.raises(QgsProcessingException, match="is no geoid grid"):
            fit(str(tmp_path / name))


def test_a_side_with_no_place_on_the_earth(geoid):
    with pytest.raises(QgsProcessingException, match="Give it its CRS"):
        estimate(point_layer(GRID), point_layer(GRID), GEOID=geoid)


def test_an_export_says_that_it_leaves_the_geoid_out(geoid):
    fitted = fit(geoid)["PARAMETERS"]
    for name in ("coordinate-frame", "boundcrs", "molodensky-badekas"):
        assert "leaves out the geoid" in export(fitted, name)["log"].warning("heights")


def test_the_command(geoid, tmp_path):
    rows = (",".join(map(str, [n, *row])) for n, row in enumerate(np.hstack([GNSS, GRID]).tolist()))
    pairs, saved = tmp_path / "pairs.csv", tmp_path / "fit.json"
    pairs.write_text("\n".join(["id,sx,sy,sz,tx,ty,tz", *rows]))
    crss = "--source-crs", "EPSG:4937", "--target-crs", "EPSG:25832"
    assert "[height-datum]" in command("fit", pairs, *crss).stderr
    assert not command("fit", pairs, *crss, "--geoid", geoid, "-o", saved).stderr
    printed = command("apply", saved, pairs).stdout.splitlines()[1:]
    assert np.loadtxt(printed, delimiter=",")[:, 1:] == pytest.approx(GRID, abs=1e-4)


@pytest.mark.parametrize(
    ("source", "target", "lift", "expected"),
    [
        ("EPSG:4937", "EPSG:25832", -48, True),
        ("EPSG:4258", "EPSG:25832", -48, True),
        ("EPSG:4937", "EPSG:5555", 0, True),  # ETRS89 / UTM 32N + DHHN92 height
        ("EPSG:4937", "EPSG:25832", 0, False),
        ("EPSG:4937", "", -300, False),
    ],
)
def test_heights_of_two_kinds(source, target, lift, expected):
    grid = cct(UTM, GNSS) + np.array([0, 0, lift])
    result = estimate(point_layer(GNSS, source), point_layer(grid, target), MODEL=8)
    assert ("height-datum" in warned(result)) == expected


def test_a_geoid_on_the_wrong_side(geoid):
    assert "GNSS side" in fit(geoid, GEOID_SIDE=2)["log"].warning("height-datum")


@pytest.mark.parametrize("model", [0, 8])
def test_a_real_job(shared_data, model):
    folder = shared_data / "trimble-job"
    _, source, target = read_pairs(folder / "pairs.csv")
    layers = point_layer(source, "EPSG:4979"), point_layer(target, "EPSG:2177")
    assert "height-datum" in warned(estimate(*layers, MODEL=model))
    result = estimate(*layers, GEOID=str(next(folder.glob("*.tif"))), MODEL=model)
    assert not warned(result) and abs(seven(result)[6]) < 0.01
    assert vertices(transform(layers[0], result["PARAMETERS"])["OUTPUT"]) == pytest.approx(
        target, abs=0.0005
    )


def test_gnss_on_a_grid_against_an_old_datum_in_degrees(geoid):
    old = np.column_stack([GNSS[:, :2] + 0.001, GRID[:, 2]])
    layers = point_layer(old, "EPSG:4314"), point_layer(cct(UTM, GNSS), "EPSG:25832")
    assert "height-datum" in warned(estimate(*layers))
    with open(estimate(*layers, GEOID=geoid)["PARAMETERS"]) as file:
        assert "geoid" in json.load(file)["target"]

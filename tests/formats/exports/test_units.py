"""Every export of a fit to a grid in millimetres or inches, or with depths."""

import json
import shlex
from dataclasses import replace

import numpy as np
import pytest
from pyproj import CRS, Transformer

from datumfit.core.chain.units import Units
from datumfit.formats.exports.catalogue import export
from datumfit.formats.parameter_file import read_parameters
from support.geodesy import cct, rotation
from support.jobs import datumfit as command
from support.jobs import estimate
from support.layers import point_layer

PLAN = np.random.default_rng(3).uniform(-1, 1, (8, 3)) * (300, 300, 5)
GNSS = cct("-I +proj=tmerc +lon_0=9 +lat_0=48 +ellps=WGS84", PLAN)
UTM = cct("+proj=utm +zone=32 +ellps=GRS80", GNSS)
GRID = PLAN @ rotation(0, 0, 25).T + (5000, 2000, -45)
pytestmark = pytest.mark.usefixtures("provider")


@pytest.fixture(params=[(0.001, 0.001), (0.0254, -0.0254), (1, -1)], ids=str)
def unit(request):
    """The metres in a unit of the plan, and of Z."""
    return request.param


def restated(source, start, unit, target=GRID, end="", model=8):
    """A fit in metres with its target stored in other units, and that target."""
    layers = point_layer(source, start), point_layer(target, end)
    parameters = read_parameters(estimate(*layers, MODEL=model)["PARAMETERS"])
    stored = target / (unit[0], unit[0], unit[1])
    side = replace(parameters.target, units=Units(*unit))
    control = replace(parameters.control, target=stored)
    return replace(parameters, target=side, control=control), stored


def metres(found, expected, unit):
    return np.abs(
        (found - expected[:, : found.shape[1]]) * (unit[0], *unit)[: found.shape[1]]
    ).max()


def codes(made):
    return [warning.code for warning in made.warnings]


def test_pipelines(unit):
    parameters, stored = restated(GNSS, "EPSG:4979", unit)
    assert metres(cct(export(parameters, "proj").text, GNSS), stored, unit) < 1e-3
    back = cct(export(parameters, "proj", inverse=True).text, stored)
    assert back == pytest.approx(GNSS, abs=1e-4)
    operation = Transformer.from_pipeline(export(parameters, "wkt").text)
    assert metres(np.column_stack(operation.transform(*GNSS.T[[1, 0, 2]])), stored, unit) < 1e-3
    for name in ("ogr2ogr", "gdalwarp"):
        words = shlex.split(export(parameters, name).text)
        stated = CRS(words[words.index("-t_srs") + 1]).axis_info[0].unit_conversion_factor
        assert stated == pytest.approx(unit[0])


def test_pdal_rounds_to_a_millimetre_or_less_and_reaches_far(unit):
    parameters, stored = restated(GNSS, "EPSG:4979", unit)
    _, moving, writer = json.loads(export(parameters, "pdal").text)["pipeline"]
    assert metres(cct(moving["coord_op"], GNSS), stored, unit) < 1e-3
    for step, size in zip((writer["scale_x"], writer["scale_z"]), np.abs(unit)):
        assert 1e-4 < step * size <= 1e-3


def test_numbers_and_sql(unit):
    parameters, stored = restated(PLAN, "", unit, model=0)
    matrix = np.array(export(parameters, "matrix").text.split(), float).reshape(4, 4)
    assert metres(PLAN @ matrix[:3, :3].T + matrix[:3, 3], stored, unit) < 1e-6
    for name in ("coordinate-frame", "position-vector", "molodensky-badekas"):
        lines = export(parameters, name).text.splitlines()
        step = next(line for line in lines if line.startswith("+proj"))
        assert cct(step, PLAN) == pytest.approx(GRID, abs=1e-6)  # between the frames, in metres
    terms = export(parameters, "postgis").text.split("ST_Affine(g,")[1].split(")")[0]
    terms = np.array(terms.split(","), float)
    assert metres(PLAN @ terms[:9].reshape(3, 3).T + terms[9:], stored, unit) < 1e-6


def test_a_site_crs(unit):
    parameters, stored = restated(GNSS, "EPSG:4979", unit)
    made = export(parameters, "site-crs")
    move = Transformer.from_crs("EPSG:4326", made.text, always_xy=True)
    assert metres(np.column_stack(move.transform(*GNSS[:, :2].T)), stored, unit) < 1e-3
    assert CRS(made.text).axis_info[0].unit_conversion_factor == pytest.approx(unit[0])
    assert "-45.000" in made.verdict


def test_a_localization_has_heights_in_metres(unit):
    parameters, _ = restated(GNSS, "EPSG:4979", unit)
    text = export(parameters, "carlson-loc").text
    for axis, value in zip("XYZ", GRID[0]):
        assert f'"Local_{axis}" value="{value:.6f}"' in text


@pytest.mark.parametrize("inverse", [False, True])
def test_triangles_convert_heights_and_say_that_they_do_no_more(unit, inverse, tmp_path):
    parameters, stored = restated(PLAN, "", unit, model=2)
    made = export(parameters, "tinshift", inverse)
    text = ("-I " * inverse) + made.save(tmp_path / "tin.json")
    assert metres(cct(text, PLAN), stored + np.array([0, 0, 45 / unit[1]]), unit) < 1e-3
    assert "45.000 m" in next(w.message for w in made.warnings if w.code == "heights")


def test_grids_in_degrees_and_a_datum_shift_hold_depths(unit, tmp_path):
    unit, lowered = (1, unit[1]), UTM + np.array([80, 200, -45])
    parameters, stored = restated(GNSS, "EPSG:4979", unit, lowered, "EPSG:25832", model=0)
    text = export(parameters, "geotiff-grid").save(tmp_path / "grid.tif")
    assert metres(cct(text, GNSS), stored, unit) < 1e-3
    assert cct(f"-I {text}", stored)[:, 2] == pytest.approx(GNSS[:, 2], abs=1e-3)
    assert "heights" in codes(export(parameters, "ntv2"))
    assert export(parameters, "boundcrs", inverse=True).mismatch < 1e-3


@pytest.mark.parametrize("depths", [False, True])
def test_from_a_users_files(depths, tmp_path):
    unit, stated = (0.001, 0.001), ("--target-unit", "mm")
    grid = GRID
    if depths:
        unit, stated = (1, -1), ("--target-crs", "EPSG:31467+5715")
        grid = cct("+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel", GNSS) + np.array([70, 9, -45])
    stored = grid / (unit[0], *unit)
    files, job = (tmp_path / "gnss.csv", tmp_path / "grid.csv"), tmp_path / "job.json"
    for path, points in zip(files, (GNSS, stored)):
        rows = [f"P{i},{x!r},{y!r},{z!r}" for i, (x, y, z) in enumerate(points.tolist())]
        path.write_text("\n".join(["id,x,y,z", *rows]))
    model = "--model", "site-calibration"
    done = command("fit", *files, "--source-crs", "EPSG:4979", *stated, *model, "-o", job)
    assert not done.returncode, done.stderr
    parameters = read_parameters(job)
    for name in ("proj", "geotiff-grid") if depths else ("proj",):
        text = export(parameters, name).save(tmp_path / name)
        assert metres(cct(text, GNSS), stored, unit) < 2e-3
    move = Transformer.from_crs("EPSG:4326", export(parameters, "site-crs").text, always_xy=True)
    assert metres(np.column_stack(move.transform(*GNSS[:, :2].T)), stored, unit) < 2e-3
    assert f'"Local_Z" value="{grid[0, 2]:.6f}"' in export(parameters, "carlson-loc").text

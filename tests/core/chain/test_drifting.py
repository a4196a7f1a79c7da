"""Published parameters with rates, through every door."""

import json
import subprocess
from pathlib import Path

import ezdxf
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsProject, QgsRasterLayer, QgsVectorLayer

import datumfit
from datumfit.cli import main
from datumfit.formats.exports.catalogue import FORMATS
from datumfit.formats.helmert_string import parse_helmert
from datumfit.solver import DatumFitError
from support.jobs import define, export, run, transform, warned
from support.layers import dated, point_layer, vertices
from support.rasters import read_cloud, write_cloud, write_raster

pytestmark = pytest.mark.usefixtures("provider")
# ITRF2014 to GDA2020 at Alice Springs in 2018.0, from the GDA2020 Technical Manual (ICSM).
PLATE = (
    "+proj=helmert +exact +convention=coordinate_frame +drx=0.00150379 +dry=0.00118346 "
    "+drz=0.00120716 +t_epoch=2020"
)
ITRF = np.array([[-4052052.6588, 4212835.9938, -2545104.6946]])
GDA = np.array([[-4052052.7373, 4212835.9835, -2545104.5867]])
CREEP = "+proj=helmert +x=10 +dx=0.1 +dy=-0.2 +t_epoch=2000"  # by (12, -4, 0) in 2020


def cct_at(pipeline, points, epoch):
    lines = "".join(f"{x!r} {y!r} {z!r} {epoch!r}\n" for x, y, z in points.tolist())
    command = ["cct", "-d", "12", *pipeline.split()]
    done = subprocess.run(command, input=lines, text=True, capture_output=True, check=True)
    return np.array([line.split()[:3] for line in done.stdout.splitlines()], dtype=float)


@pytest.fixture(scope="module")
def plate(provider):
    return define(PROJ=PLATE, SOURCE_CRS="EPSG:7789", TARGET_CRS="EPSG:7842")


@pytest.fixture(scope="module")
def creep(provider):
    return define(PROJ=CREEP)


def test_the_australian_vector_holds_both_ways(plate):
    saved = datumfit.load(plate)
    assert np.linalg.norm(saved.apply(ITRF, epoch=2018) - GDA) < 40e-6
    assert np.linalg.norm(saved.inverse().apply(GDA, epoch=2018) - ITRF) < 40e-6
    assert json.loads(Path(plate).read_text())["version"] == 2


def test_values_typed_in_published_units():
    """ITRF2008 to ITRF2000, with the point of PROJ's own tests."""
    shifts = {"TX": -0.0019, "TY": -0.0017, "TZ": -0.0105, "DTX": 1e-4, "DTY": 1e-4, "DTZ": -0.0018}
    saved = define(**shifts, SCALE=1.34, DSCALE=0.08, SCALE_UNIT=2, REFERENCE_EPOCH=2000)
    moved = datumfit.load(saved).apply([3513638.1938, 778956.4525, 5248216.4690], epoch=2008.75)
    assert moved == pytest.approx([3513638.1999, 778956.4533, 5248216.4535], abs=1e-4)
    turns = {"DRX": -1.50379, "DRY": -1.18346, "DRZ": -1.20716}
    saved = define(**turns, ANGLE_UNIT=1, CONVENTION=1, REFERENCE_EPOCH=2020)
    assert datumfit.load(saved).apply(ITRF, epoch=2018) == pytest.approx(GDA, abs=40e-6)


@settings(max_examples=20)
@given(st.integers(0, 2**32), st.floats(1980, 2060), st.booleans(), st.booleans())
def test_any_rates_do_what_they_do_in_proj(seed, epoch, exact, turns_points):
    keys = ["x", "y", "z", "rx", "ry", "rz", "s"]
    values = np.random.default_rng(seed).normal(size=14) * np.repeat([10, 0.1], 7)
    terms = zip([*keys, *(f"d{key}" for key in keys)], values.tolist())
    text = " ".join(["+proj=helmert +t_epoch=2010", *(f"+{k}={v!r}" for k, v in terms)])
    text += " +exact" * exact
    text += f" +convention={'position_vector' if turns_points else 'coordinate_frame'}"
    step = parse_helmert(text)
    moved = step.at(epoch).apply(ITRF)
    assert moved == pytest.approx(cct_at(text, ITRF, epoch), abs=1e-6)
    assert step.inverse().at(epoch).apply(moved) == pytest.approx(ITRF, abs=1e-6)


def test_the_epoch_given_wins_over_the_layers(plate):
    layer = dated(point_layer(ITRF, "EPSG:7789"), 2018)
    result = transform(layer, plate)
    assert vertices(result["OUTPUT"]) == pytest.approx(GDA, abs=40e-6)
    assert "at epoch 2018" in result["log"].info[0] and not warned(result)
    assert vertices(transform(layer, plate, EPOCH=2020)["OUTPUT"]) == pytest.approx(ITRF, abs=1e-6)


def test_an_output_in_a_dynamic_crs_knows_its_epoch(plate, tmp_path):
    path = str(tmp_path / "itrf.gpkg")
    result = transform(point_layer(GDA, "EPSG:7842"), plate, INVERSE=True, EPOCH=2018, OUTPUT=path)
    assert not warned(result)
    assert QgsVectorLayer(path).crs().coordinateEpoch() == 2018
    assert vertices(transform(path, plate)["OUTPUT"]) == pytest.approx(GDA, abs=1e-6)


def cloud(folder):
    return write_cloud(folder / "in.las", np.array([[1.0, 2, 3]])), lambda p: read_cloud(p)[1][0]


def raster(folder):
    path = write_raster(folder / "in.tif", np.ones((2, 2), "u1"), (1, 1, 0, 2, 0, -1))
    return path, lambda p: gdal.Open(p).GetGeoTransform()[::3]


def drawing(folder):
    made = ezdxf.new(units=6)
    made.modelspace().add_point((1, 2))
    made.saveas(folder / "in.dxf")
    return str(folder / "in.dxf"), lambda p: ezdxf.readfile(p).modelspace()[0].dxf.location.xyz


def points(folder):
    (folder / "in.csv").write_text("id,x,y,z\nA,1.000,2.000,3.000\n")
    return str(folder / "in.csv"), lambda p: np.loadtxt(
        p, delimiter=",", skiprows=1, usecols=(1, 2)
    )


@pytest.mark.parametrize(
    ("name", "make"),
    [("pointcloud", cloud), ("raster", raster), ("drawing", drawing), ("points", points)],
)
def test_every_transform_needs_and_takes_an_epoch(creep, tmp_path, name, make):
    path, read = make(tmp_path)
    output = path.replace("in.", "out.")
    values = {"INPUT": path, "PARAMETERS": creep, "OUTPUT": output}
    with pytest.raises(QgsProcessingException, match="needs the epoch"):
        run(f"datumfit:transform{name}", **values)
    assert not Path(output).exists()
    run(f"datumfit:transform{name}", **values, EPOCH=2020)
    assert read(output)[:2] == pytest.approx([13, -2])


def test_a_raster_brings_its_coordinate_epoch(creep, tmp_path):
    path, read = raster(tmp_path)
    layer = QgsRasterLayer(path)
    layer.setCrs(point_layer([], "EPSG:32753").crs())
    values = {"PARAMETERS": creep, "OUTPUT": str(tmp_path / "out.tif")}
    output = run("datumfit:transformraster", INPUT=dated(layer, 2020), **values)["OUTPUT"]
    assert read(output) == pytest.approx([13, -2])


@pytest.mark.parametrize(
    ("make", "flags"), [(cloud, []), (drawing, []), (points, []), (points, ["--same-layout"])]
)
def test_the_command_needs_and_takes_an_epoch(creep, tmp_path, capsys, make, flags):
    path, read = make(tmp_path)
    command = ["apply", creep, path, *flags, "-o", path.replace("in.", "out.")]
    assert main(command) == 1 and "--epoch" in capsys.readouterr().err
    assert main([*command, "--epoch", "2020"]) == 0
    assert read(command[-1])[:2] == pytest.approx([13, -2])


def test_nothing_else_runs_without_an_epoch(plate):
    with pytest.raises(DatumFitError, match="needs the epoch"):
        datumfit.load(plate).inverse().apply(GDA)
    with pytest.raises(QgsProcessingException, match="needs the epoch"):
        transform(point_layer(ITRF, "EPSG:7789"), plate)
    with pytest.raises(QgsProcessingException, match="needs the epoch"):
        run("datumfit:useinproject", PARAMETERS=plate)
    assert not QgsProject.instance().transformContext().coordinateOperations()


@pytest.mark.parametrize("epoch", [20180101, 18, float("nan"), "soon"])
def test_what_is_no_decimal_year_is_refused(plate, epoch):
    with pytest.raises(DatumFitError, match="is no epoch"):
        datumfit.load(plate).apply(ITRF, epoch=epoch)


@pytest.mark.parametrize("crss", [("EPSG:7789", "EPSG:7842"), ("EPSG:7912", "EPSG:7853")])
def test_the_pipeline_carries_the_rates(crss):
    saved = define(PROJ=PLATE, SOURCE_CRS=crss[0], TARGET_CRS=crss[1])
    start = ITRF if crss[0] == "EPSG:7789" else np.array([[133.8855, -23.6701, 603.3]])
    end = datumfit.load(saved).apply(start, epoch=2018)
    made = export(saved, "proj")
    assert "+drx=0.00150379 " in made["TEXT"] and warned(made) == ["epoch"]
    assert cct_at(made["TEXT"], start, 2018) == pytest.approx(end, abs=1e-6)
    back = export(saved, "proj", INVERSE=True)["TEXT"]
    assert cct_at(back, end, 2018) == pytest.approx(start, abs=1e-5)


def test_no_other_export_drops_the_rates(plate):
    for name in FORMATS.keys() - {"proj"}:
        with pytest.raises(QgsProcessingException, match="needs the epoch"):
            export(plate, name)
    for name in ("proj", "coordinate-frame"):
        lines = export(plate, name, EPOCH=2018)["TEXT"].splitlines()
        step = next(line for line in lines if line.startswith("+proj"))
        assert cct_at(step, ITRF, 1999) == pytest.approx(GDA, abs=40e-6)


def test_rates_in_millimetres_are_doubted():
    saved = datumfit.load(define(DTZ=-1.8, REFERENCE_EPOCH=2000))
    assert [warning.code for warning in saved.warnings] == ["rates"]


@pytest.mark.parametrize(
    ("key", "value"),
    [("values", [1] * 7), ("per_year", [0]), ("reference_epoch", 0), ("form", "planar")],
)
def test_damaged_rates_are_refused(plate, tmp_path, key, value):
    record = json.loads(Path(plate).read_text())
    record["rates"][key] = value
    (tmp_path / "edited.json").write_text(json.dumps(record))
    with pytest.raises(DatumFitError, match="is damaged"):
        datumfit.load(tmp_path / "edited.json")

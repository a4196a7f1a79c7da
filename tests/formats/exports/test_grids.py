"""Grid files, run as an agency's are: by PROJ's own program, and read back with GDAL."""

import json
import struct
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from osgeo import gdal
from pyproj import Geod
from qgis.core import QgsProcessingException

import datumfit
from support.geodesy import cct, rotation
from support.jobs import SITE, define, estimate, export, run, shift, warned
from support.jobs import datumfit as command
from support.layers import point_layer, read_pairs, vertices
from support.networks import network

pytestmark = pytest.mark.usefixtures("provider")
SOURCE, TARGET = network(1, 40, noise=0.002)
INSIDE = network(2, 100)[0] * (1, 1, 0) + (0, 0, SOURCE[:, 2].mean())
UTM = np.array([500_000, 5_400_000, 0])
SHIFT = (
    "+proj=pipeline +step +proj=cart +ellps=intl +step +proj=helmert +x=-87 +y=96 +z=120 +rz=1 "
    "+s=2 +convention=position_vector +step +inv +proj=cart +ellps=WGS84"
)
EGM96 = "/usr/share/proj/egm96_15.gtx"


def metres(first, second):
    """Between longitudes and latitudes."""
    return Geod(ellps="WGS84").inv(*first[:, :2].T, *second[:, :2].T)[2]


def around(longitude, latitude):
    """A level site of 50 km, and where a known datum shift puts it."""
    old = (SITE - (50, 40, 0)) * (0.005, 0.005, 0) + (longitude, latitude, 0)
    old[:, 0] = (old[:, 0] + 180) % 360 - 180
    return old, cct(SHIFT, old)


def fitted(source, start, target, end, **values):
    return estimate(point_layer(source, start), point_layer(target, end), **values)


def datum_shift(longitude, latitude):
    old, new = around(longitude, latitude)
    return fitted(old, "EPSG:4230", new, "EPSG:4326")["PARAMETERS"]


@pytest.fixture(scope="module")
def corrected(provider):
    return fitted(SOURCE + UTM, "EPSG:23032", TARGET + UTM, "EPSG:25832", DISTORTION=1)


@settings(max_examples=5)
@given(st.floats(-180, 180), st.floats(-80, 80))
def test_a_datum_shift_holds_anywhere(longitude, latitude):
    old, new = around(longitude, latitude)
    path = export(datum_shift(longitude, latitude), "ntv2")["OUTPUT"]
    assert metres(cct(f"+proj=hgridshift +grids={path}", old), new).max() < 0.001


@pytest.mark.parametrize("place", [(-70, -33), (180, -17), (-179.9, 52), (0, 0)])
@pytest.mark.parametrize("name", ["ntv2", "geotiff-grid"])
def test_the_west_the_south_and_the_antimeridian_both_ways(name, place):
    (old, new), parameters = around(*place), datum_shift(*place)
    for start, end, inverse in ((old, new, False), (new, old, True)):
        result = export(parameters, name, INVERSE=inverse)
        moved = cct(f"+proj=hgridshift +grids={result['OUTPUT']}", start)
        assert metres(moved, end).max() < 0.001 and result["MISMATCH_MM"] < 1
        heights = start if name == "ntv2" else end
        assert cct(result["TEXT"], start)[:, 2] == pytest.approx(heights[:, 2], abs=0.001)
        assert warned(result) == ["heights"] * (name == "ntv2")


def test_ntv2_to_the_byte(corrected):
    path = export(corrected["PARAMETERS"], "ntv2")["OUTPUT"]
    data = Path(path).read_bytes()
    header = {data[at : at + 8].decode(): data[at + 8 : at + 16] for at in range(0, 352, 16)}
    keys = (
        "NUM_OREC NUM_SREC NUM_FILE GS_TYPE VERSION SYSTEM_F SYSTEM_T MAJOR_F MINOR_F MAJOR_T "
        "MINOR_T SUB_NAME PARENT CREATED UPDATED S_LAT N_LAT E_LONG W_LONG LAT_INC LONG_INC "
        "GS_COUNT"
    )
    assert path.endswith(".gsb") and list(header) == [f"{key:8}" for key in keys.split()]
    values = list(header.values())
    assert values[:3] == [struct.pack("<ii", count, 0) for count in (11, 11, 1)]
    assert b"".join([*values[3:7], values[12]]) == b"SECONDS NTv2.0  ED50    ETRS89  NONE    "
    axes = struct.unpack("<4d", b"".join(values[7:11]))
    assert axes == pytest.approx([6378388, 6356911.946, 6378137, 6356752.314], abs=0.001)
    south, north, east, west, high, wide, count = struct.unpack("<6dq", b"".join(values[15:]))
    assert east < -9.1 * 3600 < -9 * 3600 < west and south < 48.76 * 3600 < north
    assert count == ((north - south) / high + 1) * ((west - east) / wide + 1)
    assert data[352 + 16 * count :] == b"END     " + bytes(8)
    nodes = np.frombuffer(data[352:-16], "<f4").reshape(-1, 4)
    assert np.hypot(*nodes[:, 2:].T) == pytest.approx(corrected["CROSS_H"], rel=1e-6)
    # The first node is the south-east one, and the second lies west of it.
    places = np.array([(-east, south, 0), (-east - wide, south, 0)]) / 3600
    places[:, 2] = INSIDE[0, 2]
    moved = datumfit.load(corrected["PARAMETERS"]).apply(
        cct("+proj=utm +zone=32 +ellps=intl", places)
    )
    shifts = (cct("-I +proj=utm +zone=32 +ellps=GRS80", moved) - places) * 3600
    assert nodes[:2, :2] == pytest.approx(shifts[:, [1, 0]] * (1, -1), abs=1e-5)


def test_gdal_reads_the_same_shifts_from_both():
    parameters = datum_shift(-70, -33)
    for name, east in (("ntv2", -1), ("geotiff-grid", 1)):
        grid = gdal.Open(export(parameters, name)["OUTPUT"])
        assert grid.GetDriver().ShortName == ("NTv2" if name == "ntv2" else "GTiff")
        node = np.array([[*gdal.ApplyGeoTransform(grid.GetGeoTransform(), 2.5, 1.5), 0]])
        shifts = struct.unpack("2f", grid.ReadRaster(2, 1, 1, 1, band_list=[1, 2]))
        expected = (cct(SHIFT, node) - node)[0] * 3600
        assert shifts == pytest.approx([expected[1], east * expected[0]], abs=1e-5)
    assert grid.GetSpatialRef().GetAuthorityCode(None) == "4230"
    assert grid.GetMetadata()["TYPE"] == "HORIZONTAL_OFFSET"
    assert grid.GetMetadata()["target_crs_epsg_code"] == "4326"


@pytest.mark.parametrize("inverse", [False, True])
@pytest.mark.parametrize("name", ["ntv2", "geotiff-grid", "tinshift"])
def test_a_correction_is_kept_to_a_tenth_of_its_error(corrected, name, inverse):
    saved = datumfit.load(corrected["PARAMETERS"])
    start, end = (INSIDE + UTM, saved.apply(INSIDE + UTM))[:: 1 - 2 * inverse]
    result = export(corrected["PARAMETERS"], name, INVERSE=inverse)
    straight = f"+proj=tinshift +file={result['OUTPUT']}"
    missed = cct(straight if name == "tinshift" else result["TEXT"], start) - end
    assert np.hypot(*missed[:, :2].T).max() < corrected["CROSS_H"] / 10
    assert (np.abs(missed[:, 2]).max() < corrected["CROSS_V"] / 10) == (name != "ntv2")
    assert ("heights" in warned(result)) == (name == "ntv2")


def test_triangles_stay_exact_at_the_control_and_lose_no_point_on_a_side():
    parameters = fitted(SOURCE[:, :2], "", TARGET[:, :2], "", DISTORTION=2)["PARAMETERS"]
    result = export(parameters, "tinshift")
    assert cct(result["TEXT"], SOURCE) == pytest.approx(
        np.column_stack([TARGET[:, :2], SOURCE[:, 2]]), abs=2e-4
    )
    record = json.loads(Path(result["OUTPUT"]).read_text())
    assert record["transformed_components"] == ["horizontal"]
    corners = np.array(record["vertices"])[record["triangles"]][:, :, :2]
    on_sides = (0.3 * corners + 0.7 * np.roll(corners, 1, axis=1)).reshape(-1, 2)
    on_sides = on_sides[((on_sides > 0) & (on_sides < 10_000)).all(axis=1)]
    assert cct(result["TEXT"], np.pad(on_sides, ((0, 0), (0, 1)))).shape == (len(on_sides), 3)


@pytest.mark.parametrize(
    ("crs", "middle", "size"),
    [
        ("EPSG:4807", (0.5, 52, 0), 1e-4),  # grads from Paris
        ("EPSG:27572", (6e5, 24e5, 0), 20),
        ("EPSG:2263", (1e6, 2e5, 0), 50),  # feet
        ("EPSG:2065", (1.1e6, 7e5, 0), 20),  # southing and westing from Ferro
    ],
)
@pytest.mark.parametrize("name", ["ntv2", "geotiff-grid", "tinshift"])
def test_units_and_meridians(name, crs, middle, size):
    old = SITE * (size, size, 0) + middle
    new = datumfit.load(define(TX=-168, TY=-60, TZ=320, SOURCE_CRS=crs, TARGET_CRS="EPSG:4326"))
    new = new.apply(old)
    result = export(fitted(old, crs, new, "EPSG:4326")["PARAMETERS"], name)
    moved = cct(result["TEXT"], old)
    assert metres(moved, new).max() < 0.001
    lost = name == "ntv2" or (name, crs) == ("tinshift", "EPSG:2263")
    assert moved[:, 2] == pytest.approx(0 if lost else new[:, 2], abs=0.001)
    assert warned(result) == ["heights"] * lost
    if name == "geotiff-grid":
        assert gdal.Open(result["OUTPUT"]).GetSpatialRef().IsGeographic()


def test_a_geoid_is_carried_or_named():
    gnss = SITE * (2e-4, 2e-4, 1) + (9, 48, 400)
    grid = cct(
        f"+proj=pipeline +step +proj=vgridshift +grids={EGM96} +step +proj=utm +zone=32 "
        "+ellps=GRS80",
        gnss,
    )
    parameters = fitted(gnss, "EPSG:4937", grid, "EPSG:25832", GEOID=EGM96)["PARAMETERS"]
    for name in ("geotiff-grid", "tinshift"):
        assert cct(export(parameters, name)["TEXT"], gnss) == pytest.approx(grid, abs=0.001)
    assert "egm96_15.gtx" in export(parameters, "ntv2")["log"].warning("heights")


def test_a_geoid_that_ends_in_the_margin_costs_the_heights_alone(tmp_path):
    geoid = str(tmp_path / "small.tif")
    gdal.Translate(geoid, EGM96, projWin=(8.875, 48.375, 9.375, 47.875))
    gnss = SITE * (2e-3, 2e-3, 1) + (9.001, 48.001, 400)
    grid = cct(f"+proj=vgridshift +grids={geoid}", gnss)
    result = export(
        fitted(gnss, "EPSG:4937", grid, "EPSG:4258", GEOID=geoid)["PARAMETERS"], "geotiff-grid"
    )
    assert cct(result["TEXT"], gnss) == pytest.approx(gnss, abs=1e-8)
    assert "does not cover" in result["log"].warning("heights")


def test_published_parameters_cover_the_area_of_use():
    values = {"TX": 446.448, "TY": -125.157, "TZ": 542.06, "SCALE": -20.489}
    parameters = define(SOURCE_CRS="EPSG:4277", TARGET_CRS="EPSG:4326", **values)
    old = np.array([(-6.3, 49.9, 0), (-0.8, 60.8, 0), (1.7, 52.5, 0)])
    new = cct(export(parameters, "proj")["TEXT"], old)
    assert metres(cct(export(parameters, "ntv2")["TEXT"], old), new).max() < 0.001


def test_what_a_tilt_costs_is_stated():
    result = export(shift(100, turn=rotation(0.05, 0, 30)), "tinshift")
    assert result["MISMATCH_MM"] == pytest.approx(21000 * np.sin(np.radians(0.05)), abs=0.1)
    assert "mean height, 9.0" in result["log"].warning("tilt")


@pytest.mark.parametrize(
    ("parameters", "name", "reason"),
    [
        (lambda: shift(1), "ntv2", "both sides need a CRS"),
        (lambda: define(TX=1), "tinshift", "needs control"),
        (lambda: shift(1, turn=rotation(5, 0, 0)), "tinshift", "cannot express a tilt"),
        (lambda: datum_shift(180, -17), "tinshift", "antimeridian"),
        (lambda: datum_shift(0, 89.5), "geotiff-grid", "near a pole"),
        (lambda: define(TX=1, SOURCE_CRS="EPSG:4978", TARGET_CRS="EPSG:4326"), "tinshift", "a map"),
    ],
)
def test_what_cannot_serve_is_refused_and_keeps_the_earlier_file(
    tmp_path, parameters, name, reason
):
    (earlier := tmp_path / "grid.bin").write_text("earlier")
    with pytest.raises(QgsProcessingException, match=reason):
        export(parameters(), name, OUTPUT=str(earlier))
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_qgis_runs_the_text_whatever_the_path(tmp_path):
    (old, new), parameters = around(10, 50), datum_shift(10, 50)
    result = export(parameters, "geotiff-grid", OUTPUT=str(tmp_path / "my grid+é"))
    assert result["OUTPUT"].endswith("é.tif")
    values = {"TARGET_CRS": "EPSG:4326", "OPERATION": result["TEXT"], "OUTPUT": "TEMPORARY_OUTPUT"}
    moved = run("native:reprojectlayer", INPUT=point_layer(old, "EPSG:4230"), **values)["OUTPUT"]
    assert metres(vertices(moved), new).max() < 0.001
    with pytest.raises(QgsProcessingException, match="PROJ cannot open"):
        export(parameters, "ntv2", OUTPUT=str(tmp_path / "a,b.gsb"))


@pytest.mark.parametrize("name", ["ntv2", "geotiff-grid", "tinshift"])
def test_the_command_writes_the_file_and_prints_its_pipeline(corrected, tmp_path, name):
    arguments = "export", corrected["PARAMETERS"], "--format", name
    done = command(*arguments, "-o", tmp_path / "grid")
    expected = datumfit.load(corrected["PARAMETERS"]).apply(INSIDE + UTM)
    missed = (cct(done.stdout, INSIDE + UTM) - expected)[:, :2]
    assert np.abs(missed).max() < corrected["CROSS_H"] / 10 and "between the nodes" in done.stderr
    if name == "ntv2":
        assert "Add -o grid.gsb" in command(*arguments).stderr


def test_finland_by_its_grid(shared_data):
    _, source, target = read_pairs(shared_data / "finland-767" / "pairs.csv")
    out = np.arange(len(source)) % 5 == 4
    result = fitted(source[~out], "EPSG:2393", target[~out], "EPSG:3067", DISTORTION=1)
    points = np.pad(source[out, :2], ((0, 0), (0, 1)))
    grid = export(result["PARAMETERS"], "ntv2")
    moved = cct(grid["TEXT"], points)[:, :2]
    own = datumfit.load(result["PARAMETERS"]).apply(points)[:, :2]
    assert np.hypot(*(moved - own).T).max() < result["CROSS_H"] / 10
    assert np.sqrt(2 * np.mean((moved - target[out, :2]) ** 2)) < 0.080
    assert warned(grid) == warned(result)


@pytest.mark.parametrize("inverse", [False, True])
@pytest.mark.parametrize("name", ["ntv2", "geotiff-grid", "tinshift"])
def test_a_shift_wider_than_the_margin_runs_backwards(name, inverse):
    """From the Tokyo datum to JGD2011, a place's latitude and longitude change by 460 m."""
    plane = "+proj=tmerc +lat_0=36 +lon_0=139.833333333333 +k=0.9999"
    old = np.random.default_rng(4).uniform(-400, 400, (40, 3)) * (1, 1, 0) + (-8000, -35000, 0)
    new = cct(
        f"+proj=pipeline +step +inv {plane} +ellps=bessel +step +proj=cart +ellps=bessel +step "
        "+proj=helmert +x=-146.414 +y=507.337 +z=680.507 +step +inv +proj=cart +ellps=GRS80 "
        f"+step {plane} +ellps=GRS80",
        old,
    )
    result = export(
        fitted(old, "EPSG:30169", new, "EPSG:6677")["PARAMETERS"], name, INVERSE=inverse
    )
    start, end = (new, old) if inverse else (old, new)
    assert cct(result["TEXT"], start)[:, :2] == pytest.approx(end[:, :2], abs=0.001)
    assert cct(f"-I {result['TEXT']}", end)[:, :2] == pytest.approx(start[:, :2], abs=0.001)
    assert "export-mismatch" not in warned(result)


def test_a_turn_that_shifts_cannot_undo_is_refused_and_triangles_serve():
    old = SITE * (5, 5, 0)
    new = old @ rotation(0, 0, 80).T
    parameters = fitted(old + UTM, "EPSG:23032", new + UTM, "EPSG:25832")["PARAMETERS"]
    with pytest.raises(QgsProcessingException, match=r"Run backwards.*Export tinshift"):
        export(parameters, "ntv2")
    back = cct(f"-I {export(parameters, 'tinshift')['TEXT']}", new + UTM)
    assert back[:, :2] == pytest.approx((old + UTM)[:, :2], abs=0.001)

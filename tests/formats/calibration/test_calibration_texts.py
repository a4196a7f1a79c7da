"""Pasted calibrations and those in files, against each format's own formula."""

import numpy as np
import pytest
from osgeo import gdal
from pyproj import Transformer

from datumfit.core.calibration.define import define_calibration
from datumfit.core.calibration.given import Calibration
from datumfit.core.crs.frames import FrameOptions, SideChoice
from datumfit.core.crs.system import read_system
from datumfit.formats.calibration.read import completed
from datumfit.formats.exports.catalogue import export
from datumfit.formats.parameter_file import read_parameters, write_parameters
from datumfit.solver import DatumFitError
from support.geodesy import cct

POINTS = np.array([[10, 20, 3], [-400, 250, 8.0]])
X, Y, Z = POINTS.T
AFFINE = np.column_stack([0.8 * X - 0.61 * Y + 5000.5, 0.6 * X + 0.79 * Y - 70, Z])


def defined(text="", file="", **values):
    return define_calibration(completed(Calibration(**values), text, str(file)))


def side(crs):
    return SideChoice(read_system(crs))


def close(found, wanted, within=1e-6):
    np.testing.assert_allclose(found, wanted, rtol=0, atol=within)


@pytest.mark.parametrize(
    "text",
    [
        "0.8 -0.61 5000.5 0.6 0.79 -70",
        "0.8,-0.61,5000.5,0.6,0.79,-70",
        "0,8; −0,61; 5000,5\n0,6; 0,79; −70",
        "[[0.8, -0.61, 5,000.5], [0.6, 0.79, -70]]",
        "A= 0.8\nD= 0.6\nB= -0.61\nE= 0.79\nC= 5000.5\nF= -70",
        "0,8\r\n0,6\r\n-0,61\r\n0,79\r\n5000,5\r\n-70\r\n",
        "0.8 -0.61 0 5000.5\n0.6 0.79 0 -70\n0 0 1 0\n0 0 0 1",
        "0.8 0.6 0 0  -0.61 0.79 0 0  0 0 1 0  5000.5 -70 0 1",
        'CoordSys Earth Projection 8, 116, "m", 117, 0, 0.9996, 500000, 10000000 '
        'Affine Units "m", 0.8, -0.61, 5000.5, 0.6, 0.79, -70 Bounds (0, 0) (9, 9)',
        '"Pit, north", 3008, 116, 7, 117, 0, 0.9996, 500000, 10000000, 7, 0.8, -0.61, 5000.5, '
        "0.6, 0.79, -70, 0, 0, 9, 9",
    ],
)
def test_one_affine_in_every_spelling(text):
    made = defined(text).parameters
    close(made.chain.apply(POINTS), AFFINE)
    assert (made.model, made.warnings) == ("affine-2d", ())


def test_a_world_file_counts_from_the_middle_of_the_first_pixel(tmp_path):
    image = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "a.tif"), 2, 2, options=["TFW=YES"])
    corner = (500_000, 0.4, 0.1, 5_400_000, 0.1, -0.4)
    image.SetGeoTransform(corner)
    del image
    wanted = [gdal.ApplyGeoTransform(corner, x + 0.5, y + 0.5) for x, y, _ in POINTS]
    close(defined(file=tmp_path / "a.tfw").parameters.chain.apply(POINTS)[:, :2], wanted)


@pytest.mark.parametrize(
    "text", ["10,20 500,700\n10,120 700,700", "10,0;20,0;500,0;700,0\n10,0;120,0;700,0;700,0"]
)
def test_two_common_points_are_hit_and_keep_a_right_angle(text):
    made = defined(text).parameters
    found = made.chain.apply(np.array([[10, 20, 1], [10, 120, 1], [110, 20, 1.0]]))
    close(found, [[500, 700, 1], [700, 700, 1], [500, 500, 1]])


def test_a_mapinfo_clause_leads_from_the_side_on_the_earth():
    text = 'Affine Units "m", 0.8, -0.61, 5000.5, 0.6, 0.79, -70'
    close(defined(text, target=side("EPSG:28350")).parameters.chain.apply(AFFINE), POINTS)


def test_coefficients_in_another_order_are_doubted_and_a_pair_finds_the_order():
    known = np.array([[POINTS[1], AFFINE[1]]])
    warnings = defined("0.8 0.6 -0.61 0.79 5000.5 -70", known=known).parameters.warnings
    assert [warning.code for warning in warnings] == ["coefficients", "known-pair"]
    assert "With the coefficients in a world file's order, the" in warnings[1].message


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1 2 3 4 5", "no calibration that"),
        ("1 2 0 2 4 0", "undone"),
        ("1.5,2,30,\n1.5,9,50,", "value is missing"),
        ("1 0 N/A 0 1 0", "'N/A' is not a number"),
        ("1,5 2,5 3 4 5 7", "commas"),
        ("1 2 3 4\n1 2 5 6", "coincide"),
        ("1 " * 16, "0 0 0 1"),
        ('Affine Units "degree", 1, 0, 0, 0, 1, 0', "unit of length"),
        ("1 " * 6000, "over 10,000 characters"),
    ],
    ids=range(9),
)
def test_refusals(text, words):
    with pytest.raises(DatumFitError, match=words):
        defined(text)


GNSS = np.array([[9.01, 48.51, 300], [8.98, 48.49, 320], [9.03, 48.48, 280]])
TM = "+proj=tmerc +lon_0=9 +lat_0=48 +k=0.9999 +x_0=50000 +y_0=1000"


def tags(**values):
    return "".join(f"<{name}>{value}</{name}>" for name, value in values.items())


def job(path, shift="", with_points=True, sense=1, site="Grid"):
    """A job, and its grid coordinates by bearing and distance from the origin."""
    way = f"+proj=cart +ellps=WGS84 +step +proj=helmert {shift or '+x=0'} +step +inv +proj=cart"
    plain = cct(f"+proj=pipeline +step {way} +ellps=WGS84 +step {TM} +ellps=WGS84", GNSS)
    east, north = (plain[:, :2] - (50_500, 56_000)).T
    bearing, distance = np.arctan2(east, north) + sense * np.radians(1.5), np.hypot(east, north)
    east = 50_500 - 45_000 + 1.0002 * distance * np.sin(bearing)
    north = 56_000 - 50_000 + 1.0002 * distance * np.cos(bearing)
    up = plain[:, 2] - 47.5 + 30e-6 * (east - 5000) - 20e-6 * (north - 7000)
    grid = np.column_stack([east, north, up])
    points = (
        tags(WGS84=tags(Longitude=a, Latitude=b, Height=c), Grid=tags(East=x, North=y, Elevation=z))
        for (a, b, c), (x, y, z) in zip(GNSS.tolist(), grid.tolist())
    )
    datum = tags(TranslationX=100, TranslationY=-50, RotationZ=0.001, Scale=1.000002)
    system = tags(
        Ellipsoid=tags(EarthRadius=6378137, Flattening=1 / 298.257223563),
        Projection=tags(Type="TransverseMercator", CentralLatitude=48, CentralLongitude=9)
        + tags(FalseEasting=50000, FalseNorthing=1000, Scale=0.9999),
        LocalSite=tags(Type=site),
        Datum=tags(Type="SevenParameter") + datum * bool(shift),
        HorizontalAdjustment=tags(Type="PlaneAdjustment", OriginEast=50500, OriginNorth=56000)
        + tags(TranslationEast=-45000, TranslationNorth=-50000, Rotation=1.5, ScaleFactor=1.0002),
        VerticalAdjustment=tags(Type="InclinedPlane", OriginEast=5000, OriginNorth=7000)
        + tags(SlopeEastPerUnit=30e-6, SlopeNorthPerUnit=-20e-6, ConstantAdjustment=-47.5),
    )
    listed = "".join(tags(Point=point) for point in points) * with_points
    path.write_text(
        tags(JOBFile=tags(Reductions=listed, Environment=tags(CoordinateSystem=system)))
    )
    return plain, grid


SHIFT = "+x=100 +y=-50 +rz=3.6 +s=2 +convention="


@pytest.mark.parametrize("shift", ["", f"{SHIFT}coordinate_frame", f"{SHIFT}position_vector"])
def test_a_job_leads_from_gnss_to_its_grid(tmp_path, shift):
    _, grid = job(tmp_path / "a.jxl", shift)
    feet = SideChoice(options=FrameOptions(xy_unit=0.3048))
    for values, unit in (({}, 1), ({"target": feet}, 0.3048)):
        write_parameters(tmp_path / "a.json", defined(file=tmp_path / "a.jxl", **values).parameters)
        made = read_parameters(tmp_path / "a.json")
        close(made.chain.apply(GNSS) * unit, grid, 1e-5)
        assert made.warnings == ()


def test_a_datum_shift_that_no_point_confirms_is_left_out_with_a_warning(tmp_path):
    plain, grid = job(tmp_path / "a.jxl", f"{SHIFT}position_vector", with_points=False)
    made = defined(file=tmp_path / "a.jxl").parameters
    close(made.chain.apply(plain), grid)
    assert "before the adjustment" in made.warnings[0].message


def test_a_job_is_held_against_its_own_points(tmp_path):
    job(tmp_path / "a.jxl", sense=-1)
    (warning,) = defined(file=tmp_path / "a.jxl").parameters.warnings
    assert "Over 3 known pairs" in warning.message and "anticlockwise" in warning.message
    job(tmp_path / "a.jxl", site="KeyedInGroundScaleFactor")
    with pytest.raises(DatumFitError, match="KeyedInGroundScaleFactor, which is not read"):
        defined(file=tmp_path / "a.jxl")


def test_a_real_job_needs_its_geoid(shared_data):
    folder = shared_data / "trimble-job"
    (warning,) = defined(file=folder / "job.jxl").parameters.warnings
    assert warning.code == "height-datum" and "PL_2011_PD" in warning.message
    made = defined(file=folder / "job.jxl", geoid=str(next(folder.glob("*.tif")))).parameters
    pairs = np.loadtxt(folder / "pairs.csv", delimiter=",", skiprows=1, usecols=range(1, 7))
    close(made.chain.apply(pairs[:, :3]), pairs[:, 3:], 2e-4)
    assert made.warnings == ()
    close(cct(export(made, "proj").text, pairs[:, :3]), pairs[:, 3:], 2e-4)
    assert "ROTATION = 0.000" in export(made, "calibration").text


def test_a_calibration_from_gnss_is_exported_around_its_origin(tmp_path):
    _, grid = job(tmp_path / "a.jxl")
    write_parameters(tmp_path / "a.json", defined(file=tmp_path / "a.jxl").parameters)
    made = read_parameters(tmp_path / "a.json")
    close(cct(export(made, "proj", inverse=True).text, grid)[:, :2], GNSS[:, :2], 1e-9)
    typed = defined(source=side("EPSG:4326"), start=(9, 48.5), end=(0, 0), rotation=20).parameters
    move = Transformer.from_crs("EPSG:4326", export(typed, "site-crs").text, always_xy=True)
    close(np.transpose(move.transform(*GNSS[:, :2].T)), typed.chain.apply(GNSS)[:, :2], 2e-3)

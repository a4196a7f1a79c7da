"""Each kind of CRS, against geocentric coordinates that PROJ derives from hand-written steps."""

import json

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsProcessingException,
)

from support.geodesy import cct
from support.jobs import SITE, estimate, seven, transform, warned
from support.layers import point_layer, vertices

pytestmark = pytest.mark.usefixtures("provider")
US_FOOT = 1200 / 3937
LOCAL_FEET = (
    'WKT:LOCAL_CS["site",LOCAL_DATUM["d",0],UNIT["foot",0.3048],AXIS["X",EAST],AXIS["Y",NORTH]]'
)
HELMERT = (
    "+proj=helmert +exact +convention=coordinate_frame +x=100 +y=-50 +z=20 +rx=1 +ry=-2 +rz=3 +s=5"
)
BOUND = "+ellps=bessel +towgs84=598,74,418"


def stations(longitude, latitude):
    return SITE * (0.004, 0.004, 10) + (longitude, latitude, 200)


def stored(degrees, geographic, crs):
    """Stations as QGIS itself converts them to another CRS on their datum."""
    systems = (QgsCoordinateReferenceSystem(name) for name in (geographic, crs))
    conversion = QgsCoordinateTransform(*systems, QgsCoordinateTransformContext())
    return np.array([(*conversion.transform(x, y), z) for x, y, z in degrees.tolist()])


@pytest.mark.parametrize(
    ("crs", "geographic", "ellipsoid", "place", "z_unit"),
    [
        ("EPSG:4277", "EPSG:4277", "airy", (-2, 53), 1),
        ("EPSG:4326", "EPSG:4326", "WGS84", (179.5, -17), 1),
        ("EPSG:4807", "EPSG:4275", "clrk80ign", (2, 47), 1),  # grads from Paris
        ("EPSG:27572", "EPSG:4275", "clrk80ign", (2, 47), 1),
        ("EPSG:4805", "EPSG:4312", "bessel", (14, 47), 1),  # degrees from Ferro
        ("EPSG:2263", "EPSG:4269", "GRS80", (-74, 40.6), US_FOOT),
        ("EPSG:2193", "EPSG:4167", "GRS80", (174, -41), 1),  # northing first
        ("EPSG:31467", "EPSG:4314", "bessel", (9, 48), 1),
        ("EPSG:2053", "EPSG:4148", "WGS84", (29, -26), 1),  # westing and southing
        ("EPSG:5513", "EPSG:4156", "bessel", (15, 50), 1),  # southing and westing
        ("EPSG:3857", "EPSG:4326", "WGS84", (10, 60), 1),
        ("EPSG:3031", "EPSG:4326", "WGS84", (60, -75), 1),
        ("EPSG:7405", "EPSG:4277", "airy", (-2, 53), 1),  # compound
        ("EPSG:8767", "EPSG:4269", "GRS80", (-74, 40.6), US_FOOT),  # compound, in US feet
        ("EPSG:7406", "EPSG:4267", "clrk66", (-90, 40), US_FOOT),  # degrees, and heights in feet
        (
            f"PROJ:+proj=tmerc +lon_0=9 +units=ft {BOUND}",
            f"PROJ:+proj=longlat {BOUND}",
            "bessel",
            (9, 48),
            0.3048,
        ),
    ],
)
def test_a_known_datum_shift_is_recovered(crs, geographic, ellipsoid, place, z_unit):
    degrees = stations(*place)
    source = stored(degrees, geographic, crs) / (1, 1, z_unit)
    target = cct(f"+proj=pipeline +step +proj=cart +ellps={ellipsoid} +step {HELMERT}", degrees)
    layers = point_layer(source, crs), point_layer(target, "EPSG:4978")
    result = estimate(*layers)
    assert seven(result) == pytest.approx([100, -50, 20, 1, -2, 3, 5], abs=2e-4)
    assert cct(result["PROJ"], source) == pytest.approx(target, abs=1e-4)
    back = transform(layers[1], result["PARAMETERS"], INVERSE=True)["OUTPUT"]
    assert back.crs().authid() == layers[0].crs().authid()
    is_compound = crs in ("EPSG:7405", "EPSG:8767", "EPSG:7406")
    assert warned(transform(back, result["PARAMETERS"])) == ["height-datum"] * is_compound
    tolerance = 1e-9 if back.crs().isGeographic() else 1e-4
    assert vertices(back)[:, :2] == pytest.approx(source[:, :2], abs=tolerance)
    assert vertices(back)[:, 2] == pytest.approx(source[:, 2], abs=1e-4)


@pytest.mark.parametrize(
    ("source_crs", "values", "frames"),
    [
        ("EPSG:25832", {}, ["cartesian", "cartesian"]),
        ("", {}, ["cartesian", "cartesian"]),
        (LOCAL_FEET, {}, ["cartesian", "cartesian"]),
        ("EPSG:23032", {}, ["geocentric", "geocentric"]),
        ("EPSG:23032", {"SOURCE_FRAME": 2, "TARGET_FRAME": 2}, ["cartesian", "cartesian"]),
        ("", {"TARGET_FRAME": 1}, ["cartesian", "geocentric"]),
    ],
)
def test_frames_are_chosen_and_stated(source_crs, values, frames):
    grid = SITE + np.array([5e5, 54e5, 0])
    result = estimate(point_layer(grid, source_crs), point_layer(grid, "EPSG:25832"), **values)
    with open(result["PARAMETERS"]) as file:
        record = json.load(file)
    assert [record[side]["frame"] for side in ("source", "target")] == frames
    said = [line for line in result["log"].info if line.startswith(("Source", "Target"))]
    assert [f"{frame} frame" in line and "Z read" in line for frame, line in zip(frames, said)] == [
        True
    ] * 2


@pytest.mark.parametrize(
    ("crs", "units", "values"),
    [
        (LOCAL_FEET, 0.3048, {}),
        ("EPSG:2263", US_FOOT, {}),
        ("EPSG:2263", (US_FOOT, US_FOOT, 1), {"SOURCE_Z_UNIT": 1}),
        ("", (1, 1, 0.3048), {"SOURCE_Z_UNIT": 2}),
    ],
)
def test_cartesian_units_become_metres(crs, units, values):
    source = point_layer(SITE / units, crs)
    result = estimate(source, point_layer(SITE + 7), **values)
    assert seven(result) == pytest.approx([7, 7, 7, 0, 0, 0, 0], abs=1e-6)
    moved = transform(source, result["PARAMETERS"])["OUTPUT"]
    assert vertices(moved) == pytest.approx(SITE + 7, abs=1e-9)


def test_degrees_labelled_as_a_projection_are_doubted():
    degrees = stations(-2, 53)
    result = estimate(point_layer(degrees, "EPSG:27700"), point_layer(degrees, "EPSG:4326"))
    assert "look like degrees" in result["log"].warning("crs")


class TestLayerInAnotherCrs:
    degrees = stations(9, 48)
    target = stations(9.001, 48.001)

    @pytest.fixture
    def fitted(self):
        return estimate(
            point_layer(self.degrees, "EPSG:4937"), point_layer(self.target, "EPSG:4314")
        )

    def test_on_the_same_datum_it_is_converted(self, fitted):
        layer = point_layer(cct("+proj=utm +zone=32 +ellps=GRS80", self.degrees), "EPSG:25832")
        result = transform(layer, fitted["PARAMETERS"])
        assert vertices(result["OUTPUT"]) == pytest.approx(
            cct(fitted["PROJ"], self.degrees), abs=1e-7
        )
        assert "share a datum" in result["log"].warning("crs")

    @pytest.mark.parametrize(
        ("crs", "message"),
        [("EPSG:4326", "reproject"), ("", "assign it"), ("EPSG:4314", "inverse")],
    )
    def test_otherwise_it_is_refused(self, fitted, crs, message):
        with pytest.raises(QgsProcessingException, match=message):
            transform(point_layer(self.degrees, crs), fitted["PARAMETERS"])

    def test_metres_labelled_as_degrees_are_refused(self, fitted):
        with pytest.raises(QgsProcessingException, match="look like metres"):
            transform(point_layer(SITE + 5e5, "EPSG:4937"), fitted["PARAMETERS"])

import csv

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from support.geodesy import cct
from support.jobs import define, transform
from support.layers import point_layer, vertices

pytestmark = pytest.mark.usefixtures("provider")
POINT = np.array([[4200000.0, 900000.0, 4700000.0]])


def moved(parameters, points=POINT, crs="", **values):
    return vertices(transform(point_layer(points, crs), parameters, **values)["OUTPUT"])


def test_published_vectors(shared_data):
    with open(shared_data / "apply-vectors" / "vectors.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 7
    for row in rows:
        source, target = (np.array([[float(row[side + a]) for a in "xyz"]]) for side in "st")
        parameters, tolerance = define(PROJ=row["proj"]), float(row["tolerance_m"])
        assert moved(parameters, source) == pytest.approx(target, abs=tolerance), row["id"]
        assert moved(parameters, moved(parameters, source), INVERSE=True) == pytest.approx(
            source, abs=1e-7
        )


@pytest.mark.parametrize(("convention", "y"), [(0, -30.9221), (1, 30.9221)])
@pytest.mark.parametrize(("unit", "value"), enumerate([1, 1000, 1 / 3600, 1 / 3240, 4.848136811]))
def test_one_arcsecond_in_each_convention_and_unit(convention, y, unit, value):
    parameters = define(RZ=value, ANGLE_UNIT=unit, CONVENTION=convention)
    assert moved(parameters, [(6378137, 0, 0)])[0, 1] == pytest.approx(y, abs=1e-4)


@pytest.mark.parametrize("pivot", [{}, {"PX": 4e6, "PY": 1e6, "PZ": 4.5e6}])
@pytest.mark.parametrize(("form", "flag"), enumerate(["", "+exact"]))
@pytest.mark.parametrize(("convention", "name"), enumerate(["coordinate_frame", "position_vector"]))
def test_values_do_what_they_do_in_proj(pivot, form, flag, convention, name):
    about = " ".join(f"+{key.lower()}={value}" for key, value in pivot.items())
    step = (
        f"+proj={'molobadekas' if pivot else 'helmert'} +x=1 +y=2 +z=3 +rx=16 +ry=-19 +rz=3 "
        f"+s=-9.43 +convention={name} {flag} {about}"
    )
    values = {"TX": 1, "TY": 2, "TZ": 3, "RX": 16, "RY": -19, "RZ": 3, "SCALE": -9.43, **pivot}
    for parameters in (define(**values, FORM=form, CONVENTION=convention), define(PROJ=step)):
        assert moved(parameters) == pytest.approx(cct(step, POINT), abs=1e-7)
        assert moved(parameters, cct(step, POINT), INVERSE=True) == pytest.approx(POINT, abs=1e-7)


@pytest.mark.parametrize("crs", [("", ""), ("EPSG:2263", "EPSG:32118")])
def test_the_2d_step_acts_on_stored_x_and_y(crs):
    step, point = "+proj=helmert +x=10 +y=20 +theta=108000 +s=0.3048", np.array([[100.0, 0, 7]])
    parameters = define(PROJ=step, SOURCE_CRS=crs[0], TARGET_CRS=crs[1], SOURCE_Z_UNIT=1)
    assert moved(parameters, point, crs[0]) == pytest.approx(cct(step, point))


def test_three_parameters_between_crss_need_no_convention():
    parameters = define(TX=-87, TY=-98, TZ=-121, SOURCE_CRS="EPSG:4230", TARGET_CRS="EPSG:4326")
    steps = (
        "+proj=cart +ellps=intl +step +proj=helmert +x=-87 +y=-98 +z=-121 +step +inv "
        "+proj=cart +ellps=WGS84"
    )
    expected = cct(f"+proj=pipeline +step {steps}", [(9, 48, 300)])
    assert moved(parameters, [(9, 48, 300)], "EPSG:4230") == pytest.approx(expected, abs=1e-8)


def test_degrees_in_the_small_angle_form_are_doubted():
    log = transform(point_layer(POINT), define(RZ=2, ANGLE_UNIT=2, CONVENTION=0))["log"]
    assert "distorts" in log.warning("small-angle")


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"RZ": 1}, "without their convention"),
        ({"PROJ": "+proj=helmert +rz=1"}, "without their convention"),
        ({"PROJ": "+proj=helmert +x=1 +dx=0.1"}, "need their reference epoch"),
        ({"PROJ": "+proj=helmert +drz=0.001 +t_epoch=2010"}, "without their convention"),
        ({"PROJ": "+proj=helmert +theta=1 +dx=0.1 +t_epoch=2010"}, r"cannot honour \+dx"),
        ({"DTX": 0.1, "REFERENCE_EPOCH": 10}, "is no epoch"),
        ({"DTX": 0.1, "REFERENCE_EPOCH": 2010, "PX": 1, "PY": 1, "PZ": 1}, "has no rates"),
        ({"PROJ": "+inv +proj=helmert +x=1"}, r"cannot honour \+inv"),
        ({"PROJ": "+proj=helmert +x=1 +x=2"}, "each term once"),
        ({"PROJ": "+proj=helmert +x=one"}, "not a number"),
        ({"PROJ": "+proj=utm +zone=32"}, "not one Helmert step"),
        ({"PROJ": "+proj=helmert +x=1", "TX": 1}, "not both"),
        ({}, "Give either"),
        ({"TX": 1, "PX": 5}, "pivot is incomplete"),
        ({"SCALE": -9.43, "SCALE_UNIT": 1}, "ppm or a factor"),
        ({"TX": 1, "SOURCE_CRS": "EPSG:999999"}, "does not know the CRS"),
    ],
)
def test_doubtful_definitions_are_refused(values, message):
    with pytest.raises(QgsProcessingException, match=message):
        define(**values)

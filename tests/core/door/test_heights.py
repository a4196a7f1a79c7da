"""What heights are measured from, and zeros that stand for none."""

import numpy as np
import pytest

import datumfit
from datumfit.core.crs.account import Account
from datumfit.core.crs.system import read_system
from datumfit.core.door.data import route_for
from datumfit.formats.parameter_file import parameters_json, read_parameters
from datumfit.solver import DatumFitError
from support.geodesy import cct
from support.geoids import GNSS, GRID, UTM, write_geoid
from support.jobs import SITE, define, estimate, run, transform, warned
from support.layers import point_layer, vertices
from support.solutions import solved

pytestmark = pytest.mark.usefixtures("provider")
ELLIPSOIDAL, ORIGIN = cct(UTM, GNSS), np.array([490_000, 5_300_000, 0])


def route(path, crs, inverse=False, **stated):
    return route_for(read_parameters(path), Account(system=read_system(crs), **stated), inverse)


def fitted(source, source_crs, target, target_crs, **values):
    layers = point_layer(source, source_crs), point_layer(target, target_crs)
    return estimate(*layers, **values)["PARAMETERS"]


@pytest.fixture
def geoid(tmp_path):
    return write_geoid(tmp_path / "geoid.gtx")


@pytest.mark.parametrize(("points", "crs"), [(ELLIPSOIDAL, "EPSG:25832"), (GNSS, "EPSG:4937")])
def test_the_geoid_is_taken_off_once(geoid, tmp_path, points, crs):
    path = fitted(points, crs, GRID - ORIGIN, "", GEOID=geoid)
    expected = route(path, crs).apply(points)
    rows = "".join(f"P{i},{x:.4f},{y:.4f},{z:.4f}\n" for i, (x, y, z) in enumerate(GRID))
    (tmp_path / "in.csv").write_text(f"EPSG:25832+5783\nid,east,north,z\n{rows}")
    files = {"INPUT": str(tmp_path / "in.csv"), "OUTPUT": str(tmp_path / "out.csv")}
    result = run("datumfit:transformpoints", PARAMETERS=path, **files)
    moved = np.loadtxt(files["OUTPUT"], delimiter=",", skiprows=2, usecols=(1, 2, 3))
    assert moved == pytest.approx(expected, abs=3e-4)
    assert any("geoid is not taken off" in line for line in result["log"].info)


def test_the_geoid_of_the_other_side_bridges_ellipsoidal_data(geoid):
    path = fitted(GNSS, "EPSG:4937", GRID, "EPSG:5555", GEOID=geoid)
    zone_33 = "+proj=utm +zone=33 +ellps=GRS80"
    back = fitted(GRID, "EPSG:5555", cct(zone_33, GNSS), "EPSG:25833", GEOID=geoid)
    assert route(back, "EPSG:4937").apply(GNSS) == pytest.approx(cct(zone_33, GNSS), abs=1e-3)
    with pytest.raises(DatumFitError, match=r"Normaal Amsterdams Peil.*geoid leads to .*Deutsches"):
        route(path, "EPSG:25833+5709")


@pytest.mark.parametrize(
    ("control", "data", "names"),
    [
        ("EPSG:4937", "EPSG:25832+5783", r"Deutsches .* the ellipsoid\. .* geoid"),
        ("EPSG:5555", "EPSG:4937", r"the ellipsoid.* Deutsches .* geoid"),
        ("EPSG:5555", "EPSG:25832+7837", r"2016.* 1992"),
    ],
)
def test_another_surface_is_refused_unless_the_data_has_no_heights(control, data, names):
    path = fitted(GNSS if "4937" in control else GRID, control, GRID - ORIGIN, "")
    with pytest.raises(DatumFitError, match=names):
        route(path, data)
    assert route(path, data, has_heights=False).parameters.source.system.same_as(read_system(data))


@pytest.mark.parametrize(("control", "data"), [("25832", "25832+5783"), ("5555", "25832")])
def test_a_surface_that_one_side_does_not_state_gets_no_warning(control, data):
    path = fitted(GRID, f"EPSG:{control}", GRID - ORIGIN, "")
    found = route(path, f"EPSG:{data}")
    assert not found.warnings and found.apply(GRID) == pytest.approx(GRID - ORIGIN, abs=1e-6)


def test_depths_are_fitted_to_heights_and_need_a_newer_reader():
    solution = solved(GRID * (1, 1, -1), GRID + 2, crs=("EPSG:25832+5715", "EPSG:25832+5714"))
    assert solution.fit.rms < 1e-6 and not solution.parameters.warnings
    assert '"version": 3' in parameters_json(solution.parameters)


def test_a_z_of_zero_throughout_stands_for_none():
    control = SITE + np.array([0, 0, 350])
    tilt = np.array([[1, 0, 1e-3], [0, 1, 0], [-1e-3, 0, 1]])
    path = fitted(control, "", control @ tilt.T, "")
    result = transform(point_layer(SITE * (1, 1, 0)), path)
    moved, assumed = vertices(result["OUTPUT"]), control[:, 2].mean()
    assert warned(result) == ["assumed-height"] and not moved[:, 2].any()
    assert moved[:, 0] == pytest.approx(SITE[:, 0] + 1e-3 * assumed, abs=1e-3)
    with pytest.warns(UserWarning, match="assumed-height"):
        assert datumfit.load(path).apply([0, 0, 0]) == pytest.approx([0, 0, 0], abs=1e-3)
    # Some zeros among other heights are heights, and so are all where the control is near zero.
    assert not warned(transform(point_layer(SITE), path))
    assert not warned(transform(point_layer(SITE * (1, 1, 0)), fitted(SITE, "", SITE + 1, "")))


def test_a_unit_that_is_not_believed_is_not_believed_for_z_either():
    feet = SITE + np.array([3_120_000, 1_670_000, 5300])
    parameters = solved(feet, SITE * 1200 / 3937, ("EPSG:2232", "")).parameters
    found = route_for(parameters, Account(xy_unit=1.0, z_unit=1.0, sample=feet))
    assert found.apply(feet) == pytest.approx(SITE * 1200 / 3937, abs=1e-6)
    assert [warning.code for warning in found.warnings[len(parameters.warnings) :]] == [
        "unit-scale"
    ]


@pytest.mark.parametrize("spell", [str, lambda code: read_system(code).wkt])
def test_a_crs_input_keeps_its_vertical_part(spell):
    crss = {"SOURCE_CRS": spell("EPSG:25832+5714"), "TARGET_CRS": spell("EPSG:25832+5715")}
    moved = datumfit.load(define(TX=0, **crss)).apply([500_000, 5_400_000, 12])
    assert moved == pytest.approx([500_000, 5_400_000, -12], abs=1e-6)

"""A calibration from GNSS to a site grid as a CRS, by where QGIS then puts a rover's positions."""

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import (
    QgsCoordinateTransform,
    QgsProcessingException,
    QgsProject,
    QgsUnitTypes,
)

import datumfit
from support.geodesy import cct, rotation
from support.jobs import estimate, export, warned
from support.layers import point_layer

pytestmark = pytest.mark.usefixtures("provider")
SPREAD = np.random.default_rng(3).uniform(-1, 1, (40, 3)) * (4000, 4000, 40)
EGM96 = "/usr/share/proj/egm96_15.gtx"


def site(longitude, latitude, turn=25, relief=1):
    """Positions, and a turned and scaled grid of 8 km whose heights are 45 m lower."""
    own = f"+proj=tmerc +lon_0={longitude} +lat_0={latitude} +ellps=WGS84"
    level = (SPREAD - SPREAD[:10].mean(axis=0)) * (1, 1, relief)
    gnss = cct(f"-I {own}", level + np.array([0, 0, 300]))
    return gnss, level @ rotation(0, 0, turn).T * (1.00004, 1.00004, 1) + (5000, 20000, 255)


def exported(gnss, grid, start="EPSG:4979", end="", inverse=False, **values):
    fitted = estimate(point_layer(gnss[:10], start), point_layer(grid[:10], end), **values)
    return export(fitted["PARAMETERS"], "site-crs", INVERSE=inverse), fitted["PARAMETERS"]


def drawn(result, points, start="EPSG:4326", text=None):
    crs = Crs.fromWkt(result["TEXT"]) if text is None else Crs.fromProj(text)
    move = QgsCoordinateTransform(Crs(start), crs, QgsProject.instance())
    return np.array([list(move.transform(x, y)) for x, y in points[:, :2].tolist()])


@pytest.mark.parametrize(
    ("place", "turn"),
    [((9, 48), 25), ((-70, -33), 200), ((180, -17), -90), ((30, 0), 0), ((15, 78), 90)],
)
@pytest.mark.parametrize("inverse", [False, True])
def test_a_site_calibration_is_an_ordinary_projected_crs(place, turn, inverse):
    gnss, grid = site(*place, turn)
    result, _ = exported(gnss, grid, MODEL=8, inverse=inverse)
    assert result["TEXT"].startswith("PROJCRS") and not warned(result)
    assert drawn(result, gnss) == pytest.approx(grid[:, :2], abs=2e-4)
    text = Crs.fromWkt(result["TEXT"]).toProj()
    assert drawn(result, gnss, text=text) == pytest.approx(grid[:, :2], abs=2e-4)
    assert any("moves no heights" in line and "-45.000" in line for line in result["log"].info)


@pytest.mark.parametrize("unit", [0.3048, 1200 / 3937])
def test_a_site_in_feet_keeps_its_unit(unit):
    gnss, grid = site(-105, 40)
    local = f'WKT:LOCAL_CS["site",UNIT["foot",{unit!r}]]'
    result, _ = exported(gnss, grid / unit, end=local, MODEL=8)
    assert drawn(result, gnss) == pytest.approx(grid[:, :2] / unit, abs=1e-3)
    named = QgsUnitTypes.toString(Crs.fromWkt(result["TEXT"]).mapUnits())
    assert "feet" in named.lower() or "foot" in named.lower()


def test_a_geoid_is_named():
    gnss, grid = site(9, 48)
    grid[:, 2] = cct(f"+proj=vgridshift +grids={EGM96}", gnss)[:, 2]
    result, _ = exported(gnss, grid, MODEL=8, GEOID=EGM96)
    assert drawn(result, gnss) == pytest.approx(grid[:, :2], abs=2e-4)
    assert "egm96_15.gtx" in result["log"].warning("heights")


@pytest.mark.parametrize("relief", [0, 1])
def test_a_similarity_holds_on_the_level_and_says_what_relief_costs(relief):
    gnss, grid = site(9, 48, relief=relief)
    plane = "+proj=cart +ellps=WGS84 +step +proj=topocentric +ellps=WGS84 +lon_0=9 +lat_0=48"
    grid = cct(f"+proj=pipeline +step {plane}", gnss) @ rotation(0, 0, 25).T
    result, _ = exported(gnss, grid)
    missed = np.hypot(*(drawn(result, gnss) - grid[:, :2]).T)
    assert warned(result) == ["tilt"] * relief
    if relief:
        assert result["MISMATCH_MM"] == pytest.approx(1000 * missed[:10].max(), abs=0.01)
    else:
        assert missed.max() < 0.001


@pytest.mark.parametrize("model", [0, 8])
def test_a_wide_site_with_its_control_to_one_side(model):
    gnss, _ = site(9, 48, relief=0)
    gnss[:, :2] = np.abs(gnss[:, :2] - (9, 48)) ** 2 * 60 + (9, 48)
    plane = "+proj=cart +ellps=WGS84 +step +proj=topocentric +ellps=WGS84 +lon_0=9 +lat_0=48"
    result, parameters = exported(gnss, cct(f"+proj=pipeline +step {plane}", gnss), MODEL=model)
    expected = datumfit.load(parameters).apply(gnss)[:, :2]
    assert np.ptp(expected[:10, 0]) > 8000
    assert drawn(result, gnss) == pytest.approx(expected, abs=0.001)


def test_projected_positions_a_shear_and_swapped_axes():
    gnss, grid = site(11, 48)
    utm = cct("+proj=utm +zone=32 +ellps=GRS80", gnss)
    for points, start, local, values in (
        (utm, "EPSG:25832", grid, {"MODEL": 8}),
        (gnss, "EPSG:4326", grid @ [[1, 0, 0], [0.01, 1.02, 0], [0, 0, 1]], {"MODEL": 9}),
        (gnss, "EPSG:4326", grid[:, [1, 0, 2]], {"MODEL": 8, "TARGET_SWAP_XY": True}),
    ):
        result, parameters = exported(points, local, start, **values)
        expected = datumfit.load(parameters).apply(points)[:, :2]
        assert expected == pytest.approx(local[:, :2], abs=0.1)
        assert drawn(result, points, start) == pytest.approx(expected, abs=2e-4)


def test_a_site_on_a_national_grid():
    gnss, _ = site(11, 48)
    grid = cct("+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel", gnss) + np.array([70, 120, -45])
    result, parameters = exported(gnss, grid, end="EPSG:31467", MODEL=8)
    expected = datumfit.load(parameters).apply(gnss)[:, :2]
    assert drawn(result, gnss) == pytest.approx(expected, abs=0.001)


def test_a_turn_so_small_that_proj_rounds_it_away():
    utm = SPREAD + np.array([32_500_000, 5_400_000, 0])
    grid = SPREAD @ rotation(0, 0, np.degrees(9e-10)).T
    result, _ = exported(utm, grid, "EPSG:4647", MODEL=8)
    assert drawn(result, utm, "EPSG:4647") == pytest.approx(grid[:, :2], abs=2e-4)


def test_two_grids_are_refused():
    _, grid = site(9, 48)
    with pytest.raises(QgsProcessingException, match="needs a local source or target"):
        exported(grid, grid + 1, start="")

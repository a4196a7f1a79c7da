"""What an export makes of a receiver's WGS 84 positions, when the control is on another datum."""

import numpy as np
import pytest
from pyproj import Transformer
from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import QgsCoordinateTransform, QgsProcessingException, QgsProject

from support.geodesy import cct, rotation
from support.jobs import datumfit as command
from support.jobs import estimate, export, run, warned
from support.layers import point_layer

pytestmark = pytest.mark.usefixtures("provider")
PLAN = np.random.default_rng(3).uniform(-1, 1, (8, 3)) * (500, 500, 0)
GRID = PLAN @ rotation(0, 0, 25).T + (5000, 2000, 0)
BESSEL = "+ellps=bessel +towgs84=590,70,410,0.2,0.05,-2.4,6.7"
TMERC = f"+proj=tmerc +lon_0=9.5 +x_0=50000 {BESSEL}"


def surveyed(crs, longitude, latitude):
    """The marks in WGS 84, and as PROJ gives them in a CRS."""
    gnss = cct(f"-I +proj=tmerc +lon_0={longitude} +lat_0={latitude} +ellps=WGS84", PLAN)
    move = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    return gnss, np.column_stack(move.transform(*gnss.T))


def fitted(own, crs, grid=GRID, end="", model=8):
    layer = point_layer(own, "")
    layer.setCrs(Crs.fromProj(crs) if crs.startswith("+") else Crs(crs))
    return estimate(layer, point_layer(grid, end), MODEL=model)["PARAMETERS"]


def drawn(crs, gnss):
    move = QgsCoordinateTransform(Crs("EPSG:4326"), crs, QgsProject.instance())
    return np.array([list(move.transform(x, y)) for x, y in gnss[:, :2].tolist()])


@pytest.mark.parametrize(
    ("crs", "place"),
    [
        ("EPSG:4807", (2.5, 47)),  # grads from Paris
        ("EPSG:27572", (2.5, 47)),
        ("EPSG:4805", (15, 48)),  # from Ferro
        ("EPSG:23031", (2, 41.5)),  # a datum with many shifts
        (f"+proj=longlat {BESSEL}", (9, 50)),
        (f"{TMERC} +units=us-ft", (9, 50)),
        (f"+proj=geocent {BESSEL}", (9, 50)),
        ("+proj=longlat +ellps=clrk80ign +pm=paris +towgs84=-160,-60,320", (2.5, 47)),
        ("+proj=longlat +ellps=bessel +nadgrids=BETA2007.gsb", (9, 50)),
    ],
)
def test_positions_reach_the_site_grid(crs, place):
    gnss, own = surveyed(crs.replace("geocent", "longlat"), *place)
    if "geocent" in crs:
        own = cct("+proj=cart +ellps=bessel", own)
    elif crs.startswith("EPSG"):  # among a datum's shifts, QGIS makes its own choice
        own[:, :2] = drawn(Crs(crs), gnss)
    result = export(fitted(own, crs), "site-crs")
    made = Crs.fromWkt(result["TEXT"])
    assert drawn(made, gnss) == pytest.approx(GRID[:, :2], abs=0.003)
    assert "export-mismatch" not in warned(result)
    assert any("datum shift" in line for line in result["log"].info)
    if crs.startswith(("+proj=longlat", "+proj=geocent")):
        assert drawn(Crs.fromProj(made.toProj()), gnss) == pytest.approx(GRID[:, :2], abs=0.003)


def test_a_saved_crs_keeps_the_shift():
    gnss, own = surveyed(TMERC, 9, 50)
    saved = run("datumfit:savecrs", PARAMETERS=fitted(own, TMERC), NAME="Bound site")["CRS"]
    assert drawn(Crs(saved), gnss) == pytest.approx(GRID[:, :2], abs=0.003)


def test_a_national_grid_from_another_meridian():
    gnss, _ = surveyed("EPSG:4326", 2.5, 47)
    gnss[:, :2] = (gnss[:, :2] - (2.5, 47)) * 40 + (2.5, 47)
    lambert = "+proj=lcc +lat_0=46.8 +lat_1=46.8 +k_0=0.99987742 +x_0=600000 +y_0=2200000"
    grid = cct(f"{lambert} +lon_0=2.33722917 +ellps=WGS84", gnss)
    result = export(fitted(gnss, "EPSG:4326", grid, "EPSG:27572"), "site-crs")
    assert drawn(Crs.fromWkt(result["TEXT"]), gnss) == pytest.approx(grid[:, :2], abs=0.02)


@pytest.mark.parametrize("crs", ["EPSG:4807", TMERC])
def test_the_command(crs, tmp_path):
    gnss, own = surveyed(crs, 7, 48)
    for name, points in (("own.csv", own), ("site.csv", GRID)):
        rows = [f"P{i},{x!r},{y!r},{z!r}" for i, (x, y, z) in enumerate(points.tolist())]
        (tmp_path / name).write_text("\n".join(["id,x,y,z", *rows]))
    job, files = tmp_path / "job.json", (tmp_path / "own.csv", tmp_path / "site.csv")
    command("fit", *files, "--source-crs", crs, "--model", "site-calibration", "-o", job)
    text = command("export", job, "--format", "site-crs").stdout
    found = Transformer.from_crs("EPSG:4326", text, always_xy=True).transform(*gnss[:, :2].T)
    assert np.column_stack(found) == pytest.approx(GRID[:, :2], abs=0.003)


@pytest.mark.parametrize(
    "crs",
    [
        "EPSG:4807",
        "EPSG:27572",
        pytest.param("+proj=longlat +ellps=intl +towgs84=0,0,0", marks=pytest.mark.long),
        TMERC,
    ],
)
def test_a_bound_crs_reaches_the_target_as_its_layers_state_it(crs):
    gnss, target = surveyed(crs, 7, 48)
    source = gnss + np.array([0.001, 0.002, 0])
    stated = f"PROJ:{crs}" if crs.startswith("+") else crs
    job = estimate(point_layer(source, "EPSG:4230"), point_layer(target, stated))["PARAMETERS"]
    if crs == TMERC:
        with pytest.raises(QgsProcessingException, match="datum shift of its own"):
            export(job, "boundcrs")
        return
    made = export(job, "boundcrs")["TEXT"]
    found = Transformer.from_crs(made, crs, always_xy=True).transform(*source[:, :2].T)
    near = 0.02 if crs == "EPSG:27572" else 2e-7
    assert np.column_stack(found) == pytest.approx(target[:, :2], abs=near)


def test_a_controller_gets_no_positions_from_an_old_datum_on_a_gnss_ellipsoid():
    _, own = surveyed("EPSG:4121", 23, 38)
    with pytest.raises(QgsProcessingException, match=r"lies \d+ m from WGS 84"):
        export(fitted(own, "EPSG:4121"), "carlson-loc")

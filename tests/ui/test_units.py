"""A grid with no CRS has its unit in the dialog, in Processing and in the command alike."""

import json

import numpy as np
import pytest
from qgis.core import QgsProject, QgsVectorLayer

from datumfit.cli import main
from datumfit.formats.parameter_file import read_parameters
from datumfit.ui.setup.choices import View, setup_of
from datumfit.ui.setup.evaluation import evaluate
from datumfit.ui.setup.store import store_shelf, stored_shelf
from support.dialog import choose, press, shown
from support.jobs import SITE, estimate, run, transform, warned
from support.layers import point_layer, vertices

US_FOOT = 1200 / 3937
METRES = SITE * 9 + (1000, 2000, 300)
GRID = METRES + np.array([499_000, 5_398_000, 0])


def listed(path, header, points):
    rows = (f"{i + 1},{x!r},{y!r},{z!r}\n" for i, (x, y, z) in enumerate(points.tolist()))
    path.write_text(f"{header}\n{''.join(rows)}")
    return str(path)


@pytest.fixture
def in_feet(tmp_path):
    header = "id,Easting (usft),Northing (usft),Elevation (usft)"
    return listed(tmp_path / "site.csv", header, METRES / US_FOOT)


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_the_headers_unit_goes_through_an_import(provider, blank, in_feet, tmp_path, suffix):
    path = run("datumfit:importpoints", INPUT=in_feet, OUTPUT=str(tmp_path / f"a.{suffix}"))
    site, grid = QgsVectorLayer(path["OUTPUT"]), point_layer(GRID, "EPSG:25832")
    result = estimate(site, grid, MODEL=2)
    assert result["SIGMA0"] < 1e-6 and not warned(result) + warned(path)
    moved = transform(site, result["PARAMETERS"])["OUTPUT"]
    assert vertices(moved) == pytest.approx(GRID, abs=1e-6)
    back = transform(moved, result["PARAMETERS"], INVERSE=True)
    assert vertices(back["OUTPUT"]) == pytest.approx(METRES / US_FOOT, abs=1e-6)
    assert {f["unit_xy"] for f in back["OUTPUT"].getFeatures()} == {"us-ft"}
    choose(blank, site, grid)
    assert blank.session.outcome.solution.fit.transform.scale == pytest.approx(1, abs=1e-9)


def test_a_text_layer_has_the_unit_of_its_columns(provider, in_feet):
    fields = "xField=Easting (usft)&yField=Northing (usft)&zField=Elevation (usft)"
    site = QgsVectorLayer(f"file://{in_feet}?{fields}", "site", "delimitedtext")
    assert estimate(site, point_layer(GRID, "EPSG:25832"), MODEL=2)["SIGMA0"] < 1e-6


@pytest.mark.parametrize(
    ("index", "code", "metres"),
    [(2, "ft", 0.3048), (3, "us-ft", US_FOOT), (4, "mm", 1e-3), (5, "cm", 0.01), (6, "in", 0.0254)],
)
def test_the_user_states_the_unit(provider, tmp_path, capsys, index, code, metres):
    layers = point_layer(GRID, "EPSG:25832"), point_layer(METRES / metres)
    result = estimate(*layers, MODEL=2, TARGET_XY_UNIT=index)
    assert result["SIGMA0"] < 1e-6 and not warned(result)
    again = evaluate(setup_of(read_parameters(result["PARAMETERS"]), View()))
    assert again.solution.fit.rms < 1e-6
    files = [
        listed(tmp_path / name, "id,east,north,z", points)
        for name, points in (("a.csv", GRID), ("b.csv", METRES / metres))
    ]
    assert main(["fit", *files, "--target-unit", code, "--model", "rigid", "--json"]) == 0
    said = capsys.readouterr()
    assert json.loads(said.out)["sigma0"] < 1e-6 and not said.err


@pytest.mark.parametrize(("name", "metres"), [("millimetres", 1e-3), ("US survey feet", US_FOOT)])
def test_a_unit_that_the_scale_gives_away_is_one_click(blank, name, metres):
    choose(blank, point_layer(METRES / metres / 1.000652), point_layer(GRID, "EPSG:25832"))
    press(blank, f"Read in {name}")
    assert "+652" in shown(blank) and not blank.session.outcome.solution.parameters.warnings
    store_shelf(QgsProject.instance(), blank.session.shelf)
    shelf = stored_shelf(QgsProject.instance())
    assert shelf.setups[shelf.current].source.frame.xy_unit == metres

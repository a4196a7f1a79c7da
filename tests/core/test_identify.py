"""Finding the CRS of some coordinates. The truth is where PROJ itself puts the points."""

import csv
import io
import json

import numpy as np
import pytest
from pyproj import Transformer

from datumfit.core.control.pairs import Control
from datumfit.core.crs.frames import SideChoice
from datumfit.core.crs.system import read_system
from datumfit.core.identify import offer
from datumfit.core.identify.search import identify
from datumfit.core.identify.words import answer, row
from support.jobs import datumfit, estimate, run
from support.layers import point_layer
from support.solutions import solved

DENVER, PRETORIA, PRAGUE, PARIS = (-105, 39.3), (28.4, -25.7), (14.4, 50.1), (2.4, 48.8)


def around(place, count=5, seed=0):
    return place + np.random.default_rng(seed).uniform(-0.01, 0.01, (count, 2))


def into(crs, places, start="EPSG:4326", noise=0.005):
    exact = np.column_stack(Transformer.from_crs(start, crs, always_xy=True).transform(*places.T))
    return exact + np.random.default_rng(1).normal(0, noise, exact.shape)


def found(given, known, crs="EPSG:4326"):
    sides = (np.column_stack([points, np.full(len(given), np.nan)]) for points in (given, known))
    control = Control([f"P{n}" for n in range(len(given))], *sides, np.ones(len(given)), "a", "b")
    return identify(control, SideChoice(read_system(crs)))


@pytest.mark.parametrize("count", [1, 2, 5])
@pytest.mark.parametrize(
    ("place", "start", "code"),
    [
        (DENVER, "EPSG:4269", "EPSG:2232"),
        (DENVER, "EPSG:6318", "EPSG:6428"),
        (DENVER, "EPSG:4326", "EPSG:26754"),
        (DENVER, "EPSG:4326", "EPSG:3857"),
        (PRETORIA, "EPSG:4326", "EPSG:2053"),
        (PRAGUE, "EPSG:4258", "EPSG:5514"),
        (PRAGUE, "EPSG:4258", "EPSG:25833"),
        (PARIS, "EPSG:4326", "EPSG:27572"),
    ],
)
def test_the_usual_code_comes_first_in_either_axis_order(place, start, code, count):
    known = around(place, count)
    given = into(code, known, start)
    for swapped in (False, True):
        result = found(given[:, ::-1] if swapped else given, known, start)
        assert (result.code, result.best.swapped) == (code, swapped)
        assert result.best.likeness.miss < 0.05


def test_grads_from_paris_are_found_from_a_projected_side():
    known = into("EPSG:2154", around(PARIS), noise=0)
    assert found(into("EPSG:4807", known, "EPSG:2154", 0), known, "EPSG:2154").code == "EPSG:4807"


def test_realisations_share_a_group_and_the_two_feet_do_not():
    known = around(DENVER)
    given = into("EPSG:2232", known)
    groups = {match.entry.code: match.group for match in found(given, known).matches}
    assert groups["EPSG:2232"] == groups["EPSG:6428"] == 1
    other = found(given * 1200 / 3937 / 0.3048, known)
    assert (other.code, row(other.best)["unit"]) == ("", "ft") and "feet" in answer(other)


def test_dropped_digits_and_ground_coordinates_are_named_and_get_no_code():
    known = around(DENVER)
    grid = into("EPSG:2232", known)
    for given, expected in (
        (grid - (3_100_000, 1_500_000), {"offset_x": -3_100_000, "offset_y": -1_500_000}),
        (grid * 1.0003, {"factor": pytest.approx(1.0003, abs=1e-7), "pivot_x": 0}),
        (
            grid[0] + (grid - grid[0]) * 1.0003,
            {"factor": pytest.approx(1.0003, abs=1e-5), "pivot_x": pytest.approx(grid[0, 0], 1e-4)},
        ),
    ):
        result = found(given, known)
        assert result.code == "" and result.best.entry.code == "EPSG:2232"
        assert {key: row(result.best)[key] for key in expected} == expected


@pytest.mark.parametrize("count", [1, 2, 3, 6])
def test_no_crs_fits_a_site_grid(count):
    for seed in range(4):
        random, known = np.random.default_rng(seed), around(PRETORIA, count, seed)
        grid = into("EPSG:32735", known) @ (1, 1j)
        turn = np.exp(1j * random.uniform(0.01, 6)) if seed % 2 else 1
        site = (grid - grid[0]) * turn + random.uniform(1000, 90_000, 2) @ (1, 1j)
        result = found(np.column_stack([site.real, site.imag]), known)
        assert result.best is None and result.matches and "site grid" in answer(result)


def test_a_grid_that_is_slightly_turned_about_the_site_is_a_site_grid():
    known = around(PRETORIA)
    grid = into("EPSG:32735", known) @ (1, 1j)
    site = grid.mean() + (grid - grid.mean()) * np.exp(0.0005j)
    result = found(np.column_stack([site.real, site.imag]), known)
    assert result.best is None and result.matches[0].likeness.miss < 1


def test_a_blunder_is_left_out_and_named():
    known = around(PRETORIA, 6)
    given = into("EPSG:2053", known)
    given[2, 0] += 900
    result = found(given, known)
    assert (result.code, result.left_out) == ("EPSG:2053", ("P2",))


def test_the_national_grid_is_found_without_its_grid_file(shared_data):
    table = np.genfromtxt(shared_data / "ostn15-40/pairs_native.csv", delimiter=",")[1:]
    result = found(table[:, 4:6], table[:, 1:3], "EPSG:4258")
    assert result.code == "EPSG:27700" and result.best.likeness.miss < 5


def test_a_fit_offers_the_crs_and_a_site_grid_starts_no_search(monkeypatch):
    known = around(PRETORIA)
    given = into("EPSG:2053", known)
    offered = offer.crs_offer(solved(known, given[:, ::-1], ("EPSG:4326", "")))
    assert offered.details == {"name": "target", "code": "EPSG:2053", "swapped": True}
    assert offer.crs_offer(solved(given + 30, known, ("", "EPSG:4326"))) is None
    monkeypatch.delattr(offer, "identify")
    for site in (given - given[0] + 1000, given @ [[0.8, 0.6], [-0.6, 0.8]], given * 1000):
        assert offer.crs_offer(solved(site, known, ("", "EPSG:4326"))) is None


def test_processing_gives_the_table_and_the_code(provider, tmp_path):
    from qgis.core import QgsProcessingException, QgsVectorLayer

    known = around(PRETORIA)
    given, target = into("EPSG:2053", known), point_layer(known, "EPSG:4326")
    values = {"SOURCE_ID": "id", "TARGET_ID": "id", "TARGET": target}
    for output in ("TEMPORARY_OUTPUT", str(tmp_path / "a.gpkg"), str(tmp_path / "a.csv")):
        source = point_layer(given, "EPSG:4326")  # a wrong one
        result = run("datumfit:identify", SOURCE=source, OUTPUT=output, **values)
        table = result["OUTPUT"] if output.isupper() else QgsVectorLayer(result["OUTPUT"])
        assert next(table.getFeatures())["code"] == result["CRS"] == "EPSG:2053"
    swapped = run("datumfit:identify", SOURCE=point_layer(given[:, ::-1]), **values)
    assert "swapped" in swapped["log"].warning("mirrored")
    assert run("datumfit:identify", SOURCE=point_layer(given * 1.1), **values)["CRS"] == ""
    assert "EPSG:2053" in estimate(point_layer(given), target)["log"].warning("known-crs")
    with pytest.raises(QgsProcessingException, match="no CRS on the Earth"):
        run("datumfit:identify", **{**values, "SOURCE": target, "TARGET": point_layer(given)})


def test_the_command_prints_the_table_and_its_fit_warns(tmp_path):
    known = around(PRETORIA)
    files = tmp_path / "grid.csv", tmp_path / "gnss.csv"
    for path, points in zip(files, (into("EPSG:2053", known), known)):
        path.write_text("id,x,y\n" + "".join(f"P{n},{x},{y}\n" for n, (x, y) in enumerate(points)))
    flags = *files, "--target-crs", "EPSG:4326"
    done = datumfit("identify", *flags)
    assert next(csv.DictReader(io.StringIO(done.stdout)))["code"] == "EPSG:2053"
    assert json.loads(datumfit("identify", *flags, "--json").stdout)["crs"] == "EPSG:2053"
    assert "[known-crs]" in datumfit("fit", *flags).stderr
    refused = datumfit("identify", *files)
    assert refused.returncode == 1 and "Give the known points their CRS" in refused.stderr

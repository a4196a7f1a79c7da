"""Point files from the field, in Processing and in the command."""

import json

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from support.jobs import SITE, datumfit, estimate, run, seven
from support.layers import point_layer, vertices

pytestmark = pytest.mark.usefixtures("provider")

GRID = np.array(
    [
        [500120.512, 5400210.334, 312.417],
        [500890.104, 5400145.902, 318.066],
        [500761.775, 5400930.418, 305.930],
        [500095.260, 5400858.671, 309.244],
    ]
)
BOTH = {"OUTPUT": "TEMPORARY_OUTPUT", "TARGET_OUTPUT": "TEMPORARY_OUTPUT"}


@pytest.fixture
def cases(shared_data):
    return shared_data.parent / "cases"


def load(path, **values):
    return run("datumfit:importpoints", INPUT=str(path), **{"OUTPUT": "TEMPORARY_OUTPUT", **values})


@pytest.mark.parametrize(
    ("name", "codes"),
    [
        ("x-is-north.csv", []),
        ("rover-grid-and-degrees.csv", ["assumed-columns"]),
        ("two-heights.csv", ["assumed-columns"]),
        ("photogrammetry-markers.txt", []),
        ("code-second.csv", ["assumed-columns"]),
        ("crs-line-four-columns.txt", ["assumed-columns"]),
        ("russian.csv", []),
        ("wkt-and-columns.csv", ["assumed-columns"]),
        ("observed-twice.csv", ["averaged"]),
        ("instrument.gsi", []),
    ],
)
def test_each_gives_the_grid_with_no_option_set(cases, name, codes):
    result = load(cases / name)
    np.testing.assert_allclose(vertices(result["OUTPUT"]), GRID, rtol=0, atol=1e-8)
    assert [text[1:].partition("]")[0] for text in result["log"].warnings] == codes
    assert result["OUTPUT"].crs().authid() == "EPSG:25832" * name.startswith("crs")


def test_degrees_are_chosen_or_are_all_that_there_is(cases):
    chosen = load(cases / "rover-grid-and-degrees.csv", COORDINATES="degrees", CRS="EPSG:4258")
    for result in (chosen, load(cases / "rover-degrees-only.csv", CRS="EPSG:4258")):
        assert vertices(result["OUTPUT"])[0].tolist() == [9.001639603, 48.754905159, 360.329]
        assert next(result["OUTPUT"].getFeatures())["sigma_z"] == 0.024
        assert not result["log"].warnings


def test_a_crs_that_a_rover_names(tmp_path):
    path = tmp_path / "job.csv"
    path.write_text(
        "Name,Easting,Northing,Longitude,Latitude,CS name\n"
        "A,500120.512,5400210.334,9.0016396,48.7549052,ETRS89 / UTM zone 32N + DHHN2016 height"
    )
    result = load(path, **BOTH)
    assert [result[name].crs().authid() for name in BOTH] == ["EPSG:4258", "EPSG:25832"]


def test_the_command_chooses_a_set_for_each_file(cases):
    rover, crss = cases / "rover-grid-and-degrees.csv", ("EPSG:4258", "EPSG:25832")
    flags = ("--json", "--source-crs", crss[0], "--target-crs", crss[1])
    for files in ([rover], [rover, rover, "--coordinates=degrees", "--target-coordinates=grid"]):
        stored = json.loads(datumfit("fit", *files, *flags).stdout)
        assert (stored["scale"] - 1) * 6_366_000 == pytest.approx(-47.912, abs=5)  # the geoid
        assert stored["precision"]["rms"] < 0.001


def test_the_command_swaps_an_assumed_order_once(tmp_path, cases):
    path = tmp_path / "site.txt"
    local = GRID - (499000, 5398000, 0)
    path.write_text("".join(f"CP{i} {y} {x} {z}\n" for i, (x, y, z) in enumerate(local, 1)))
    for flags in ([], ["--swap-xy", "source"]):
        done = datumfit("fit", path, cases / "x-is-north.csv", "--json", *flags)
        assert json.loads(done.stdout)["translation"] == pytest.approx([499e3, 5398e3, 0], abs=1e-3)
        assert ("were swapped" in done.stderr) == (not flags)


def test_instrument_files_whose_sides_differ_in_length(shared_data):
    job = shared_data / "trimble-job" / "job.jxl"
    result = load(job, **BOTH)
    assert [result[name].featureCount() for name in BOTH] == [311, 368]
    assert load(job, COORDINATES="grid")["OUTPUT"].featureCount() == 368
    assert "[unmatched]" in datumfit("fit", job).stderr


def test_reused_numbers_stop_only_a_fit_that_pairs_them(shared_data):
    result = load(shared_data / "instruments" / "leica_gsi8_ertola.gsi")
    job = result["OUTPUT"]
    ids = [feature["id"] for feature in job.getFeatures()]
    once = [row for row, id_ in enumerate(ids) if ids.count(id_) == 1][::40]
    assert "too far apart" in result["log"].warning("reused-id")
    target = point_layer(vertices(job)[once] + 5, id=[ids[row] for row in once])
    assert seven(estimate(job, target))[:3] == pytest.approx([5, 5, 5])
    with pytest.raises(QgsProcessingException, match=r"features \d+, \d+.*too far apart"):
        estimate(job, job)


def test_a_layers_repeats_are_averaged():
    shots = np.vstack([SITE, SITE[1]])
    shots[[1, 5]] += np.outer([1, -3], [0.004, 0.003, 0.008])
    source = point_layer(shots, id=list("123452"), s=[1.0] * 5 + [3**0.5])
    result = estimate(source, point_layer(SITE), SOURCE_SIGMA="s / 100")
    assert seven(result) == pytest.approx([0] * 7, abs=1e-6)
    assert "2 (2 rows, 0.020 m apart in plan" in result["log"].warning("averaged")

"""The usual orders hold whatever the numbers' size, and give way only to evidence."""

import numpy as np
import pyproj
import pytest

from datumfit.cli.arguments import main
from datumfit.core import proj
from datumfit.core.proj.standalone import Pyproj
from datumfit.formats.pointfile.read import ReadOptions, read_points

SHAPE = np.array([[0, 0, 0], [0.9, 0.1, 0.2], [0.7, 0.8, 0.1], [0.1, 0.6, 0.3]])
SITES = {
    "Portland, feet": SHAPE * 900 + (7640000.125, 680000.25, 50.5),
    "New Orleans, feet": SHAPE * 900 + (3680000.125, 530000.25, 3.5),
    "Stuttgart, UTM": SHAPE * 900 + (512000.125, 5400000.25, 300.5),
    "Stuttgart, degrees": SHAPE * 0.01 + (9.1234567, 48.7654321, 300.5),
    "bench": SHAPE * 0.3 + (10.123456, 20.654321, 1.5),
}
UTM = SITES["Stuttgart, UTM"]


@pytest.fixture(autouse=True)
def as_in_the_command(monkeypatch):
    monkeypatch.setattr(proj, "_in_use", [Pyproj()])


def write(folder, row, table, top="", name="points.csv"):
    """The row's {0}, {1} and so on are the table's columns."""
    cells = ([f"{value:.7f}".rstrip("0").rstrip(".") for value in each] for each in table)
    lines = [row.format(*each, id=f"P{at}", rms=0.01 * at + 0.01) for at, each in enumerate(cells)]
    (folder / name).write_text("\n".join([*filter(None, [top]), *lines]), encoding="utf-8")
    return folder / name


def holds(points, expected):
    return np.allclose(points.coordinates[:, : expected.shape[1]], expected, rtol=0, atol=1e-7)


@pytest.mark.parametrize("site", SITES)
@pytest.mark.parametrize(
    "row",
    ["{id},{0},{1},{2}", "{0} {1} {2}", "{id},{1},{0},{2},IP", "{id},{1},{0},{2},{rms},{rms}"],
)
def test_a_usual_layout_keeps_its_order(tmp_path, site, row):
    assert holds(read_points(write(tmp_path, row, SITES[site]))[0], SITES[site])


@pytest.mark.parametrize("row", ["{id},{1},{0},{2}", "{id},{0},{1},{2},IP"])
def test_numbers_that_look_the_other_way_round_are_mentioned(tmp_path, row):
    (points,) = read_points(write(tmp_path, row, UTM))
    assert "If the numbers are UTM" in points.warnings[0].message
    zoned = UTM + np.array([32e6, 0, 0])
    assert holds(read_points(write(tmp_path, row, zoned))[0], zoned)


@pytest.mark.parametrize(
    ("site", "crs"),
    [
        ("Portland, feet", "EPSG:2913"),
        ("New Orleans, feet", "EPSG:3452"),
        ("Stuttgart, UTM", "EPSG:25832"),
        ("Stuttgart, degrees", "EPSG:4258"),
    ],
)
@pytest.mark.parametrize("plan", ["{0},{1}", "{1},{0}"])
@pytest.mark.parametrize("row", ["{id},@,{2}", "{id},@,{2},IP", "{id},IP,@,{2}"])
def test_a_crs_settles_the_order(tmp_path, site, crs, plan, row):
    row = row.replace("@", plan)
    given = read_points(write(tmp_path, row, SITES[site]), ReadOptions(crs=(crs,)))
    stated = read_points(write(tmp_path, row, SITES[site], f"#CRS: {crs}"))
    for (points,) in (given, stated):
        assert holds(points, SITES[site]) and "are UTM" not in points.warnings[0].message


@pytest.mark.parametrize("top", ["EPSG:2913\nid,x,y,z", "id,x (ft),y (ft),z (ft)"])
def test_feet_under_a_header_raise_no_doubt(tmp_path, top):
    (points,) = read_points(write(tmp_path, "{id},{0},{1},{2}", SITES["Portland, feet"], top))
    assert holds(points, SITES["Portland, feet"]) and not points.warnings


@pytest.mark.parametrize(
    ("top", "row"), [("X,Y,Z,nazwa", "{0},{1},{2},{id}"), ("nazwa,x,y,z", "{id},{0},{1},{2}")]
)
def test_a_gis_export_has_x_east_in_any_language(tmp_path, top, row):
    site = SHAPE * 900 + (637000.5, 486000.5, 100.5)
    (points,) = read_points(write(tmp_path, row, site, top))
    assert holds(points, site) and "X is east" in points.warnings[0].message


@pytest.mark.parametrize("axes", [2, 3])
@pytest.mark.parametrize(
    ("source", "shift"),
    [(SHAPE * 0.3 + 0.01, 0.05), (SHAPE * 100 + (0, 0.5, 0.5), 1000.25)],
    ids=["as small as standard deviations", "as whole as a code"],
)
def test_both_sides_are_known_by_their_shape(tmp_path, axes, source, shift):
    start, end = source[:, :axes], source[:, :axes] + shift
    row = "{id}," + ",".join(f"{{{at}}}" for at in range(2 * axes))
    sides = read_points(write(tmp_path, row, np.hstack([start, end])))
    assert holds(sides[0], start) and holds(sides[1], end)


@pytest.mark.parametrize("flags", [[], ["--same-layout"]])
def test_a_list_that_the_fit_swapped_is_moved_as_it_was_fitted(tmp_path, flags):
    local = UTM - (511000, 5398800, 0)
    source = write(tmp_path, "{id},{1},{0},{2}", local, name="local.csv")
    target = write(tmp_path, "{id},{0},{1},{2}", UTM, "id,E,N,H")
    fit, output = str(tmp_path / "fit.json"), tmp_path / "out.csv"
    assert main(["fit", str(source), str(target), "-o", fit]) == 0
    assert main(["apply", fit, str(source), "-o", str(output), *flags]) == 0
    columns = (2, 1, 3) if flags else (1, 2, 3)
    moved = np.loadtxt(output, delimiter=",", usecols=columns, skiprows=int(not flags))
    assert moved == pytest.approx(UTM, abs=1e-6)


def test_an_instrument_in_feet_is_not_told_to_change_a_header(tmp_path, capsys):
    top = "JB,NMA,DT01-02-2024,TM10:00:00\nMO,AD0,UN0,SF1.0"
    job = write(tmp_path, "SP,PN{id},N {1},E {0},EL{2},--IP", SHAPE * 100, top, "job.rw5")
    target = write(tmp_path, "{id},{0},{1},{2}", SHAPE * 30.48, "id,E,N,H")
    assert main(["fit", str(job), str(target)]) == 0
    said = capsys.readouterr().err
    assert "state that unit" in said and "(usft)" not in said


def test_a_list_that_is_only_a_little_nearer_when_swapped_is_left_alone(tmp_path):
    site = SHAPE * 100 + (100, 0, 0)
    row = "{id},{0},{1},{2},{3},{4},{5}"
    pairs = write(tmp_path, row, np.hstack([site, site + 5]), "id,sx,sy,sz,tx,ty,tz", "pairs.csv")
    far = write(tmp_path, "{id},{0},{1},{2}", [[0.5, 650.5, 1.5]])
    fit, output = str(tmp_path / "fit.json"), tmp_path / "out.csv"
    assert main(["fit", str(pairs), "-o", fit]) == 0
    assert main(["apply", fit, str(far), "-o", str(output)]) == 0
    moved = np.loadtxt(output, delimiter=",", usecols=(1, 2, 3), skiprows=1)
    assert moved == pytest.approx([5.5, 655.5, 6.5], abs=1e-5)


def test_u_is_a_height_only_beside_east_and_north(tmp_path):
    (points,) = read_points(write(tmp_path, "{id},{0},{1},{2}", UTM, "id,E,N,U"))
    assert holds(points, UTM)
    (points,) = read_points(write(tmp_path, "{id},{0},{1},12,34", UTM, "id,x,y,u,v"))
    assert np.isnan(points.coordinates[:, 2]).all()


@pytest.mark.parametrize("plan", ["{0},{1}", "{1},{0}"])
@pytest.mark.parametrize("row", ["{id},@,{2}", "{id},@,{2},IP", "{id},@,{2},{rms},{rms}"])
def test_swiss_numbers_say_which_axis_they_are(tmp_path, plan, row):
    bern = SHAPE * 900 + (2600000.125, 1200000.25, 540.5)
    assert holds(read_points(write(tmp_path, row.replace("@", plan), bern))[0], bern)


@pytest.mark.parametrize("spelling", ["WKT2_2019", "WKT1_GDAL", "WKT1_ESRI"])
@pytest.mark.parametrize(
    ("code", "place", "warns"),
    [(8744, (3277138, 530946), 0), (5331, (4981176, 435309), 0), (25832, (5400000, 512000), 1)],
)
def test_a_stated_crs_settles_whether_x_holds_northings(tmp_path, spelling, code, place, warns):
    top = f"# {pyproj.CRS(code).to_wkt(spelling)}\nid,x,y,z"
    (points,) = read_points(write(tmp_path, "{id},{0},{1},{2}", SHAPE * 90 + (*place, 5), top))
    assert ["like northings" in warning.message for warning in points.warnings] == [True] * warns

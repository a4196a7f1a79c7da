"""The SQL export, run in a real PostGIS and held to PROJ's own program."""

from dataclasses import replace

import numpy as np
import pytest

from datumfit.core.chain.chain import Chain
from datumfit.core.chain.step import Step
from datumfit.formats.exports.postgis import postgis_sql
from datumfit.formats.exports.trial import Trial
from datumfit.formats.parameter_file import read_parameters
from datumfit.solver import DatumFitError
from support.geodesy import cct, rotation
from support.jobs import SITE, estimate, shift
from support.layers import point_layer
from support.postgis import running_server

pytestmark = pytest.mark.usefixtures("provider")
SHIFT = "+proj=helmert +exact +convention=coordinate_frame +x=50 +y=-5 +z=190 +rx=16 +rz=3 +s=-4"
CUSTOM = "+proj=tmerc +lat_0=48 +lon_0=9 +x_0=1000 +ellps=bessel"
FEET = "+proj=lcc +lat_0=40.1666666666667 +lon_0=-74 +lat_1=41.0333333333333 "
FEET += "+lat_2=40.6666666666667 +x_0=300000 +ellps=GRS80 +units=us-ft"
# The ellipsoid, and the step from longitude and latitude to stored coordinates.
CRSS = {
    "EPSG:4272": ("intl", "+proj=noop"),
    "EPSG:2193": ("GRS80", "+proj=tmerc +lon_0=173 +k=0.9996 +x_0=1600000 +y_0=1e7 +ellps=GRS80"),
    "EPSG:23032": ("intl", "+proj=utm +zone=32 +ellps=intl"),
    "EPSG:4326": ("WGS84", "+proj=noop"),
    "EPSG:4978": ("WGS84", "+proj=cart +ellps=WGS84"),
    "EPSG:2263": ("GRS80", FEET),
    f"PROJ:{CUSTOM}": ("bessel", CUSTOM),
}


@pytest.fixture(scope="module")
def server():
    with running_server() as started:
        yield started


def draft(path):
    return postgis_sql(Trial(read_parameters(path)))


def fill(server, kind, *shapes):
    rows = ", ".join(f"({row}, {shape})" for row, shape in enumerate(shapes))
    server.run(
        f"DROP TABLE IF EXISTS my_table; CREATE TABLE my_table (id int PRIMARY KEY, geom {kind}); "
        f"INSERT INTO my_table VALUES {rows}"
    )


def texts(server):
    return server.run("SELECT ST_AsEWKT(geom, 6) FROM my_table ORDER BY id")


def coordinates(server):
    rows = server.run("SELECT ST_X(geom), ST_Y(geom), ST_Z(geom) FROM my_table ORDER BY id")
    return np.array([[float(value or "nan") for value in row.split("|")] for row in rows])


def points(rows):
    return [f"ST_MakePoint({', '.join(map(repr, row))})" for row in rows.tolist()]


def stored(crs, degrees):
    step = CRSS[crs][1]
    return degrees if "noop" in step else cct(f"+proj=pipeline +step {step}", degrees)


@pytest.mark.parametrize(
    ("source", "target", "place"),
    [
        ("EPSG:4272", "EPSG:2193", (174, -41)),
        ("EPSG:23032", "EPSG:4326", (9, 48)),
        ("EPSG:4978", "EPSG:23032", (9, 48)),
        (f"PROJ:{CUSTOM}", "EPSG:4978", (9, 48)),
        ("EPSG:2263", "EPSG:4326", (-74, 40.7)),
        ("EPSG:4326", "EPSG:2263", (-74, 40.7)),
    ],
)
def test_a_datum_shift_lands_where_proj_puts_it(server, source, target, place):
    spread = np.vstack([SITE, np.random.default_rng(0).random((20, 3)) * 90])
    old = spread * (0.002, 0.002, 10) + (*place, 200)
    up, down = (f"+proj=cart +ellps={CRSS[crs][0]}" for crs in (source, target))
    new = cct(f"+proj=pipeline +step {up} +step {SHIFT} +step +inv {down}", old)
    old, new = stored(source, old), stored(target, new)
    made = draft(estimate(point_layer(old[:5], source), point_layer(new[:5], target))["PARAMETERS"])
    fill(server, "geometry(PointZ)", *points(old))
    known = server.run("SELECT count(*) FROM spatial_ref_sys")
    server.run(made.text)
    metres = (1e5, 1e5, 1) if target == "EPSG:4326" else 1
    assert made.mismatch < 1e-4 and np.abs((coordinates(server) - new) * metres).max() < 5e-4
    assert server.run("SELECT Find_SRID('public', 'my_table', 'geom')") == [target[5:]]
    assert server.run("SELECT count(*) FROM spatial_ref_sys") == known


def test_a_level_model_from_degrees_goes_through_its_projection(server):
    old = SITE * (1e-5, 1e-5, 1) + (9, 48, 200)
    local = cct("+proj=pipeline +step +proj=tmerc +lat_0=48 +lon_0=9 +ellps=WGS84", old)
    new = local @ rotation(0, 0, 20).T + (1000, 2000, 5)
    path = estimate(point_layer(old, "EPSG:4326"), point_layer(new), MODEL=3)["PARAMETERS"]
    fill(server, "geometry", *points(old))
    server.run(draft(path).text)
    assert coordinates(server) == pytest.approx(new, abs=1e-4)


def test_curves_m_and_nulls_are_kept_and_a_second_run_is_refused(server):
    shapes = ["POINT(1 2)", "POINTM(1 2 9)", "CIRCULARSTRING(0 0 1 7,5 5 2 8,10 0 3 9)"]
    fill(server, "geometry", *(f"'{text}'" for text in (*shapes, "POINT EMPTY")), "NULL")
    text = draft(shift((100, 200, 10), target_crs="EPSG:25832")).text
    server.run(text)
    with pytest.raises(RuntimeError, match="moved already"):
        server.run(text)
    moved = ["POINT(101 202)", "POINTM(101 202 9)"]
    moved += ["CIRCULARSTRING(100 200 11 7,105 205 12 8,110 200 13 9)", "POINT EMPTY"]
    assert texts(server) == [*(f"SRID=25832;{shape}" for shape in moved), ""]


@pytest.mark.parametrize("crs", ["", "EPSG:4978"])
def test_a_2d_table_is_at_the_controls_height(server, crs):
    turn, place = rotation(20, 0, 0), np.array([4449028.0, 784483.0, 4487419.0])
    made = draft(shift(place, target_crs=crs, turn=turn))
    fill(server, "geometry(Point)", "'POINT(3 4)'")
    server.run(made.text)
    expected = (turn @ (3, 4, 9) + place) * (1, 1, 1 if crs else np.nan)
    assert coordinates(server)[0] == pytest.approx(expected, abs=1e-6, nan_ok=True)
    assert "9.000" in made.notes[0].message


@pytest.mark.parametrize(
    ("shape", "edit", "said"),
    [
        ("SRID=4326;POINT(9 48)", ("", ""), "not in EPSG:23032"),
        ("POINT(9 48)", ("'geom'", "'id'"), "no geometry column id"),
        ("POINT(9 48)", ("ST_Affine(g", "ST_Affine(ST_Translate(g, 0.01, 0)"), "test point"),
    ],
)
def test_the_sql_refuses_and_changes_nothing(server, shape, edit, said):
    fill(server, "geometry", f"'{shape}'")
    with pytest.raises(RuntimeError, match=said):
        server.run(draft(shift(5, "EPSG:23032", "EPSG:23032")).text.replace(*edit))
    assert texts(server) == [shape]


class Bend(Step):
    def apply(self, points):
        return points + 1e-6 * points**2

    def record(self):
        return {}


def test_a_step_that_postgis_lacks_is_refused():
    parameters = read_parameters(shift(5))
    bent = replace(parameters, link=Chain((*parameters.link, Bend())))
    with pytest.raises(DatumFitError, match="no function for a part"):
        postgis_sql(Trial(bent))

import csv
import random
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from datumfit.core.control.pairing import pair
from datumfit.core.control.pointset import PointSet
from datumfit.formats.numbers import NOTATIONS
from datumfit.formats.pointfile import text as limits
from datumfit.formats.pointfile.columns import parse_columns
from datumfit.formats.pointfile.read import ReadOptions, read_points
from datumfit.formats.pointfile.write import points_csv
from datumfit.solver import DatumFitError, Use


def read(folder, data, **options):
    path = folder / "points.csv"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_points(path, ReadOptions(**options))[0]


@pytest.mark.parametrize(
    "data",
    [
        "id,x,y,z\n007,500000.123,-2.5,12.5",
        "\ufeffSite 4\r\n\r\nZ (m), N, Easting, Name\r\n12.5, −2.5, 500000.123, 007\r\n,,,\r\n",
        "id;x;y;z\n007;500000,123;-2,5;12,5\n",
        "id\tx\ty\tz\r007\t500000.123\t-2.5\t12.5\r".encode("utf-16"),
        "id\tx\ty\tz\n007\t500000.123\t-2.5\t12.5\n".encode("utf-16-be"),
        "# id  x  y  z\n# first day\n  007   500000.123  -2.5  1.25e1  \n",
        "sep=;\nPunktnummer;Hochwert;Rechtswert;Höhe [m]\n007;–2,5;500.000,123;12,5".encode(
            "cp1252"
        ),
        "Pkt;R;H;Z\n007;500 000,123;-2,5;12,5\n\x1a",
        'POINT_ID,X_COORD,Y_COORD,ELEV_M\n007,"500,000.123",-2.5,+12.5',
        "x y\n# id,y,x,z,enable\n// 6,1,2,3,no\n007,-2.5,500000.123,12.5,no",
        "Job 1 2 3\nid x y z\n007 500000.123 -2.5 12.5",
        "Nr|E|N|H\n007|500'000.123|-2.5|12.5",
        "Point ID   Easting (m)   Northing (m)  Ortho Height\n--------\n007   500000.123 "
        "-2.5  12.5",
        "List of X Y Z\nOrigin: 100.0 200.0\nid,x,y,z\n,m,m,m\n007,500000.123,-2.5,12.5",
        "id,x,y,z\n007,500000.123,-2.5,12.5\nid,x,y,z",
        'id,x,y,z,Antenna height,note\n007,500000.123,-2.5,12.5,1.8,"two\nlines"\n# 8,1,2,3,4,\n',
        'id,x,y,z,desc\n007,500000.123,-2.5,12.5,18" oak, 3,4 m tall',
    ],
)
def test_ordinary_files(tmp_path, data):
    points = read(tmp_path, data)
    assert (points.ids, points.coordinates.tolist()) == (["007"], [[500000.123, -2.5, 12.5]])
    assert not points.warnings


@pytest.mark.parametrize(
    ("data", "point", "said"),
    [
        ("P1;500000,123;5400000,456;12,5", (500000.123, 5400000.456, 12.5), "id, x, y, z (east"),
        ("Job 42\nP1 100,5 200,5 10,5", (100.5, 200.5, 10.5), "from line 2"),
        ('1,200.5,100.5,10.5,3" pipe, bent', (100.5, 200.5, 10.5), "PNEZD"),
        ("1 200.5 100.5 10.5 18 inch oak", (100.5, 200.5, 10.5), "PNEZD"),
        ("1,200.5,100.5,,IP N E", (100.5, 200.5, np.nan), "PNEZD"),
        ("S1,100.5,200.5", (100.5, 200.5, np.nan), "as id, x, y ("),
        ("1,200.5,100.5,N2", (100.5, 200.5, np.nan), "as id, y, x, description"),
        ("id;lat;lon;h\nA;48 15 0.0;9 30 0.0;5,500", (9.5, 48.25, 5.5), "commas were read"),
        ("100.5 200.5 10.5", (100.5, 200.5, 10.5), "as x, y, z"),
        ("A 9° 30′ 00″ W 48° 15′ 00″ N 5.5", (-9.5, 48.25, 5.5), "as id, x, y, z."),
        ("7 48 15 00.0 N 9 30 00.0 W 5.5", (-9.5, 48.25, 5.5), "as id, y, x, z."),
        ("A 48 15.0N 9 30.0W 5.5", (-9.5, 48.25, 5.5), "as id, y, x, z."),
        ("A 1,000.5 2,000.5 1,000,000.5", (1000.5, 2000.5, 1000000.5), "as id, x, y, z"),
        ("1 100,5 200,5 10,5", (100.5, 200.5, 10.5), "as id, x, y, z"),
        ("1, 200, 100, 10, wall 18 20", (100, 200, 10), "PNEZD"),
        ("id;x;y;z\nA;100,500;200,500;10,500", (100.5, 200.5, 10.5), "commas were read"),
        ("id,lat,lon,h,N\nA,48.25,9.5,5.5,47", (9.5, 48.25, 5.5), "and not N"),
        ("id,lat,lon,E,N\nA,48.25,9.5,100,200", (100, 200, np.nan), "and not lat, lon"),
        ("Mark,x,y\nA,1,2", (1, 2, np.nan), "first column"),
        (b"id,x,y,z\nM\xfcller,1,2,3", (1, 2, 3), "if Müller is wrong"),
        ("id,x,y,z\nTotal,1,2,3", (1, 2, 3), "Total, was read as a point"),
    ],
)
def test_what_is_assumed_is_said(tmp_path, data, point, said):
    points = read(tmp_path, data)
    np.testing.assert_array_equal(points.coordinates, [point])
    assert said in points.warnings[0].message


def test_options_settle_what_was_assumed(tmp_path):
    data = "Łąka\t1,500\t2,500\t3,500\tpin".encode("cp1250")
    for order, mark, point in (
        ("PENZD", "comma", [1.5, 2.5, 3.5]),
        ("id,z,y,x,-", "point", [3500, 2500, 1500]),
    ):
        columns = parse_columns(order)
        points = read(tmp_path, data, columns=columns, encoding="cp1250", notation=NOTATIONS[mark])
        assert (points.ids, points.coordinates.tolist(), points.warnings) == (["Łąka"], [point], ())
    with pytest.raises(DatumFitError, match="'q' is not a kind of column"):
        parse_columns("id,q")
    with pytest.raises(DatumFitError, match="cannot be read as klingon"):
        read(tmp_path, data, encoding="klingon")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("id,x,y,z\n\nA,1,,3", "line 3, column y (number 3): '' is not a number"),
        ("id,x,y,z\nA,1,nan,3", "line 2, column y"),
        ("id,x,y,z\nA,1,1e999,3", "line 2, column y"),
        ("id,x,y,z\nA,1,2,3\nB,4,5,6\nC,12-30,2,3", "line 4, column x"),
        ("id,x,y,z\nA,1,5,2,5,3,5", "line 2, column 5: there are 7 cells"),
        ("id,x,y,z,desc\nA,1,5,2,5,3,5,oak", "there are 8 cells"),
        ("id x y z desc\nP 1 10.5 20.5 3.5 oak", "there are 6 cells"),
        ("id,x,y,z\nA,1,2", "line 2, column 4"),
        ('id,x,y,z\nA,"1,234",2,3', "decimals or thousands"),
        ("id;x;y;z\nA;1.234;2,5;3", "decimals or thousands"),
        ("id,x,y,z\nA,500.000.123,2.5,3", "decimals or thousands"),
        ("id,x,y,z\n,1,2,3", "line 2, column id (number 1): the id is empty"),
        ("id,x,y,z,x\nA,1,2,3,4", "two columns for x"),
        ("id,x (ft),y (m)\nA,1,2", "different units"),
        ("id,lat (gon),lon (gon)\nA,1,2", "cannot be read in gon"),
        ("id,lat (dms),lon (dms)\nA,48.1230,9.3000", "minutes apart"),
        ("id,lat,lon\nA,48 61 00 N,9 30 00 E", "60 or more"),
        ("id,lat,lon\nA,9 30 00 E,48 15 00 N", "is not a longitude"),
        ("id,lat,lon\nA,-48 15 00 S,9 30 00 E", "hemisphere twice"),
        ("A,1O0.5,2OO.5,3.5\nB,1.5,2.5,3.5\nC,1.5,2.5,3.5", "line 1, column x"),
        ("A,1.5,2.5,3.5\nB,1.5,2.5,n/a", "line 2, column z"),
        ("A,1,2,3\nid,x,y,z\nB,1,2,3", "line 1: this point stands above the header"),
        ("id,x,y,z\n", "no points"),
        ("", "no points"),
        (b"PK\x03\x04\x14\x00\x06" + b"abc" * 200, "not a text file"),
    ],
)
def test_bad_files_name_the_place(tmp_path, data, message):
    with pytest.raises(DatumFitError, match=re.escape(message)):
        read(tmp_path, data)


def test_a_stray_quote_swallows_no_row(tmp_path):
    points = read(tmp_path, 'id,x,y,z,note\nA,1,2,3,"open\nB,1,2,3,\nC,1,2,3,pipe 3"\n')
    assert (points.ids, points.descriptions) == (list("ABC"), ['"open', "", 'pipe 3"'])


def test_both_sides_under_other_names_with_units(tmp_path):
    path = tmp_path / "pairs.txt"
    path.write_text("Name,E new,N new,X1 (usft),Y1 (usft),sigma [mm]\nA,1,2,3,4,5")
    source, target = read_points(path)
    assert (*source.coordinates[0, :2], *target.coordinates[0, :2]) == (3, 4, 1, 2)
    assert (source.xy_unit, target.sigma.tolist()) == (1200 / 3937, [[0.005] * 3])


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ("MOST_BYTES", "MB"),
        ("MOST_LINES", "over 20 lines"),
        ("LONGEST_LINE", "line 2: it has over"),
    ],
)
def test_limits(tmp_path, monkeypatch, limit, message):
    monkeypatch.setattr(limits, limit, 20)
    with pytest.raises(DatumFitError, match=message):
        read(tmp_path, "id,x,y,z\n" + "A,1000000.5,2000000.5,3\n" * 30)


FORMS = [
    (delimiter, decimal, thousands)
    for delimiter in (",", ";", "\t", "   ")
    for decimal in ".,"
    for thousands in ("", "'", "\u00a0", " ", ".,".replace(decimal, ""))
]


@pytest.mark.long
@given(
    st.lists(st.tuples(*[st.integers(-(10**11), 10**11)] * 3), min_size=1, max_size=6),
    st.sampled_from(FORMS),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.permutations(range(4)),
    st.booleans(),
)
@settings(max_examples=400)
def test_a_table_reads_back_in_every_form(
    tmp_path_factory, table, form, encoding, end, order, headed
):
    delimiter, decimal, thousands = form
    points = np.array(table) / 10_000
    ids = [f"{row:03}é" for row in range(len(points))]
    marks = str.maketrans({".": decimal, ",": thousands})
    rows = [["Name", "EASTING [m]", "Northing", "Elev"]] * headed
    rows += [[id_, *(f"{v:,.4f}".translate(marks) for v in p)] for id_, p in zip(ids, points)]
    lines = [
        delimiter.join(f'"{row[i]}"' if delimiter in row[i] else row[i] for i in order)
        for row in rows
    ]
    columns = () if headed else tuple(("id", "x", "y", "z")[i] for i in order)
    data = end.join(["Control", "", *lines, ""]).encode(encoding)
    found = read(tmp_path_factory.mktemp("form"), data, columns=columns)
    assert (found.ids, found.coordinates.tolist()) == (ids, points.tolist())


@given(
    st.integers(-90 * 3_600_000, 90 * 3_600_000),
    st.sampled_from(
        [
            "{sign}{d}°{m:02}'{s:06.3f}\"",
            "{d}° {m}′ {s}″ {letter}",
            "{letter} {d} {m} {s}",
            "{sign}{d}:{m:02}:{s}",
            "{d}-{m}-{s}{letter}",
            "{d}d{m}m{s}s{letter}",
            "{sign}{d}d {m}m {s}s",
            "{d}º{m}'{s}''{letter}",
            "{letter}{d}°{minutes:.10f}'",
            "{sign}{d} {minutes:.10f}",
            "{degrees:.12f}{letter}",
            "{sign}{degrees:.12f}°",
        ]
    ),
)
@settings(max_examples=200)
def test_degrees_in_their_usual_spellings(tmp_path_factory, milliseconds, spelling):
    size, south = abs(milliseconds), milliseconds < 0
    parts = {"d": size // 3_600_000, "m": size // 60_000 % 60, "s": size % 60_000 / 1000}
    parts.update(sign="-" * south, minutes=size % 3_600_000 / 60_000, degrees=size / 3_600_000)
    cells = [spelling.format(letter=letters[south], **parts) for letters in ("NS", "EW")]
    points = read(tmp_path_factory.mktemp("dms"), f"id,Latitude,Longitude\nA,{','.join(cells)}")
    assert points.coordinates[0, :2] == pytest.approx([milliseconds / 3_600_000] * 2, abs=1e-11)
    assert points.in_degrees


@pytest.mark.long
def test_any_bytes_give_points_or_an_error(tmp_path):
    generator = random.Random(0)
    seeds = [
        b'id,x,y,z,weight,role,desc\nA,1.5,2.5,3.5,1,check,"a, b"\nB,4,5,6,2,,c\n',
        b"1 200.5 100.5 10.5 oak\n2 201.5 101.5 11.5\n",
        b"#CRS: EPSG:3857\nmapX,mapY,pixelX,pixelY,enable\n1,2,3,4,1\n",
        b"WGS84 UTM 17N\n1 2 3 4 5 a.jpg g\n1 2 3 4 5 b.jpg g\n",
        "Nr;lat;lon;H (ft);sigma_h;sigma_v\n1;48°1'2,5\"N;9 30 E;1.000,5;1;2\n".encode("utf-16"),
    ]
    outcomes = set()
    for _ in range(1500):
        data = bytearray(generator.choice(seeds))
        for _ in range(generator.randrange(1, 6)):
            at = generator.randrange(len(data) + 1)
            pieces = [generator.randbytes(2), b"", *(bytes([c]) for c in b',;"\n\t -.#e(')]
            data[at : at + generator.choice([0, 1, 1, 9])] = generator.choice(pieces)
        try:
            points = read(tmp_path, bytes(data))
        except DatumFitError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert points.coordinates.shape == (len(points.ids), 3)
            assert np.isfinite(points.coordinates[:, :2]).all()
    assert outcomes == {"read", "refused"}


@given(
    st.text("aé7 ,;\"'=+-@#/|", min_size=1).filter(lambda id_: id_ == id_.strip()),
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=3, max_size=3),
)
def test_what_is_written_reads_back_and_runs_no_formula(tmp_path_factory, id_, point):
    text = points_csv([id_], np.array([point]))
    assert next(csv.reader(text.splitlines()[1:]))[0][0] not in "=+-@"
    points = read(tmp_path_factory.mktemp("csv"), text)
    assert (points.ids, points.coordinates.tolist()) == ([id_], [point])


def test_ids_that_could_pair_two_ways_do_not_pair():
    ours, theirs = ["A", "1.1", "1.10", "b"], ["A", "1.100", "B"]
    control = pair(*(PointSet("p", ids, np.zeros((len(ids), 3))) for ids in (ours, theirs)))
    assert control.ids == ["A", "b"]
    assert [(w.code, *w.ids) for w in control.warnings] == [
        ("id-spelling", "b"),
        ("unmatched", "1.1", "1.10"),
        ("unmatched", "1.100"),
    ]


def test_the_narrower_use_holds_and_opposite_ones_are_refused():
    full, position, height = (PointSet("p", ["A"], np.zeros((1, 3)), uses=[use]) for use in Use)
    assert pair(full, height).uses == [Use.HEIGHT]
    with pytest.raises(DatumFitError, match="Point A is position-only"):
        pair(position, height)

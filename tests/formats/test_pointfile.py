import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from datumfit.formats.pairing import pair
from datumfit.formats.pointfile import points_csv, read_points
from datumfit.formats.pointset import PointSet
from datumfit.solver import DatumFitError, Use


def read(folder, data):
    path = folder / "points.csv"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_points(path)[0]


@pytest.mark.parametrize(
    "data",
    [
        "id,x,y,z\n007,500000.123,-2.5,12.5",
        "\ufeffSite 4\r\n\r\nZ (m), N, Easting, Name\r\n12.5, −2.5, 500000.123, 007\r\n,,,\r\n",
        "id;x;y;z\n007;500000,123;-2,5;12,5\n",
        "id\tx\ty\tz\r007\t500000.123\t-2.5\t12.5\r".encode("utf-16"),
        "# id  x  y  z\n# first day\n  007   500000.123  -2.5  1.25e1  \n",
    ],
)
def test_ordinary_files(tmp_path, data):
    points = read(tmp_path, data)
    assert (points.ids, points.coordinates.tolist()) == (["007"], [[500000.123, -2.5, 12.5]])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("id,x,y,z\n\nA,1,,3", "line 3, column y: '' is not a number"),
        ("id,x,y,z\nA,1,nan,3", "line 2, column y"),
        ("id,x,y,z\nA,1,5,2,5,3,5", "line 2: there are 7 cells"),
        ('id,x,y,z\nA,"1,234",2,3', "decimals or thousands"),
        ("id;x;y;z\nA;1.234;2,5;3", "decimals or thousands"),
        ("id,x,y,z\n,1,2,3", "line 2, column id: the id is empty"),
        ('id,x,y,z,note\nA,1,2,3,"open\nB,1,2,3,\n', "line 3"),
        ("id,x,y,z,x\nA,1,2,3,4", "two columns for x"),
        ("id,x (ft),y (ft),z (ft)\nA,1,2,3", "no header"),
        ("A,1,2,3", "no header"),
        ("id,x,y,z\n", "no points"),
        (b"id,x,y,z\nM\xfcller,1,2,3", "line 2: this is not UTF-8"),
    ],
)
def test_bad_files_name_the_place(tmp_path, data, message):
    with pytest.raises(DatumFitError, match=message):
        read(tmp_path, data)


@given(
    st.text("aé7 ,;\"'=+-@#", min_size=1).filter(lambda id_: id_ == id_.strip()),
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

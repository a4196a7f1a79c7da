"""What is said about a point file reaches its reader as a message, with no English left in it."""

from gettext import NullTranslations

import pytest

from datumfit.formats.pointfile.read import read_points
from datumfit.solver import DatumFitError
from datumfit.solver.messages import Reader


class Capitals(NullTranslations):
    def gettext(self, message):
        return message.upper().replace("!R}", "!r}")

    def ngettext(self, singular, plural, count):
        return self.gettext(singular if count == 1 else plural)


SHOUTING = Reader(Capitals())


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"Site\n1,500000.1,5400000.2,3.5\n", "id, x, y, z (EAST BEFORE NORTH, BY THE SIZE"),
        (b"x,y,z\n1.5,2.5,3.5\n", "IN a.csv, IT WAS ASSUMED THAT ROWS ARE THEIR OWN IDS. IF"),
        (b"id;x;y\nA;1,234;2,345\n", "IN a.csv, COMMAS WERE READ AS DECIMAL MARKS"),
        (b"id,x,y\nS\xfcd,1.5,2.5\n", "IN a.csv, THE CODE PAGE cp1252 WAS ASSUMED; IF Süd IS"),
    ],
)
def test_warnings(tmp_path, content, expected):
    (tmp_path / "a.csv").write_bytes(content)
    (points,) = read_points(tmp_path / "a.csv")
    assert expected in " ".join(SHOUTING.show(warning.message) for warning in points.warnings)


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("B,48 61 00 N,9.5", "LINE 3, COLUMN lat (NUMBER 2): '48 61 00 N' HAS 60 OR MORE"),
        ("B", "LINE 3, COLUMN 2: THERE IS 1 CELL WHERE 3 ARE EXPECTED"),
    ],
)
def test_errors(tmp_path, row, expected):
    (tmp_path / "a.csv").write_text(f"id,lat,lon\nA,48.5,9.5\n{row}\n")
    with pytest.raises(DatumFitError) as caught:
        read_points(tmp_path / "a.csv")
    assert expected in SHOUTING.show(caught.value)

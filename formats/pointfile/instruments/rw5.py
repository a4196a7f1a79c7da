"""The coordinate records of Carlson and TDS RW5.

A record is a type and then fields, each led by two characters. `--` leads a note or a comment.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from ....core.control.pointset import PointSet
from ....solver import DatumFitError
from ....solver.messages import say
from .points import FOOT, US_FOOT, FieldBook, Point, at_line, number, one_unit, point_set

SIGNATURE = re.compile(
    r"^(--)?(JB,NM[^,\n]*,DT[0-9]|MO,AD[01],UN[0-9]|(SP,PN|GS,PN|OC,OP)[^,\n]+,N +-?[0-9])",
    re.MULTILINE,
)

_UNITS = {"0": FOOT, "1": 1.0, "2": US_FOOT}
# Carlson keeps its additions to the format in comments.
_MODE, _STORED, _ADJUSTED = ("MO", "--MO"), ("SP", "GS", "--GS"), ("AP", "GR")
_STATION, _DELETED = "OC", "DP"
# The field that names the point observed. A GPS record's height is its antenna's.
_OBSERVED = {**dict.fromkeys(("SS", "TR", "FD", "FR"), "FP"), "GPS": "PN"}


def read_rw5(path: Path, lines: Sequence[str]) -> list[PointSet]:
    """The stored, adjusted and occupied points, and the grid coordinates of GNSS points."""
    book, units = FieldBook(), []
    for row, line in enumerate(lines, 1):
        record, _, description = line.strip().partition(",--")
        kind, *cells = record.split(",")
        fields = {cell[:2]: cell[2:].strip() for cell in map(str.lstrip, cells)}
        with at_line(path, row):
            if kind in _MODE and "UN" in fields:
                units.append(_unit(fields["UN"]))
            elif kind in _OBSERVED and fields.get(_OBSERVED[kind]):
                book.add(Point(fields[_OBSERVED[kind]]))
            elif kind == _DELETED:
                book.delete(fields.get("PN", ""))
            elif kind == _STATION:
                book.occupy(_point(fields.get("OP", ""), cells, description))
            elif kind in (*_STORED, *_ADJUSTED):
                point = _point(fields.get("PN", ""), cells, description)
                if kind in _ADJUSTED:
                    book.delete(point.id)
                book.add(point)
    unit = one_unit(path, units)
    return [point_set(path, "Carlson RW5", book.points, xy_unit=unit, z_unit=unit)]


def _unit(option: str) -> float:
    if option not in _UNITS:
        raise DatumFitError(
            say("the distance unit {0!r} is unknown. Export the job in metres.", option[:20])
        )
    return _UNITS[option]


def _point(id_: str, cells: Sequence[str], description: str) -> Point:
    values = {}
    for cell in filter(None, map(str.strip, cells)):
        # Some writers leave out the blank after N and E.
        found = re.fullmatch(r"(EL|[A-Z]+)(.*)", cell)
        if found is None:
            raise DatumFitError(
                say("{0!r} is not a field. Write numbers with a decimal point.", cell[:40])
            )
        values[found[1]] = found[2]
    x, y, z = (number(values.get(name, "")) for name in ("E", "N", "EL"))
    return Point(id_, x, y, z, description.strip())

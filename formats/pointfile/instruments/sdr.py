"""The coordinate records of Sokkia SDR33 and SDR2x.

A record has a type of 2 digits, 2 letters that say how it was derived, and fields of fixed width.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ....core.control.pointset import PointSet
from ....solver import DatumFitError
from ....solver.messages import say
from .points import FOOT, US_FOOT, FieldBook, Point, at_line, note, number, one_unit, point_set

SIGNATURE = re.compile(r"^\x02?00[A-Z]{2}SDR ?(33|2[0-9x])", re.MULTILINE)

_START, _END = "\x02", "\x03"
_STATION, _POSITION, _OBSERVATIONS = "02", "08", ("09", "11")
_ADJUSTED, _UNIT_NOTE = "08AJ", "13DU"
_UNITS = {"1": 1.0, "2": FOOT, "3": US_FOOT}
# Angle, distance, pressure, temperature, coordinate order, and the sense of angles.
_OPTIONS = re.compile(r"[0-9](?P<unit>[0-9])[0-9]{2}(?P<order>[0-9])[0-9]$")
_SHORTEST_HEADER = 42  # with options, and without a serial number


class _Header(NamedTuple):
    id_width: int = 16
    number_width: int = 16
    unit: float | None = None
    east_first: bool = False


def read_sdr(path: Path, lines: Sequence[str]) -> list[PointSet]:
    """The positions and the stations."""
    book, header, headers = FieldBook(), _Header(), set()
    for row, framed in enumerate(lines, 1):
        line = framed.lstrip(_START)
        with at_line(path, row):
            if SIGNATURE.match(line):
                header = _header(line.rstrip())
            elif line.startswith(_UNIT_NOTE):
                header = header._replace(unit=_unit(line[4:].strip()[:1]))
            elif line.startswith(_OBSERVATIONS):
                if target := _id(line[4 + header.id_width :], header):
                    book.add(Point(target))
            elif line.startswith((_STATION, _POSITION)):
                point = _point(line, header)
                headers.add(header)
                if line.startswith(_ADJUSTED):
                    book.delete(point.id)
                if line.startswith(_POSITION) or book.is_news(point):
                    book.add(point)
    notes = []
    if any(header.east_first for header in headers):
        notes.append(
            say(
                "In {0}, the header sets the order east, north, so the first coordinate was read "
                "as the easting. If that is wrong, swap X and Y.",
                path.name,
            )
        )
    if sum(line.startswith(_START) - line.startswith(_END) for line in lines) > 0:
        notes.append(
            say(
                "In {0}, the transmission has no end mark; check that its last point is whole.",
                path.name,
            )
        )
    unit = one_unit(path, (header.unit for header in headers))
    warnings = list(map(note, notes))
    return [point_set(path, "Sokkia SDR", book.points, warnings, xy_unit=unit, z_unit=unit)]


def _header(line: str) -> _Header:
    header = _Header() if "33" in line[7:10] else _Header(id_width=4, number_width=10)
    options = _OPTIONS.search(line) if len(line) >= _SHORTEST_HEADER else None
    if options is None:
        return header
    return header._replace(unit=_unit(options["unit"]), east_first=options["order"] != "1")


def _unit(option: str) -> float:
    if option not in _UNITS:
        raise DatumFitError(
            say("the distance unit {0!r} is unknown. Export the job in metres.", option)
        )
    return _UNITS[option]


def _id(fields: str, header: _Header) -> str:
    text = fields[: header.id_width].strip()
    # SDR2x has point numbers, filled with zeros.
    return text.lstrip("0") or text[-1:] if header.id_width == 4 else text


def _point(line: str, header: _Header) -> Point:
    width, fields = header.number_width, line[4 + header.id_width :]
    north, east, height = (number(fields[i * width : (i + 1) * width]) for i in range(3))
    if header.east_first:
        north, east = east, north
    # A station has its instrument's height before the description.
    description = fields[(4 if line.startswith(_STATION) else 3) * width :]
    return Point(_id(line[4:], header), east, north, height, description.strip())

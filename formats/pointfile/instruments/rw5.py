"""The coordinate records of Carlson and TDS RW5.

A record is a type and then fields, each led by two characters. `--` leads a note or a comment.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from ....core.control.pointset import PointSet
from ....solver import DatumFitError
from ....solver.errors import name_some
from ....solver.messages import say
from .points import (
    FOOT,
    US_FOOT,
    FieldBook,
    Point,
    at_line,
    note,
    number,
    one_unit,
    point_set,
    switched_off,
)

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
_OF_GNSS = ("GS", "--GS")
# The notes of what turns a GNSS position into grid coordinates. A file counts by its name alone.
_SETTING = re.compile(
    r"--(Localization File|Number\sof\sLocalization Points Used|User Defined|GPS Scale|"
    r"Geoid Separation File|Grid Adjustment File):(?:.*\\)?(.*)"
)


def read_rw5(path: Path, lines: Sequence[str]) -> list[PointSet]:
    """Each point as the job last stored it. GNSS points from before a change of frame are off."""
    book, units, overwritten = FieldBook(), [], []
    frame, last = {"Localization File": "none"}, {}
    frames: dict[str, dict[str, str]] = {}  # of the GNSS points
    for row, line in enumerate(lines, 1):
        record, _, description = line.strip().partition(",--")
        kind, *cells = record.split(",")
        fields = {cell[:2]: cell[2:].strip() for cell in map(str.lstrip, cells)}
        with at_line(path, row):
            if setting := _SETTING.match(line.strip()):
                frame = {**frame, setting[1]: setting[2].strip().casefold()}
            elif kind in _MODE and "UN" in fields:
                units.append(_unit(fields["UN"]))
            elif kind in _OBSERVED and fields.get(_OBSERVED[kind]):
                book.add(Point(fields[_OBSERVED[kind]]))
            elif kind == _DELETED:
                book.delete(fields.get("PN", ""))
            elif kind in (_STATION, *_STORED, *_ADJUSTED):
                id_ = fields.get("OP" if kind == _STATION else "PN", "")
                point = _point(id_, cells, description)
                if book.is_news(point):
                    overwritten += [id_] * (book.store(point) and kind not in _ADJUSTED)
                    frames.pop(id_, None)
                elif not point.placed and kind != _STATION:
                    book.add(point)
                if point.placed and kind in _OF_GNSS:
                    frames[id_] = last = frame
    unit, overwritten = one_unit(path, units), list(dict.fromkeys(overwritten))
    said = say(
        "In {0}, these points were overwritten, so their last coordinates were taken: {1}.",
        path.name,
        name_some(overwritten),
    )
    warnings = [note(said, overwritten)] * bool(overwritten)
    side = point_set(path, "Carlson RW5", book.points, warnings, xy_unit=unit, z_unit=unit)
    stale = [not frames.get(id_, {}).items() <= last.items() for id_ in side.ids]
    why = say(
        "In {0}, some points were measured before the localization, projection or geoid changed.",
        path.name,
    )
    return [switched_off(side, stale, why)]


def _unit(option: str) -> float:
    option = option.removesuffix(".0")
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

"""Leica GSI-8 and GSI-16.

A line is a block of words. A word has an index of 2 digits, 4 characters of information, of which
the last gives the unit, a sign, and 8 or 16 characters of data.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ....core.control.pointset import PointSet
from ....solver import DatumFitError
from ....solver.messages import say
from .points import FOOT, Point, at_line, named, number, one_unit, point_set, switched_off

_LEAD = r"[0-9]{2}[0-9.]{4}[-+]"
SIGNATURE = re.compile(
    r"^[ \t]*\*?([14]1[0-9]{4}|[0-9]{2}\.\.[0-9.]{2})[-+](.{8}|.{16})[ \t]+"
    r"[0-9]{2}(\.[0-9.]|[0-9]\.)[0-9.]{2}[-+]",
    re.MULTILINE,
)

_KIND = "Leica GSI"
_WORD = re.compile(rf"({_LEAD}(?:.{{8}}|.{{16}}))(?:\s+(?={_LEAD})|\s*$)")
_LONG_WORD = re.compile(rf"({_LEAD}.{{16}})(?:\s+|$)")
_ID, _STATION_ID, _CODE, _REMARK, _DISTANCE = "11", "16", "41", "71", "31"
_TARGET, _STATION = ("81", "82", "83"), ("84", "85", "86")
_MEASURED = ("22", _DISTANCE, "32", "33")


class _Unit(NamedTuple):
    metres: float
    decimals: int


_UNITS = {
    "0": _Unit(1.0, 3),
    "1": _Unit(FOOT, 3),
    "6": _Unit(1.0, 4),
    "7": _Unit(FOOT, 4),
    "8": _Unit(1.0, 5),
}


def read_gsi(path: Path, lines: Sequence[str]) -> list[PointSet]:
    """The targets and the stations that have coordinates."""
    points, failed = [], []
    units: set[float] = set()
    for row, line in enumerate(lines, 1):
        with at_line(path, row):
            words = _words(line)
            if words.keys().isdisjoint((_ID, *_TARGET, *_STATION)):
                continue
            # Beside a measurement, the id is the target's and not the station's.
            is_station = words.keys().isdisjoint((*_TARGET, *_MEASURED))
            axes = [words.get(index, "") for index in (_STATION if is_station else _TARGET)]
            x, y, z = map(_length, axes)
            name = (words.get(_STATION_ID) if is_station else "") or words.get(_ID, "")
            code = _text(words.get(_REMARK, "")) or _text(words.get(_CODE, ""))
            points.append(Point(_text(named(name)) or "0", x, y, z, code))
            if points[-1].placed:
                failed.append(x == y == 0 and _length(words.get(_DISTANCE, "")) == 0)
            units.update(_UNITS[w[5]].metres for w, v in zip(axes, (x, y, z)) if not math.isnan(v))
    unit = one_unit(path, units)
    why = say("In {0}, some shots have no distance and lie at 0, 0.", path.name)
    return [switched_off(point_set(path, _KIND, points, xy_unit=unit, z_unit=unit), failed, why)]


def _words(line: str) -> dict[str, str]:
    line = line.lstrip()
    pattern, start = (_LONG_WORD, 1) if line.startswith("*") else (_WORD, 0)
    words = {}
    while start < len(line):
        found = pattern.match(line, start)
        if found is None:
            raise DatumFitError(
                say(
                    "{0!r} is not a GSI word. Correct it, or export the job again.",
                    line[start : start + 23],
                )
            )
        index = found[1][:2]
        if index in words and index in (_ID, *_TARGET, *_STATION):
            raise DatumFitError(
                say("word {0} is given twice. Put each point on its own line.", index)
            )
        words[index], start = found[1], found.end()
    return words


def _text(word: str) -> str:
    return word[7:].strip().lstrip("0")


def _length(word: str) -> float:
    digits = word[7:]
    if not digits or digits.lstrip("0 ").startswith("--"):
        return math.nan
    if word[5] not in _UNITS or not re.fullmatch(r"[0-9]*\.?[0-9]+", digits):
        raise DatumFitError(
            say("{0!r} is not a length. Correct it, or export the job again.", word)
        )
    if "." in digits:
        return number(word[6:])
    return int(word[6:]) / 10 ** _UNITS[word[5]].decimals

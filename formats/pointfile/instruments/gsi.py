"""Leica GSI-8 and GSI-16, after Leica's "GSI Online for Leica TPS and DNA".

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
from .points import FOOT, Point, at_line, one_unit, point_set

_START = re.compile(r"\*?(11|41)[0-9.]{4}[-+](.{8}|.{16})( [0-9]{2}[0-9.]{4}[-+]| ?$)")
_WORD = re.compile(r"[0-9]{2}[0-9.]{4}[-+]")
_TARGET, _STATION = ("81", "82", "83"), ("84", "85", "86")
_MEASURED = {"22", "31", "32", "33"}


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


def is_gsi(lines: Sequence[str]) -> bool:
    """Whether a file's first lines are GSI blocks."""
    return bool(_START.match(lines[0])) and any(" " in line.strip() for line in lines)


def read_gsi(path: Path, lines: Sequence[str]) -> list[PointSet]:
    """The targets and the stations that have coordinates."""
    points, units = [], set()
    for row, line in enumerate(lines, 1):
        with at_line(path, row):
            words = _words(line)
            if "11" not in words:
                continue
            # Beside a measurement, the id is the target's and not the station's.
            is_station = words.keys().isdisjoint({*_TARGET, *_MEASURED})
            axes = [words.get(index, "") for index in (_STATION if is_station else _TARGET)]
            x, y, z = map(_length, axes)
            units.update(_UNITS[word[5]].metres for word in axes if word[5:6] in _UNITS)
            points.append(Point(_text(words["11"]) or "0", x, y, z, _text(words.get("71", ""))))
    unit = one_unit(path, units)
    return [point_set(path, points, xy_unit=unit, z_unit=unit)]


def _words(line: str) -> dict[str, str]:
    line = line.strip()
    width = 23 if line.startswith("*") else 15
    line = line.removeprefix("*")
    words = {}
    for start in range(0, len(line), width + 1):
        word = line[start : start + width + 1].removesuffix(" ")
        if len(word) != width or not _WORD.match(word):
            raise DatumFitError(f"{word!r} is no GSI word. Export the job again.")
        words[word[:2]] = word
    return words


def _text(word: str) -> str:
    return word[7:].strip().lstrip("0")


def _length(word: str) -> float:
    if not word[7:].strip(" -"):
        return math.nan
    if word[5] not in _UNITS or not (word[7:].isascii() and word[7:].isdigit()):
        raise DatumFitError(f"{word!r} is no length. Export the job again.")
    return int(word[6:]) / 10 ** _UNITS[word[5]].decimals

"""Bernese coordinate files (CRD): a datum and an epoch, then Earth-centred stations with flags."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path

from ....core.control.pointset import PointSet
from ....solver import DatumFitError, FitWarning
from ....solver.messages import say
from .geodetic import decimal_year, frames_in
from .points import Point, at_line, number, point_set, switched_off

SIGNATURE = re.compile(
    r"^ ?LOCAL GEODETIC DATUM:.*\n\s*NUM\s+STATION NAME\s+X ?\(M\)", re.MULTILINE
)

_WIDEST = 200
_DATUM = re.compile(r"LOCAL GEODETIC DATUM:(.*?)(?:EPOCH:(.*))?$")
_LENGTH = r" +(-?[0-9]*\.[0-9]+)"
# A column of satellite systems may follow the flag's, further out.
_STATION = re.compile(rf" *[0-9]+ +(\S.*?){_LENGTH * 3}(?: {{1,8}}(\S+))?(?: .*)?")
_DOMES = re.compile(r"[0-9]{5}[MS][0-9]{3}|[A-Z]{3}[0-9]{6}")
# Not estimated, or from a RINEX header, from code, or from the screening of phases.
_ROUGH = ("", "R", "C", "T", "U")


def read_bernese(path: Path, lines: Sequence[str]) -> list[PointSet]:
    """The stations. Beside estimated ones, those with only a rough position are off."""
    datum, epoch, in_table, stations, rough = "", None, False, [], []
    for row, whole in enumerate(lines, 1):
        line = whole[:_WIDEST].expandtabs().rstrip()
        with at_line(path, row):
            if in_table and line:
                station, flag = _station(line)
                stations.append(station)
                rough += [flag in _ROUGH] * station.placed
            elif found := _DATUM.search(line):
                datum, epoch = found[1].strip(), _epoch((found[2] or "").strip())
            in_table = in_table or line.split()[:2] == ["NUM", "STATION"]
    crs = min(frames_in(datum), default="")
    unknown = say(
        "{0} names the datum {1!r}, which is not known. Give the points their geocentric CRS.",
        path.name,
        datum,
    )
    warnings = [] if crs else [FitWarning("assumed-crs", unknown)]
    side = point_set(path, "Bernese CRD", _by_code(stations), warnings, crs=crs, epoch=epoch)
    why = say("In {0}, the flags show that some stations were not estimated.", path.name)
    return [side if all(rough) else switched_off(side, rough, why)]


def _station(line: str) -> tuple[Point, str]:
    found = _STATION.fullmatch(line)
    if found is None:
        raise DatumFitError(
            say("this is not a station. Give its number, its name, and X, Y and Z in metres.")
        )
    name, (x, y, z) = " ".join(found[1].split()), map(number, found.group(2, 3, 4))
    return Point(name, x, y, z) if x or y or z else Point(name), found[5] or ""


def _epoch(text: str) -> float | None:
    if not text:
        return None
    try:
        year, month, day, *time = map(int, re.split(r"[-:T\s]+", text))
        seconds = sum(part * size for part, size in zip(time, (3600, 60, 1)))
        since = datetime(year, month, day) - datetime(year, 1, 1) + timedelta(seconds=seconds)
        return decimal_year(year, since / timedelta(days=1))
    except (ValueError, OverflowError, DatumFitError):
        raise DatumFitError(
            say("{0!r} is not a date. Write the epoch as 2024-06-30 12:00:00.", text[:40])
        ) from None


def _by_code(stations: Sequence[Point]) -> list[Point]:
    """A code alone pairs with other files' ids, so it loses its DOMES number where it is unique."""
    counts = Counter(name.split()[0] for name in {station.id for station in stations})
    found = []
    for station in stations:
        code, _, rest = station.id.partition(" ")
        is_plain = counts[code] == 1 and (rest == code or _DOMES.fullmatch(rest))
        found.append(station._replace(id=code, description=rest) if is_plain else station)
    return found

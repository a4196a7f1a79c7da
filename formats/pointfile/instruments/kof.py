"""KOF, the Norwegian format for coordinates and observations, version 2.

A record is a blank, a type of 2 digits, and fields in fixed columns, which many writers miss.
A minus in place of the blank switches it off.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....core.control.pointset import Order, PointSet
from ....core.control.precision import Axes, matrices
from ....solver import DatumFitError, FitWarning
from ....solver.arrays import Floats
from ....solver.errors import name_some
from ....solver.messages import say
from ..order import north_is_first
from .points import (
    ASSUMED_ORDER,
    FOOT,
    Point,
    at_line,
    in_its_area,
    note,
    number,
    point_set,
    with_covariances,
)

_COMMENT, _HEADER, _LEVELLED, _ELLIPSOIDAL, _PRECISION = "00", "01", "05", "50", "51"
_PLACED = (_LEVELLED, _ELLIPSOIDAL)
# Shots, and GNSS positions, whose heights are the antenna's.
_OBSERVED = ("03", "04", "32", "33", "35", "42", "43", "45")
_OTHERS = ("02", "06", "08", "09", "20", "44", "46", "47", "82", "84", "85")
_RECORD = re.compile(r"\s*([0-9]{2})(?:[\s_]|$)")
_PAIR = re.compile(r"(?<!\S)(-?[0-9]+\.[0-9]+)\s+(-?[0-9]+\.[0-9]+)(?!\S)")
_UNITS = re.compile(r"\$([0-9])[0-9]([0-9])")
_SRID = re.compile(r"\b(?:SRID|EPSG)\W{0,4}([0-9]{4,5})\b")
# The grids of the Norwegian standard SOSI, as runs: the first code, its EPSG code, and the count.
_RUNS = (
    (1, 27391, 8),
    (19, 25829, 8),
    (31, 23031, 6),
    (59, 32629, 8),
    (73, 3035, 1),
    (74, 3034, 1),
    (205, 5105, 26),
    (300, 3857, 1),
)
_SYSTEMS = {str(code + n): f"EPSG:{epsg + n}" for code, epsg, count in _RUNS for n in range(count)}


class _Header(NamedTuple):
    system: str = ""
    first_axis: str = ""
    unit: float | None = None


def is_kof(head: str) -> bool:
    """Whether a file starts so. In a plain list, 05 is one id among others."""
    lines = [line for line in head.split("\n") if not line.startswith("-")]
    if any(_kind(line) == _HEADER and _UNITS.search(line) for line in lines):
        return True
    rows = [(_kind(line), pair) for line in lines if (pair := _PAIR.search(line))]
    kinds = {kind for kind, _ in rows} - {_COMMENT, _PRECISION}
    # A name stands between the type and the coordinates.
    named = [kind for kind, pair in rows if pair.string[: pair.start()].split()[1:]]
    count = max(map(named.count, _PLACED))
    return count > 0 and kinds <= {*_PLACED, *(_OBSERVED + _OTHERS) * (count > 1)}


def read_kof(path: Path, lines: Sequence[str]) -> list[PointSet]:
    """The points on the grid, with the precisions that follow them."""
    entries: list[tuple[str, Point]] = []
    headers, codes, precisions = set(), set(), {}
    for row, whole in enumerate(lines, 1):
        kind, line = _kind(whole), " " + whole.lstrip().partition("!")[0]
        with at_line(path, row):
            if kind == _HEADER:
                headers.add(_header(line))
            elif kind == _COMMENT:
                codes.update(_SRID.findall(line))
            elif kind in _PLACED:
                point = _point(line)
                entries.append((kind, point._replace(id=point.id or f"line {row}")))
            elif kind in _OBSERVED:
                entries.append((kind, Point(line[4:14].strip() or f"line {row}")))
            elif kind == _PRECISION:
                precisions[len(entries) - 1] = _precision(line)
            elif not kind and _PAIR.search(whole) and not whole.lstrip().startswith("-"):
                raise DatumFitError(say("the record has no type. Start a point's line with 05."))
    if len(headers) > 1:
        raise DatumFitError(
            say("{0} changes its coordinate system. Export each part to a file of its own.", path)
        )
    header = next(iter(headers), _Header())
    crs = _SYSTEMS.get(header.system, "")
    crs = f"EPSG:{codes.pop()}" if len(codes) == 1 and not header.system else crs
    points, warnings = _one_kind_of_height(path.name, entries)
    if header.system and not crs:
        said = say(
            "{0} names the coordinate system {1}, which is not a known grid. Choose its CRS, "
            "unless it is local.",
            path.name,
            header.system,
        )
        warnings.append(FitWarning("assumed-crs", said))
    side = point_set(
        path, "KOF", points, warnings, crs=crs, xy_unit=header.unit, z_unit=header.unit
    )
    rows = [precisions.get(at, np.zeros((3, 3))) for at, p in enumerate(points) if p.placed]
    covariances = np.array(rows) * (header.unit or 1) ** 2
    return [_in_order(side, covariances, header.first_axis)]


def _kind(line: str) -> str:
    found = _RECORD.match(line)
    return found[1] if found else ""


def _header(line: str) -> _Header:
    """Version 1 has no `$`, and states none of this."""
    units = _UNITS.search(line)
    if units is None:
        return _Header()
    # After the date come the version, the system and the municipality, and any may be blank.
    start = units.start()
    system = line[max(start - 13, 0) : max(start - 5, 0)].strip().lstrip("0")
    return _Header(system, units[1], FOOT if units[2] == "2" else None)


def _point(line: str) -> Point:
    """With the first coordinate as X."""
    padded = line.ljust(58)
    id_, code, *lengths = (
        padded[start:end].strip() for start, end in ((4, 14), (15, 23), (24, 36), (37, 48))
    )
    height = padded[49:].split()[0] if padded[49:57].strip() else ""
    is_aligned = all(padded[at] == " " for at in (14, 23, 36, 48)) and "\t" not in line
    is_aligned &= not any(" " in text for text in lengths) and not _PAIR.search(padded[:24])
    if is_aligned and not re.fullmatch(r"-?[0-9]+\.[0-9]{2,}", code):
        x, y, z = map(number, (*lengths, height))
        return Point(id_, x, y, z, code)
    id_, rest = [*line[4:].split(None, 1), "", ""][:2]
    pair = _PAIR.search(rest)
    code = rest[: pair.start()].strip() if pair else ""
    if pair is None or re.search(r"[0-9]{3}[.,]|[.,][0-9]{2}", code):
        raise DatumFitError(
            say("the point's coordinates cannot be found. Write each with a decimal point.")
        )
    after = "".join(rest[pair.end() :].split()[:1])
    z = number(after) if re.match(r"-?[0-9]+[.,]|0$", after) else math.nan
    return Point(id_, number(pair[1]), number(pair[2]), z, code)


def _precision(line: str) -> Floats:
    """Three standard deviations, and then the upper triangle of their correlations."""
    values = [*map(number, line.split()[1:10]), *[0.0] * 9]
    terms = np.nan_to_num([values[:3], [values[4], values[5], values[7]]])
    return matrices(terms[:1], terms[1:])[0]


def _one_kind_of_height(
    name: str, entries: Sequence[tuple[str, Point]]
) -> tuple[list[Point], list[FitWarning]]:
    is_levelled = any(kind == _LEVELLED and not math.isnan(point.z) for kind, point in entries)
    odd = [is_levelled and kind == _ELLIPSOIDAL for kind, _ in entries]
    ids = [point.id for (_, point), is_odd in zip(entries, odd) if is_odd]
    said = say(
        "In {0}, these points have ellipsoidal heights among levelled ones, so they are read "
        "with no height: {1}.",
        name,
        name_some(ids),
    )
    points = [p._replace(z=math.nan) if is_odd else p for (_, p), is_odd in zip(entries, odd)]
    return points, [note(said, ids)] * bool(ids)


def _in_order(side: PointSet, covariances: Floats, first_axis: str) -> PointSet:
    """North is first unless the header says otherwise. Real headers are sometimes wrong."""
    first, second = side.coordinates[:, :2].T.tolist()
    by_size = north_is_first(first, second)
    axes = [0, 1, 2] if first_axis == "2" else [1, 0, 2]
    side = replace(side, coordinates=side.coordinates[:, axes])
    side = with_covariances(side, covariances[:, axes][:, :, axes], Axes.LEVEL)
    if first_axis not in ("1", "2") and not by_size:
        said = say(
            "{0} does not state its axis order, so north was taken to come first, as is usual in "
            "KOF. If that is wrong, swap X and Y.",
            side.name,
        )
        order = Order.ASSUMED if by_size is None else Order.DOUBTED
        side = replace(
            side, order=order, warnings=(*side.warnings, FitWarning(ASSUMED_ORDER, said))
        )
    return in_its_area(side)

"""What every instrument format gives: named points, and the set that they make."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ....core.control.pointset import PointSet
from ....solver import DatumFitError, FitWarning
from ....solver.errors import name_some
from ....solver.messages import say

FOOT = 0.3048
US_FOOT = 1200 / 3937
WGS84 = "EPSG:4979"

_NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_LARGEST = 1e12
_ROUNDING = 0.001


class Point(NamedTuple):
    """`x` is the easting or the longitude. What is missing is NaN."""

    id: str
    x: float = math.nan
    y: float = math.nan
    z: float = math.nan
    description: str = ""

    @property
    def placed(self) -> bool:
        """Whether it has a position."""
        return not math.isnan(self.x + self.y)

    def restates(self, other: Point) -> bool:
        """Whether it adds nothing to the other's coordinates, but for rounding."""
        pairs = (self.x, other.x), (self.y, other.y), (self.z, other.z)
        return all(math.isnan(ours) or abs(ours - theirs) < _ROUNDING for ours, theirs in pairs)


class FieldBook:
    """The points of a running record, in which later entries restate, replace or delete them."""

    def __init__(self) -> None:
        self._entries: dict[str, list[Point]] = {}

    def add(self, point: Point) -> None:
        """One more observation of a point."""
        entries = self._entries.setdefault(named(point.id), [])
        if point.placed or not entries:
            entries.append(point)

    def occupy(self, point: Point) -> None:
        """A station, which counts only where it does not repeat the point's last coordinates."""
        entries = self._entries.get(point.id)
        if point.placed and not (entries and point.restates(entries[-1])):
            self.add(point)

    def delete(self, id_: str) -> None:
        """Forget all that came before about a point."""
        self._entries.pop(id_, None)

    @property
    def points(self) -> list[Point]:
        """In the order in which the ids first appear."""
        return [point for entries in self._entries.values() for point in entries]


def named(id_: str) -> str:
    """The id, if there is one."""
    if not id_:
        raise DatumFitError(say("the point has no id. Give it one."))
    return id_


def number(text: str) -> float:
    """A number with a decimal point; NaN for a field that is empty or dashed out."""
    text = text.strip()
    if text.strip("-") in ("", "NaN"):
        return math.nan
    if not _NUMBER.fullmatch(text) or abs(float(text)) > _LARGEST:
        raise DatumFitError(
            say("{0!r} is not a number. Correct it, or export the job again.", text[:40])
        )
    return float(text)


@contextmanager
def at_line(path: Path, line: int) -> Iterator[None]:
    """Put the file and the line before any error."""
    try:
        yield
    except DatumFitError as error:
        raise DatumFitError(say("{0}, line {1}: {2}", path, line, error)) from None


def note(message: str, ids: Iterable[str] = ()) -> FitWarning:
    """The warning for something that was assumed or left out."""
    return FitWarning("reading", message, tuple(ids))


def one_unit(path: Path, units: Iterable[float | None]) -> float | None:
    """The metres in the unit that all of a file's coordinates share."""
    found = set(units) - {None}
    if len(found) > 1:
        raise DatumFitError(
            say("{0} changes its unit of length. Export the job again in one unit.", path)
        )
    return next(iter(found), None)


def point_set(
    path: Path,
    kind: str,
    points: Sequence[Point],
    warnings: Sequence[FitWarning] = (),
    **stated: Any,
) -> PointSet:
    """The points that have a position. A warning names the ids that never get one."""
    placed = [point for point in points if point.placed]
    if not placed:
        raise DatumFitError(
            say(
                "{0} is a {1} file with no point coordinates, and raw observations are not "
                "reduced. Export the job's points with their coordinates, for example as CSV.",
                path,
                kind,
            )
        )
    ids = [point.id for point in placed]
    known = set(ids)
    skipped = list(dict.fromkeys(point.id for point in points if point.id not in known))
    left_out = say(
        "In {0}, these points have no coordinates, so they are left out: {1}.",
        path.name,
        name_some(skipped),
    )
    descriptions = [point.description for point in placed]
    return PointSet(
        path.name,
        ids,
        np.array([(point.x, point.y, point.z) for point in placed]),
        skipped=skipped,
        warnings=(*warnings, *[note(left_out, skipped)] * bool(skipped)),
        descriptions=descriptions if any(descriptions) else (),
        **stated,
    )

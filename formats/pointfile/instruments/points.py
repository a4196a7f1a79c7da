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

FOOT = 0.3048
US_FOOT = 1200 / 3937

_NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_LARGEST = 1e12


class Point(NamedTuple):
    """`x` is the easting or the longitude. What is missing is NaN."""

    id: str
    x: float
    y: float
    z: float
    description: str = ""

    @property
    def placed(self) -> bool:
        """Whether it has a position."""
        return not math.isnan(self.x + self.y)


def number(text: str) -> float:
    """A number with a decimal point; NaN for an empty field."""
    text = text.strip()
    if not text or text == "NaN":
        return math.nan
    if not _NUMBER.fullmatch(text) or abs(float(text)) > _LARGEST:
        raise DatumFitError(f"{text[:40]!r} is no coordinate. Correct it, or export the job again.")
    return float(text)


@contextmanager
def at_line(path: Path, line: int) -> Iterator[None]:
    """Put the file and the line before any error."""
    try:
        yield
    except DatumFitError as error:
        raise DatumFitError(f"{path}, line {line}: {error}") from None


def note(path: Path, text: str, ids: Iterable[str] = ()) -> FitWarning:
    """The warning for something that was assumed or left out."""
    return FitWarning("reading", f"In {path.name}, {text}.", tuple(ids))


def point_set(
    path: Path, points: Sequence[Point], warnings: Sequence[FitWarning] = (), **stated: Any
) -> PointSet:
    """The points that have a position. A warning names the ids that never get one."""
    placed = [point for point in points if point.placed]
    if not placed:
        raise DatumFitError(
            f"{path} holds no point with coordinates, and angles and distances are not reduced. "
            "Export the job's coordinates, for example as CSV."
        )
    ids = [point.id for point in placed]
    known = set(ids)
    skipped = list(dict.fromkeys(point.id for point in points if point.id not in known))
    left_out = f"these points have no coordinates, so they are left out: {name_some(skipped)}"
    descriptions = [point.description for point in placed]
    return PointSet(
        path.name,
        ids,
        np.array([(point.x, point.y, point.z) for point in placed]),
        skipped=skipped,
        warnings=(*warnings, *[note(path, left_out, skipped)] * bool(skipped)),
        descriptions=descriptions if any(descriptions) else (),
        **stated,
    )


def one_unit(path: Path, units: Iterable[float]) -> float | None:
    """The metres in the unit that all of a file's coordinates share."""
    found = set(units)
    if len(found) > 1:
        raise DatumFitError(f"{path} changes its unit of length. Export the job again in one unit.")
    return next(iter(found), None)

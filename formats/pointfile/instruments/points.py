"""What every instrument format gives: named points, and the set that they make."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ....core.control.handedness import with_axes_swapped
from ....core.control.pointset import Order, PointSet
from ....core.control.precision import Axes, checked, matrices, split
from ....core.control.stated import stated_system
from ....core.crs.area import is_swapped_in
from ....solver import DatumFitError, FitWarning, Role
from ....solver.arrays import Floats
from ....solver.errors import name_some
from ....solver.messages import say, sentences

FOOT = 0.3048
US_FOOT = 1200 / 3937
WGS84 = "EPSG:4979"
ASSUMED_ORDER = "assumed-columns"

_NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_LARGEST = 1e12
_ROUNDING = 0.001
_OUT_OF_SIGHT = 1000.0  # metres or feet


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

    def is_news(self, point: Point) -> bool:
        """Whether it has a position, and does not repeat the point's last coordinates."""
        entries = self._entries.get(point.id)
        return point.placed and not (entries and point.restates(entries[-1]))

    def store(self, point: Point) -> bool:
        """Put a position in the place of the point's earlier ones, and say if it had any."""
        earlier = self._entries.get(named(point.id), [])
        self._entries[point.id] = [point]
        return any(entry.placed for entry in earlier)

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


def switched_off(side: PointSet, flags: Sequence[bool], why: str) -> PointSet:
    """The points, of which the flagged are off. `why` starts the warning that names them."""
    roles = side.roles or [Role.CONTROL] * len(side.ids)
    flags = [flag and role is not Role.OFF for flag, role in zip(flags, roles)]
    ids = list(compress(side.ids, flags))
    if not ids:
        return side
    said = note(sentences(why, say("They are off: {0}.", name_some(ids))), ids)
    roles = [Role.OFF if flag else role for flag, role in zip(flags, roles)]
    return replace(side, roles=roles, warnings=(*side.warnings, said))


def without_placeholders(side: PointSet) -> PointSet:
    """An instrument stores what it has no position for at 0, 0. Near the others, that is a mark."""
    plan = side.coordinates[:, :2]
    at_zero = ~plan.any(axis=1)
    if at_zero.all() or not at_zero.any() or side.in_degrees:
        return side
    nearest, extent = np.hypot(*plan[~at_zero].T).min(), np.hypot(*np.ptp(plan[~at_zero], axis=0))
    why = say("In {0}, some points are placeholders at 0, 0, far from the rest.", side.name)
    is_far = nearest > max(_OUT_OF_SIGHT, 2 * extent)
    return switched_off(side, np.asarray(at_zero).tolist(), why) if is_far else side


def with_covariances(side: PointSet, covariances: Floats, axes: Axes) -> PointSet:
    """The points with (n, 3, 3) in m². As in a table, a standard deviation of zero is none."""
    sigma, correlation = split(covariances)
    largest = sigma.max(axis=0)
    if not largest[:2].all():
        return side
    gaps = (sigma == 0) & ~np.isnan(side.coordinates)
    ids = list(compress(side.ids, gaps.any(axis=1)))
    said = say(
        "In {0}, these points have no standard deviation and got the largest: {1}.",
        side.name,
        name_some(ids),
    )
    sigma = np.where(sigma > 0, sigma, np.where(largest > 0, largest, largest.max()))
    checked(matrices(sigma, correlation), side.ids, side.name)
    warnings = (*side.warnings, *[note(said, ids)] * bool(ids))
    return replace(side, sigma=sigma, correlation=correlation, axes=axes, warnings=warnings)


def in_its_area(side: PointSet) -> PointSet:
    """Points that lie in their CRS's area of use in only one axis order have that order."""
    system = stated_system(side)[0]
    swap = is_swapped_in(system, side.coordinates)
    if swap is None:
        return side
    warnings = [warning for warning in side.warnings if warning.code != ASSUMED_ORDER]
    said = say(
        "In the order that {0} gives, its points lie far outside the area of {1}, so X and Y were "
        "swapped.",
        side.name,
        system.name,
    )
    side = with_axes_swapped(side) if swap else side
    return replace(side, order=Order.STATED, warnings=(*warnings, *[note(said)] * swap))

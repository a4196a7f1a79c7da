"""Reading the points of one scan."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....solver.arrays import Flags, Floats
from ....solver.messages import say
from .library import Columns, Library
from .tree import Damage, child, children, fields, pose_of
from .worker import Node

_SAMPLE = 2000  # points that stand for a scan
_RANGE = 1000.0  # metres; an origin that is further from the scan's box is no scanner's place


@dataclass(frozen=True)
class Form:
    """One of the two ways to store a point. A scan may have both."""

    names: tuple[str, str, str]
    state: str  # 0 for a point, 1 for a direction alone, and 2 for nothing
    is_spherical: bool

    def read(self, columns: Columns) -> tuple[Floats, Flags, Flags]:
        """The (3, n) Cartesian values, which of them are points, and which are directions."""
        values = np.array([columns[name] for name in self.names], float)
        state = columns.get(self.state, np.zeros(values.shape[1], np.int8))
        if self.is_spherical:
            values[0, state == 1] = 1
            with np.errstate(invalid="ignore"):
                level = values[0] * np.cos(values[2])
                up = values[0] * np.sin(values[2])
                values = np.array([level * np.cos(values[1]), level * np.sin(values[1]), up])
        # Many writers mark a missing return only by NaN, or by zeros, which stay on the origin.
        is_real = np.isfinite(values).all(axis=0) & values.any(axis=0)
        return values, is_real & (state == 0), is_real & (state == 1)


FORMS = (
    Form(("cartesianX", "cartesianY", "cartesianZ"), "cartesianInvalidState", False),
    Form(
        ("sphericalRange", "sphericalAzimuth", "sphericalElevation"), "sphericalInvalidState", True
    ),
)


def spherical(values: Floats) -> Floats:
    """Range, azimuth and elevation, from (3, n) Cartesian values."""
    x, y, z = values
    level = x * x + y * y
    return np.array([np.sqrt(level + z * z), np.arctan2(y, x), np.arctan2(z, np.sqrt(level))])


def chosen(values: Floats, flags: Flags) -> Floats:
    """Some of (3, n) values."""
    return values if flags.all() else values.compress(flags, axis=1)


class Scan:
    """Its points are in its own frame, from which its `pose` leads to the file's."""

    def __init__(self, library: Library, key: str, node: Node) -> None:
        self.library, self.node, self.path = library, node, f"/data3D/{key}"
        self.records, self.pose = child(node, "points"), pose_of(node)
        self.fields = known = fields(self.records)
        self.forms = [form for form in FORMS if known.keys() & form.names]
        names = [name for form in self.forms for name in form.names]
        if not (names and all("limits" in known.get(name, ()) for name in names)):
            raise Damage(say("one of its scans does not have three coordinates"))
        self._has_zeros = False
        self.holds_origin = False  # whether `sample` has found a point there that may be real
        self.placing = [*names, *(form.state for form in self.forms if form.state in known)]

    def points(self, step: Callable[[int], None], most: int = sys.maxsize) -> Iterator[Floats]:
        """The valid ones as (n, 3) chunks. `step` is told how many records each came from."""
        chunks = self.library.read(f"{self.path}/points", self.records, self.placing, most)
        for count, columns in chunks:
            step(count)
            for form in self.forms:
                values, is_point, _ = form.read(columns)
                if not (self._has_zeros or is_point.all()):
                    is_valid = columns.get(form.state, 0) == 0
                    self._has_zeros = bool((is_valid & ~values.any(axis=0)).any())
                if is_point.any():
                    yield chosen(values, is_point).T

    def sample(self, step: Callable[[int], None]) -> Floats:
        """Points from all over it, with the outermost along each axis."""
        some, ends = [], np.empty((0, 3))
        stride, seen = self.records["size"] // _SAMPLE + 1, 0
        for points in self.points(step):
            some.append(points[-seen % stride :: stride].copy())
            ends, seen = _ends(np.vstack([ends, _ends(points)])), seen + len(points)
        self.holds_origin = self._has_zeros and bool(len(ends)) and is_by_origin(ends)
        return np.vstack([ends, *some, np.zeros((int(self.holds_origin), 3))])


def scans_in(library: Library) -> list[Scan]:
    """All of the file's."""
    return [Scan(library, *item) for item in children(library.root, "data3D").items()]


def is_by_origin(points: Floats) -> bool:
    """Whether the origin of their frame can be where the scanner stood."""
    return bool(np.abs(np.clip(0, points.min(axis=0), points.max(axis=0))).max() < _RANGE)


def _ends(points: Floats) -> Any:
    return points[[pick(axis) for axis in points.T for pick in (np.argmin, np.argmax)]]

"""Moving a scan's points inside its new pose, with the normals and bounds that depend on them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ....solver.arrays import Floats, inverse_of
from .library import Columns
from .poses import Placing
from .scan import Scan, chosen, spherical
from .tree import child, children, fields, real, text, with_numbers
from .worker import Node

# The two ends of each of X, Y, Z, range, azimuth and elevation.
CARTESIAN = tuple(f"{axis}{end}" for end in ("Minimum", "Maximum") for axis in "xyz")
_SPHERICAL = (
    *("rangeMinimum", "azimuthStart", "elevationMinimum"),
    *("rangeMaximum", "azimuthEnd", "elevationMaximum"),
)
_BOUNDS = {"cartesianBounds": CARTESIAN, "sphericalBounds": _SPHERICAL}
_LINES = ("pointGroupingSchemes", "groupingByLine")
_LINE_ID = "idElementValue"


class _Bounds:
    """The least and the greatest of three values, in each of some groups."""

    def __init__(self) -> None:
        self.found: dict[int, Floats] = {}

    def add(self, values: Floats, groups: Floats | None = None) -> None:
        """Take in (3, n) values. With no `groups` they are all in group 0."""
        if not values.size:
            return
        ids: np.ndarray = np.zeros(1, int)
        starts: np.ndarray = np.zeros(1, int)
        if groups is not None:
            order = np.argsort(groups, kind="stable")
            values, (ids, starts) = values[:, order], np.unique(groups[order], return_index=True)
        lows, highs = (each.reduceat(values, starts, axis=1).T for each in (np.minimum, np.maximum))
        for group, low, high in zip(ids.tolist(), lows, highs):
            old = self.found.setdefault(group, np.r_[low, high])
            self.found[group] = np.r_[np.minimum(old[:3], low), np.maximum(old[3:], high)]

    def of(self, group: int = 0) -> Floats:
        """Zeros for one without points."""
        return self.found.get(group, np.zeros(6))


class MovedPoints:
    """Changes the scan's tree at once, for the output to be made from, and later `write`s.

    Moved coordinates are doubles, which neither round nor overflow, whatever they were before.
    """

    def __init__(self, scan: Scan, placing: Placing, pose: Floats) -> None:
        self._scan, self._placing, self._pose = scan, placing, pose
        self._linear = pose[:, :3].T @ placing.affine[:, :3]
        triples = ([f"{n[:-1]}{a}" for a in "XYZ"] for n in scan.fields if n.endswith(":normalX"))
        self._normals = [names for names in triples if scan.fields.keys() >= set(names)]
        self._changed = {name: real() for form in scan.forms for name in form.names}
        for name in (name for names in self._normals for name in names):
            self._changed[name] = real(single=scan.fields[name].get("single", True))
        _retype(scan.node, "points", self._changed)
        stated = children(scan.node)
        self._stated = {kind: stated.pop(kind) for kind in _BOUNDS if kind in stated}
        self._whole = {kind: _Bounds() for kind in self._stated}
        for bounds in self._whole.values():
            bounds.add(np.zeros((3, int(scan.holds_origin))))

        lines = child(scan.node, *_LINES)
        self._groups, self._index = child(lines, "groups"), text(lines, "idElementName")
        known = fields(self._groups)
        is_indexed = self._index in scan.fields and _LINE_ID in known
        self._line_fields = {n: real() for n in known if is_indexed and _is_bound(n)}
        self._by_line = {name.partition("/")[0]: _Bounds() for name in self._line_fields}
        self.paths = [f"{scan.path}/points"]  # of the records that `write` sees to
        if self._by_line:
            _retype(lines, "groups", self._line_fields)
            self.paths.append("/".join([scan.path, *_LINES, "groups"]))

    def write(self) -> Iterator[int]:
        """Tell how many points each step has moved."""
        scan, library = self._scan, self._scan.library
        shown = [*scan.placing, *self._changed, *[self._index] * bool(self._by_line)]
        yield from library.copy(self.paths[0], scan.records, shown, self._changed, self._move)
        for path in self.paths[1:]:
            yield from library.copy(path, self._groups, [_LINE_ID], self._line_fields, self._lines)
        for kind, node in self._stated.items():
            numbers = dict(zip(_BOUNDS[kind], self._whole[kind].of()))
            library.order("add", f"{scan.path}/{kind}", with_numbers(node, numbers))

    def _move(self, columns: Columns) -> Columns:
        new: Columns = {}
        for form in self._scan.forms:
            values, is_point, is_direction = form.read(columns)
            points = chosen(values, is_point)
            if points.size:
                moved = self._placing.moved(points.T).T - self._pose[:, 3:]
                points = self._pose[:, :3].T @ moved
            self._bound(points, columns[self._index][is_point] if self._by_line else None)
            stored = spherical(points) if form.is_spherical else points
            if not is_point.all():
                whole = np.array([columns[name] for name in form.names], float)
                whole[:, is_point] = stored
                turned = _turned(self._linear, values[:, is_direction])
                if form.is_spherical:
                    whole[1:, is_direction] = spherical(turned)[1:]
                else:
                    whole[:, is_direction] = turned
                stored = whole
            new.update(zip(form.names, stored))
        for names in self._normals:
            normals = np.array([columns[name] for name in names], float)
            new.update(zip(names, _turned(inverse_of(self._linear).T, normals)))
        return new

    def _bound(self, points: Floats, lines: Floats | None) -> None:
        for kind in {*self._whole, *self._by_line}:
            values = points if _BOUNDS[kind] is CARTESIAN else spherical(points)
            if kind in self._whole:
                self._whole[kind].add(values)
            if kind in self._by_line:
                self._by_line[kind].add(values, lines)

    def _lines(self, columns: Columns) -> Columns:
        new: Columns = {}
        for kind, bounds in self._by_line.items():
            ends = np.array([bounds.of(line) for line in columns[_LINE_ID].tolist()])
            new.update(zip((f"{kind}/{name}" for name in _BOUNDS[kind]), ends.T))
        return new


def _is_bound(path: str) -> bool:
    kind, _, name = path.partition("/")
    return name in _BOUNDS.get(kind, ())


def _retype(holder: Node, name: str, changed: dict[str, Node]) -> None:
    """Give some records other fields. Their old node is left as it is, to read them by."""

    def retyped(node: Node, path: str) -> Node:
        if "children" not in node:
            return changed.get(path[1:], node)
        parts = {key: retyped(each, f"{path}/{key}") for key, each in children(node).items()}
        return {**node, "children": parts}

    old = child(holder, name)
    holder["children"][name] = {**old, "prototype": retyped(old["prototype"], "")}


def _turned(linear: Floats, vectors: Floats) -> Floats:
    """(3, n) directions through a matrix, each as long as it was."""
    with np.errstate(invalid="ignore"):
        turned = linear @ vectors
        before, after = (np.einsum("ij,ij->j", each, each) for each in (vectors, turned))
        return turned * np.sqrt(before / np.where(after > 0, after, 1))

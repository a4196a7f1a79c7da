"""Every northing, easting and level that the file gives as a point."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import replace
from itertools import chain

import numpy as np

from ....core.mover import Mover
from ....solver import FitWarning
from ....solver.arrays import Floats
from .document import Document, Node, Span, span_of
from .ground import TOLERANCE, Ground

SINGLE = {
    *("CgPoint", "P", "Start", "End", "Center", "PI", "POI"),
    *(
        "MapPoint",
        "InstrumentPoint",
        "BacksightPoint",
        "TargetPoint",
        "Location",
        "AddressPoint",
        "Outlet",
    ),
    "RetWallPnt",
}
LISTS = {"PntList2D": 2, "PntList3D": 3}
_ALONG = ("ProfSurf", "CrossSectSurf")  # whose lists have stations or offsets, with levels
_BATCH = 20_000
_FINE = re.compile(rb"\.\d{7}")


class Points:
    """`old` and `new` have easting, northing and level, which is NaN where there is none."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.rows: dict[Node, range] = {}
        self._named = {
            node.get("name"): node
            for node in document.every("CgPoint")
            if document.words(span_of(node)) or node.get("pntRef") not in ("", node.get("name"))
        }
        blocks: list[Floats] = [np.empty((0, 3))]
        count = 0
        for node in document.nodes:
            if node.spans:
                block = self._surface(node.spans)
            elif node.name in SINGLE or (
                node.name in LISTS and node.parent and node.parent.name not in _ALONG
            ):
                block = self._listed(node)
            else:
                continue
            if len(block):
                self.rows[node] = range(count, count + len(block))
                count += len(block)
                blocks.append(block)
        self.old: Floats = np.concatenate(blocks)[:, [1, 0, 2]]
        self.new = self.old.copy()
        self.levels = self.old[:, 2]

    def _surface(self, spans: list[Span]) -> Floats:
        blocks = []
        for first in range(0, len(spans), _BATCH):
            batch = spans[first : first + _BATCH]
            rows = [
                [*row, b"nan"] if len(row) == 2 else row for row in map(self.document.words, batch)
            ]
            if not (all(len(row) == 3 for row in rows) and (block := _floats(rows)) is not None):
                wrong = (s for s, r in zip(batch, rows) if len(r) != 3 or _floats([r]) is None)
                raise self.document.misread(next(wrong)[0])
            blocks.append(block)
        return np.concatenate(blocks)

    def _listed(self, node: Node) -> Floats:
        values = self.document.numbers(node, LISTS.get(node.name, 1))
        width = LISTS.get(node.name) or len(values) or 3
        if width not in (2, 3):
            raise self.document.misread(node.body)
        if len(values) == 2:
            return np.array([[*values, math.nan]])
        block = np.array(values).reshape(-1, width)
        return block if width == 3 else np.column_stack([block, np.full(len(block), np.nan)])

    def row(self, node: Node | str) -> int | None:
        """That of a point or of a CgPoint's name, through any references."""
        found = self._named.get(node) if isinstance(node, str) else node
        for _ in range(8):
            if found is None or found in self.rows:
                break
            found = self._named.get(found.get("pntRef"))
        return self.rows[found][0] if found in self.rows else None

    def row_of(self, node: Node, child: str) -> int | None:
        """That of its child of this name."""
        return next((self.row(each) for each in node.children if each.name == child), None)

    def place(self, row: int, moved: bool = False) -> complex:
        """Before the move, or after it."""
        points = self.new if moved else self.old
        return complex(points.item(row, 0), points.item(row, 1))

    def place_of(self, node: Node) -> complex | None:
        """The middle of the points that it holds, leaving out the far centres of arcs."""
        rows: list[int] = []
        todo = [node]
        while todo:
            each = todo.pop()
            todo += each.named("Start", "End") if each.name == "Curve" else each.children
            if each in self.rows:
                rows += self.rows[each][:: 1 + len(self.rows[each]) // 1000]
            elif each.name in SINGLE and (row := self.row(each)) is not None:
                rows.append(row)
        return complex(*self.old[rows, :2].mean(axis=0)) if rows else None

    def move(
        self, ground: Ground, stand_ins: dict[int, complex], progress: Callable[[float], None]
    ) -> list[FitWarning]:
        """Fill `new`. The rows in `stand_ins` are moved as if they lay at those places."""
        points, route = self.old.copy(), ground.route
        for row, place in stand_ins.items():
            points[row, :2] = place.real, place.imag
        unlevelled = self._set_levels(points, route.zero_is_missing)
        zeros = points[:, 2] == 0
        mover = Mover(replace(route, zero_is_missing=route.seems_flat(points[zeros])))
        if self._is_upright(ground, points[~zeros, 2]):
            points[np.isnan(points[:, 2]), 2] = route.height
        for first in range(0, len(points), _BATCH):
            progress(first / len(points))
            self.new[first : first + _BATCH] = mover.move(points[first : first + _BATCH])
        self.new[unlevelled, 2] = 0
        # The levels at which the points were moved, for whatever lies between them.
        self.levels = np.where(zeros & mover.route.zero_is_missing, np.nan, points[:, 2])
        return mover.warnings

    def _set_levels(self, points: Floats, is_flat: bool) -> list[int]:
        """Give contours their level, and return the rows whose 0 only fills a place."""
        unlevelled: list[int] = []
        for node, rows in self.rows.items():
            owner = node.parent or node
            if owner.name == "Contour" and node.name == "PntList2D":
                points[rows.start : rows.stop, 2] = owner.number("elev")
            if not is_flat and (node.spans or node.name in LISTS) and node.within("Surface"):
                levels = points[rows.start : rows.stop, 2]
                levels[levels == 0] = np.finfo(float).tiny  # a surface may well pass through 0
        for geometry in self.document.every("CoordGeom"):
            if geometry.parent and geometry.parent.name in ("Alignment", "Parcel"):
                held = (each for piece in geometry.children for each in piece.children)
                own = [row for each in held for row in self.rows.get(each, ())]
                if not np.nan_to_num(points[own, 2]).any():
                    unlevelled += own
        points[unlevelled, 2] = np.nan
        return unlevelled

    def _is_upright(self, ground: Ground, levels: Floats) -> bool:
        """Whether a point lands in one place at all of the levels that the file has."""
        document = self.document
        stated = [node.number("elevRim") for node in document.every("Struct")]
        for node in document.every("PVI", "ParaCurve", "UnsymParaCurve", "CircCurve"):
            stated += document.numbers(node)[1:2]
        gaps = np.abs(np.concatenate([levels, stated]) - ground.route.height)
        gaps = gaps[np.isfinite(gaps)]
        lean = ground.local().lean * ground.route.parameters.target.plan_unit
        return bool(len(gaps)) and gaps.max() * lean <= TOLERANCE

    def write(self, progress: Callable[[float], None]) -> None:
        """With six decimals, or nine if the file has more than six."""
        document = self.document
        heads = (node.spans[0] if node.spans else span_of(node) for node in self.rows)
        is_fine = any(_FINE.search(document.data, start, end) for start, end in heads)
        form = b"%.9f " if is_fine else b"%.6f "
        given = ~np.isnan(self.old)
        values = self.new[:, [1, 0, 2]][given]
        ends = np.concatenate([[0], given.sum(axis=1).cumsum()])
        for node, rows in self.rows.items():
            spans = node.spans or [span_of(node)]
            for first in range(0, len(spans), _BATCH):
                batch = spans[first : first + _BATCH]
                if node.spans:
                    progress((rows.start + first) / len(given))
                    bounds = ends[rows.start + first :][: len(batch) + 1].tolist()
                else:
                    bounds = [ends.item(rows.start), ends.item(rows.stop)]
                low, high = bounds[0], bounds[-1]
                words = (form * (high - low) % tuple(values[low:high].tolist())).split()
                for span, start, end in zip(batch, bounds, bounds[1:]):
                    document.set_words(span, words[start - low : end - low])


def _floats(rows: list[list[bytes]]) -> Floats | None:
    try:
        block = np.array(list(map(float, chain.from_iterable(rows)))).reshape(-1, 3)
    except ValueError:
        return None
    return block if np.isfinite(block[:, :2]).all() and not np.isinf(block).any() else None

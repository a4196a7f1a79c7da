"""The lines, arcs and spirals in plan.

Each keeps its shape: it takes the one similarity that carries its ends to their new places.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .design import Design
from .document import Node, span_of
from .points import LISTS, Points

_SHAPED = ("Line", "Curve", "Spiral")
_LENGTHS = (
    *("length", "radius", "radiusStart", "radiusEnd", "chord", "tangent", "external"),
    *("midOrd", "constant", "totalX", "totalY", "tanLong", "tanShort"),
)
_CHECKED = (0.25, 0.5, 0.75)  # the shares of its length at which a piece is held against the route
_STEPS = 256  # along a spiral


@dataclass
class Piece:
    """`rows` are its vertices. An arc has a `centre` and a `sweep`, and others may have a `path`.

    `length` is the old one, and `scale` what that grows by. A step d from its start becomes
    `turn` · d, or `turn` · conj(d) in a mirror.
    """

    node: Node
    rows: list[int]
    start: complex
    end: complex
    length: float
    centre: complex = 0j
    sweep: float = 0.0
    path: Any = None
    turn: complex = 1 + 0j
    scale: float = 1.0

    def at(self, share: float) -> complex:
        """The old place at this share of its length."""
        if self.sweep:
            return self.centre + (self.start - self.centre) * cmath.exp(1j * self.sweep * share)
        if self.path is None:
            return self.start + (self.end - self.start) * share
        return complex(np.interp(share, *self.path))

    def heading(self, share: float) -> float:
        """The old direction there, in radians anticlockwise from east."""
        if self.sweep:
            return cmath.phase((self.at(share) - self.centre) * 1j * self.sweep)
        step = 1.0 if self.path is None else 1 / _STEPS
        return cmath.phase(self.at(min(share + step, 1)) - self.at(max(share - step, 0)))


def read_pieces(points: Points) -> dict[Node, Piece]:
    """Those whose ends are known."""
    nodes = points.document.every(*_SHAPED, "IrregularLine", "Chain")
    return {node: piece for node in nodes if (piece := _piece(points, node))}


def _piece(points: Points, node: Node) -> Piece | None:
    if node.name == "Chain":
        names = points.document.words(span_of(node))
        found = [points.row(name.decode(errors="replace")) for name in names]
    else:
        between = (row for each in node.named(*LISTS) for row in points.rows.get(each, ()))
        found = [points.row_of(node, "Start"), *between, points.row_of(node, "End")]
    rows = [row for row in found if row is not None]
    if len(rows) < 2:
        return None
    start, end = points.place(rows[0]), points.place(rows[-1])
    piece = Piece(node, rows, start, end, abs(end - start))
    sense = -1 if node.get("rot") == "cw" else 1
    centre = points.row_of(node, "Center") if node.name == "Curve" else None
    if centre is not None and points.place(centre) not in (start, end):
        piece.centre = points.place(centre)
        radius = abs(start - piece.centre)
        angle = (sense * cmath.phase((end - piece.centre) / (start - piece.centre))) % math.tau
        if piece.length < 1e-6 * radius:  # a whole circle, or nothing
            angle = 0.0 if node.number("length") < radius else math.tau
        piece.sweep, piece.length = sense * angle, radius * angle
    elif node.name in ("Curve", "Spiral") and node.number("length") > 0:
        piece.length, piece.path = node.number("length"), _bent(node, sense, start, end)
    elif len(rows) > 2:
        places, along = _polyline(points.old[rows])
        piece.length, piece.path = along[-1], (along / (along[-1] or 1), places)
    return piece


def _bent(node: Node, sense: int, start: complex, end: complex) -> Any:
    """A path whose curvature changes evenly, which is near enough for any kind of spiral."""
    names = ("radiusStart", "radiusEnd") if node.name == "Spiral" else ("radius", "radius")
    first, last = (1 / r if (r := abs(node.number(name))) > 0 else 0.0 for name in names)
    middles = (np.arange(_STEPS) + 0.5) / _STEPS
    angles = sense * node.number("length") * middles * (first + (last - first) * middles / 2)
    shape = np.concatenate([[0], np.exp(1j * angles).cumsum()])
    return np.linspace(0, 1, _STEPS + 1), start + shape * (end - start) / shape[-1]


def _polyline(points: Any) -> tuple[Any, Any]:
    places = points[:, 0] + 1j * points[:, 1]
    return places, np.concatenate([[0], np.abs(np.diff(places)).cumsum()])


def construction(points: Points, piece: Piece) -> list[int]:
    """The rows of its own centre and intersection point, which may lie far off the site."""
    return [points.rows[n][0] for n in piece.node.named("Center", "PI") if n in points.rows]


def move_pieces(design: Design, pieces: dict[Node, Piece]) -> None:
    """Once their ends have moved: set their lengths and centres, and measure what they miss."""
    points, shaped = design.points, []
    places: list[complex] = []
    kept: list[complex] = []
    levels: list[float] = []
    for node, piece in pieces.items():
        first, last = piece.rows[0], piece.rows[-1]
        start, end = points.place(first, True), points.place(last, True)
        mirrors = design.ground.local().mirrors
        shape = complex.conjugate if mirrors else complex
        if abs(piece.end - piece.start) > 1e-6 + 1e-5 * abs(piece.at(0.5) - piece.start):
            piece.turn = (end - start) / shape(piece.end - piece.start)
        else:
            local = design.ground.local(piece.start)
            piece.turn = local.mirrored if mirrors else local.direct
        piece.scale = abs(piece.turn)
        if node.name in _SHAPED:
            for row in construction(points, piece):
                place = start + piece.turn * shape(points.place(row) - piece.start)
                points.new[row, :2] = place.real, place.imag
            if piece.sweep and (middle := points.row_of(node, "Center")) is not None:
                # A centre that is a CgPoint has moved as one.
                radius, centre = abs(piece.start - piece.centre), points.place(middle, True)
                off = abs(start - centre) - radius * piece.scale
                design.findings.measure(node, abs(off) * design.units.metres)
            low, high = (
                design.ground.route.height if math.isnan(level) else level
                for level in (points.levels.item(first), points.levels.item(last))
            )
            shaped.append(node)
            for share in _CHECKED:
                places.append(piece.at(share))
                kept.append(start + piece.turn * shape(places[-1] - piece.start))
                levels.append(low + (high - low) * share)
        elif len(piece.rows) > 2 and piece.length:
            piece.scale = float(_polyline(points.new[piece.rows])[1][-1] / piece.length)
        design.scale(node, piece.scale, *_LENGTHS)
    gaps = np.abs(design.ground.probe(places, levels)[0] - kept).reshape(-1, len(_CHECKED))
    for node, gap in zip(shaped, gaps.max(axis=1).tolist()):
        design.findings.measure(node, gap * design.units.metres)

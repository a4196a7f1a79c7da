"""Stations. The first keeps its value, and the others follow the new lengths."""

from __future__ import annotations

import cmath
import math
from bisect import bisect_right

from .design import Design
from .document import Node
from .pieces import Piece

_APART = 0.1  # in the file's unit; more than the rounding of stations adds up to


class Stationing:
    """Along the pieces of one alignment, parcel or feature. Stations are the internal ones."""

    def __init__(self, design: Design, owner: Node, known: dict[Node, Piece]) -> None:
        self.design, self.owner = design, owner
        nodes = [n for g in owner.named("CoordGeom") for n in g.children if n.name != "Feature"]
        pieces = [known[node] for node in nodes if node in known]
        self._pieces: list[Piece] = []
        starts = (node.number("staStart") for node in (owner, *nodes[:1]))
        self._old = [next((start for start in starts if not math.isnan(start)), 0.0)]
        self._new = [self._old[0] * design.units.length]
        for piece in pieces if len(pieces) == len(nodes) else ():
            # Some writers give only the curves, and leave the straights between them out.
            gap = piece.node.number("staStart") - self._old[-1]
            if math.isnan(gap) or owner.named("StaEquation"):
                gap = abs(piece.start - self._pieces[-1].end) if self._pieces else 0.0
            if gap > _APART:
                start = piece.start - cmath.rect(gap, piece.heading(0))
                self._add(Piece(Node(""), [], start, piece.start, gap, scale=piece.scale))
            self._add(piece)

    def _add(self, piece: Piece) -> None:
        stated = piece.node.number("length")
        length = stated if stated >= 0 else piece.length
        self._pieces.append(piece)
        self._old.append(self._old[-1] + length)
        self._new.append(self._new[-1] + length * piece.scale)

    def _index(self, station: float) -> int:
        return min(max(bisect_right(self._old, station) - 1, 0), max(len(self._pieces) - 1, 0))

    def moved(self, station: float) -> float:
        """The new station of the same spot."""
        index = self._index(station)
        scale = self._pieces[index].scale if self._pieces else self.design.ground.local().scale
        return self._new[index] + (station - self._old[index]) * scale

    def stretch(self, start: float, end: float) -> float:
        """What the length between two stations grows by."""
        end = end if end != start else start + 1
        return (self.moved(end) - self.moved(start)) / (end - start)

    def spot(self, station: float) -> tuple[complex, complex]:
        """The old place, and a unit step ahead. Beyond its ends an alignment runs straight on."""
        if not self._pieces:
            return self.design.anywhere(self.owner), 1 + 0j
        index = self._index(station)
        piece, length = self._pieces[index], self._old[index + 1] - self._old[index]
        along = station - self._old[index]
        share = min(max(along / length, 0), 1) if length else 0.0
        ahead = cmath.exp(1j * piece.heading(share))
        return piece.at(share) + ahead * (along - share * length), ahead

    def restate(self) -> None:
        """Set the owner's length, its equations, and its pieces' first stations."""
        design, owner = self.design, self.owner
        start = self._old[0]
        design.scale(owner, self.stretch(start, start + owner.number("length")), "length")
        for equation in owner.named("StaEquation"):
            back = self._shown(equation.number("staBack"), equation.number("staInternal"), -1e-6)
            design.document.set(equation, "staBack", back)
            design.scale(equation, design.units.length, "staAhead")
        for piece, internal in zip(self._pieces, self._old):
            stated = piece.node.number("staStart")
            if abs(stated - internal) > _APART:  # it counts from an equation
                design.document.set(piece.node, "staStart", self._shown(stated, internal, _APART))

    def _shown(self, value: float, internal: float, margin: float) -> float:
        """A station that counts from the last equation before it."""
        breaks = (each.number("staInternal") for each in self.owner.named("StaEquation"))
        since = max((at for at in breaks if at <= internal + margin), default=self._old[0])
        unit = self.design.units.length
        return (value - (internal - since)) * unit + self.moved(internal) - self.moved(since)


class Stationings:
    """Finds the one that an element's stations are counted along."""

    def __init__(self, design: Design, pieces: dict[Node, Piece]) -> None:
        document = design.document
        owners = [node.parent for node in document.every("CoordGeom") if node.parent]
        self.all = {
            owner: Stationing(design, owner, pieces)
            for owner in (*owners, *document.every("Alignment"))
        }
        self._named = {(node.name, node.get("name")): each for node, each in self.all.items()}
        for road in document.every("Roadway"):
            if found := self.of(road):
                self._named["Roadway", road.get("name")] = found

    def of(self, node: Node) -> Stationing | None:
        """That of the geometry that holds it, or which it refers to."""
        for each in node.lineage():
            names = each.get("alignmentRef") or each.get("alignmentRefs")
            found = (
                self.all.get(each)
                or self.named("Alignment", names)
                or self.named("Alignment", names.partition(" ")[0])
                or self.named("Roadway", each.get("roadwayRef"))
            )
            if found:
                return found
        return None

    def named(self, kind: str, name: str) -> Stationing | None:
        """That of the element of this kind and name."""
        return self._named.get((kind, name)) if name else None

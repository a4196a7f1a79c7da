"""Directions. Writers count them in different ways, so the geometry has to show which."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

from ....solver.messages import say
from .design import Design
from .document import Node, spelled
from .pieces import Piece

# Each attribute, with the share of a piece's length at which it holds.
_DIRECTIONS = {"dir": 0.0, "dirStart": 0.0, "dirEnd": 1.0, "dirClosure": 0.0, "lengthDir": 0.0}
_PACKED = "decimal dd.mm.ss"
_CIRCLES = {"radians": math.tau, "decimal degrees": 360.0, "grads": 400.0, _PACKED: 360.0}
# Where 0 points, and the sense: the schema's way, then Autodesk's, then bearings.
_WAYS = ((math.pi / 2, 1), (0.0, 1), (math.pi / 2, -1), (-math.pi / 2, -1), (-math.pi / 2, 1))
_AGREES = 1e-3  # radians
_WITNESSES = 200


class Convention(NamedTuple):
    """`zero` is in radians anticlockwise from east, and `sense` is 1 for anticlockwise."""

    unit: str
    zero: float
    sense: int

    def heading(self, value: float) -> float:
        """In radians anticlockwise from east."""
        return self.zero + self.sense * radians(value, self.unit)

    def text(self, heading: float) -> str:
        """As the file would give it."""
        share = (self.sense * (heading - self.zero) / math.tau) % 1
        if self.unit != _PACKED:
            return spelled(round(share * _CIRCLES[self.unit], 9) % _CIRCLES[self.unit])
        minutes, rest = divmod(round(share * 1296e8) % 129_600_000_000, 6_000_000)
        return f"{minutes // 60}.{minutes % 60:02}{rest:07}"


def unit_of(design: Design, attribute: str) -> str:
    """That of directions or of angles. The schema's default is radians."""
    stated = " ".join(design.units.old.get(attribute).lower().split())
    return stated if stated in _CIRCLES else "radians"


def radians(value: float, unit: str) -> float:
    """An angle that is given in this unit."""
    if unit == _PACKED:
        degrees, rest = divmod(round(abs(value) * 1e10), 10**10)
        value = math.copysign(degrees + rest // 10**8 / 60 + rest % 10**8 / 3.6e9, value)
    return value * math.tau / _CIRCLES[unit]


def turn_directions(design: Design, pieces: dict[Node, Piece]) -> None:
    """A piece's directions turn as it does, and others as the ground does there."""
    stated = [
        (node, name, value)
        for node in design.document.every(
            "Line", "Curve", "Spiral", "IrregularLine", "Parcel", "RectStruct"
        )
        for name in _DIRECTIONS
        if name in node.attributes and not math.isnan(value := node.number(name))
    ]
    shown = [
        (value, pieces[node].heading(_DIRECTIONS[name]))
        for node, name, value in stated
        if node in pieces and pieces[node].length
    ]
    found = _conventions(unit_of(design, "directionUnit"), shown)
    curves = design.document.every("Curve", "Spiral")[:_WITNESSES] * (len(found) > 1)
    bends = {each: sum(_bends_alike(each, curve) for curve in curves) for each in found}
    best, *rivals = (each for each in found if bends[each] == max(bends.values()))
    for node, name, value in stated:
        news = [_turned(design, pieces, node, each.heading(value)) for each in (best, *rivals)]
        if abs(math.remainder(news[0] - best.heading(value), math.tau)) > 1e-10:
            design.document.set(node, name, best.text(news[0]))
        written = float(best.text(news[0]))
        if not all(_agree(rival.heading(written), new) for rival, new in zip(rivals, news[1:])):
            said = say(
                "The geometry does not show which way directions are counted. LandXML's own way, "
                "anticlockwise from north, was preferred. Check one of them."
            )
            design.findings.tell("reading", said)


def _conventions(unit: str, shown: list[tuple[float, float]]) -> list[Convention]:
    """Those that agree with most of the geometry. The stated unit wins a tie."""
    shown = shown[:: 1 + len(shown) // _WITNESSES]
    votes = {
        each: sum(_agree(each.heading(value), heading) for value, heading in shown)
        for each in (Convention(name, *way) for name in (unit, *_CIRCLES) for way in _WAYS)
    }
    most = max(votes.values())
    if 4 * most < len(shown):  # mere chance
        return [each for each in votes if each.unit == unit]
    best = [each for each, count in votes.items() if count == most]
    return [each for each in best if each.unit == best[0].unit]


def _bends_alike(convention: Convention, curve: Node) -> bool:
    """Whether its two directions turn the way that it says. That needs none of its points."""
    first, last = curve.number("dirStart"), curve.number("dirEnd")
    if math.isnan(first + last):
        return False
    turn = math.remainder(convention.heading(last) - convention.heading(first), math.tau)
    return curve.get("rot") == ("ccw" if turn > 0 else "cw")


def _agree(one: float, other: float) -> bool:
    return abs(math.remainder(one - other, math.tau)) < _AGREES


def _turned(design: Design, pieces: dict[Node, Piece], node: Node, heading: float) -> float:
    if node in pieces:
        return cmath.phase(pieces[node].turn) + heading * (
            -1 if design.ground.local().mirrors else 1
        )
    place = design.points.place_of(node.within("Struct") or node)
    return cmath.phase(design.ground.local(place).step(cmath.exp(1j * heading)))

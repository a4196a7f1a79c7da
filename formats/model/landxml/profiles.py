"""Profiles: a level changes as the ground does where its station lies."""

from __future__ import annotations

from typing import Any

import numpy as np

from ....solver.arrays import Floats
from .design import Design
from .document import Node
from .stations import Stationing

_VERTICES = ("PVI", "ParaCurve", "UnsymParaCurve", "CircCurve")
_CHECKED = np.linspace(0, 1, 9)  # the shares of a grade at which it is held against the route


def pairs(design: Design, nodes: list[Node]) -> Floats:
    """The (n, 2) numbers of these elements."""
    return np.array([v for node in nodes for v in design.document.numbers(node, 2)]).reshape(-1, 2)


def profile_of(design: Design, alignment: Node) -> Floats:
    """The old stations and levels of its first design profile, or else of its ground."""
    profiles = alignment.named("Profile")
    lines = [each for name in ("ProfAlign", "ProfSurf") for p in profiles for each in p.named(name)]
    found = (pairs(design, line.named(*_VERTICES, "PntList2D")) for line in lines)
    return next((each for each in found if len(each)), np.empty((0, 2)))


def move_profile(design: Design, line: Node, along: Stationing) -> None:
    """A ProfAlign or a ProfSurf."""
    for node in line.named(*_VERTICES, "PntList2D"):
        old = pairs(design, [node])
        if not len(old):
            continue
        stations = [along.moved(station) for station in old[:, 0].tolist()]
        new = np.column_stack([stations, _levels(design, along, old)])
        design.document.set_numbers(node, new.ravel().tolist())
        at, half = old.item(0), max(0.0, node.number("length")) / 2
        stretch = along.stretch(at - half, at + half)
        design.scale(node, stretch, "length")
        design.scale(node, along.stretch(at - node.number("lengthIn"), at), "lengthIn")
        design.scale(node, along.stretch(at, at + node.number("lengthOut")), "lengthOut")
        rise = abs(design.ground.local().rise) / design.units.level
        design.scale(node, stretch**2 / design.units.length / rise, "radius")
    vertices = pairs(design, line.named(*_VERTICES))
    for ends in zip(vertices, vertices[1:]):
        levels = _levels(design, along, ends[0] + np.outer(_CHECKED, ends[1] - ends[0]))
        gaps = levels - np.interp(_CHECKED, (0, 1), levels[[0, -1]])
        design.findings.measure(line, float(np.abs(gaps).max()) * design.units.level_metres)


def _levels(design: Design, along: Stationing, old: Any) -> Floats:
    return design.ground.probe([along.spot(at)[0] for at in old[:, 0].tolist()], old[:, 1])[1]

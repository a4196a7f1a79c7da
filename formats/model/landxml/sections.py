"""Cross sections: offsets to the right of an alignment, with levels."""

from __future__ import annotations

import cmath
import math
from itertools import chain

import numpy as np

from ....solver.arrays import Floats
from ....solver.messages import say
from .design import Design
from .directions import radians, unit_of
from .document import Node
from .profiles import pairs, profile_of
from .stations import Stationing

_CLEARLY = 3  # times as near


def move_sections(design: Design, group: Node, along: Stationing) -> None:
    """All of one CrossSects element."""
    sections = [each for each in group.named("CrossSect") if not math.isnan(each.number("sta"))]
    for section in set(group.named("CrossSect")) - set(sections):
        design.findings.leave(section)
    profile = profile_of(design, along.owner)
    bases = [_base(design, section, profile) for section in sections]
    is_relative = _is_relative(design, group, sections, bases)
    for section, base in zip(sections, bases):
        _move(design, section, along, base if is_relative else None)


def _surfaces(section: Node, name: str) -> list[list[Node]]:
    return [
        [n for n in each.named("PntList2D", "CrossSectPnt") if not _is_slope(n)]
        for each in section.named(name)
    ]


def _is_slope(point: Node) -> bool:
    return point.get("dataFormat") == "Slope Distance"


def _base(design: Design, section: Node, profile: Floats) -> float:
    """About the level of the centre line, or NaN."""
    at, line = section.number("sta"), profile
    if not len(line):
        at, line = 0.0, pairs(design, next(iter(_surfaces(section, "CrossSectSurf")), []))
    return float(np.interp(at, *line[line[:, 0].argsort()].T)) if len(line) else math.nan


def _is_relative(design: Design, group: Node, sections: list[Node], bases: list[float]) -> bool:
    """Whether design points count from the profile, as Civil 3D writes them, or are levels."""
    gaps = []
    for section, base in zip(sections, bases):
        points = pairs(design, [*chain(*_surfaces(section, "DesignCrossSectSurf"))])
        if len(points):
            inner = points[np.abs(points[:, 0]) == np.abs(points[:, 0]).min(), 1]
            gaps.append((np.abs(inner).min(), np.abs(inner - base).min()))
    if not gaps:
        return False
    from_zero, from_base = np.mean(gaps, axis=0)
    if math.isnan(from_base):
        return bool(from_zero == 0)
    if max(from_zero, from_base) <= _CLEARLY * min(from_zero, from_base):
        said = say(
            "In {0}, design points may be levels or heights above the profile. Check one section.",
            group.title,
        )
        design.findings.tell("reading", said)
    return bool(from_zero < from_base)


def _move(design: Design, section: Node, along: Stationing, base: float | None) -> None:
    """With a `base`, design points count from that level."""
    ground, document = design.ground, design.document
    place, ahead = along.spot(section.number("sta"))
    skew = radians(np.nan_to_num(section.number("angleSkew")), unit_of(design, "angularUnit"))
    right, local = ahead * cmath.exp(1j * (skew - math.pi / 2)), ground.local(place)
    widens = abs(local.step(right))
    across = -widens if local.mirrors else widens
    design.scale(section, across, "centroidCut", "centroidFill")
    for surface in section.named("CrossSectSurf", "DesignCrossSectSurf"):
        nodes = [n for n in surface.named("PntList2D", "CrossSectPnt") if not _is_slope(n)]
        old = pairs(design, nodes)
        # Some writers give the left side's offsets without their sign.
        sign = -1 if surface.get("side") == "left" and (old[:, 0] >= 0).all() else 1
        counts_from = base if surface.name == "DesignCrossSectSurf" else None
        zero = 0.0 if counts_from is None else np.nan_to_num(counts_from, nan=ground.route.height)
        places = place + right * sign * np.append(old[:, 0], 0)
        levels = ground.probe(places, np.append(old[:, 1], 0) + zero)[1]
        levels = levels[:-1] - (0 if counts_from is None else levels[-1])
        offsets = old[:, 0] * (sign * across if local.mirrors else widens)
        new = np.column_stack([offsets, levels]).ravel().tolist()
        for node in nodes:
            count = len(document.numbers(node))
            document.set_numbers(node, new[:count])
            del new[:count]
        for node in filter(_is_slope, surface.children):
            document.set_numbers(node, (pairs(design, [node]) * (1, widens)).ravel().tolist())

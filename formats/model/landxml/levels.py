"""Levels that stand in attributes: those of surfaces, contours and pipe networks."""

from __future__ import annotations

import math

import numpy as np

from .design import Design
from .document import Node

_SLOPE_UNITS = (100, -100, 1, -1, 1000, -1000)  # the schema has per cent, and writers differ


def move_surfaces(design: Design) -> None:
    """Once the points have moved."""
    points, document = design.points, design.document
    for node in document.every("Definition", "Contour"):
        held = [points.rows[n] for n in node.named("Pnts", "PntList2D") if n in points.rows]
        rows = np.concatenate([np.arange(each.start, each.stop) for each in held or [range(0)]])
        old, new = points.old[rows], points.new[rows, 2]
        if node.name == "Contour" and len(rows) and not math.isnan(node.number("elev")):
            new = design.ground.probe(old[:, 0] + 1j * old[:, 1], node.number("elev"))[1]
            document.set(node, "elev", float(new.min() + new.max()) / 2)
            design.findings.measure(node, float(np.ptp(new)) / 2 * design.units.level_metres)
        elif np.isfinite(old[:, 2]).any():
            for name, pick in (("elevMin", np.nanmin), ("elevMax", np.nanmax)):
                beyond = (node.number(name) - pick(old[:, 2])) * design.ground.local().rise
                document.set(node, name, float(pick(new) + beyond))
        else:
            _move_levels(design, node, points.place_of(node.parent or node), "elevMin", "elevMax")


def move_network(design: Design, network: Node) -> None:
    """A structure's levels change as the ground does at its centre, and pipes follow."""
    points = design.points
    structs = {
        s.get("name"): s for group in network.named("Structs") for s in group.named("Struct")
    }
    places = {
        name: None if (row := points.row_of(struct, "Center")) is None else points.place(row)
        for name, struct in structs.items()
    }
    for struct in (s for group in network.named("Structs") for s in group.named("Struct")):
        for node in (struct, *struct.named("Invert", "StructFlow")):
            names = ("elevRim", "elevSump", "elev", "hglIn", "hglOut")
            _move_levels(design, node, points.place_of(struct), *names)
    grades = {}
    for pipe in (each for group in network.named("Pipes") for each in group.named("Pipe")):
        ends = pipe.get("refStart"), pipe.get("refEnd")
        start, end = (places.get(name) for name in ends)
        for flow in pipe.named("PipeFlow"):
            _move_levels(design, flow, start, "hglUp")
            _move_levels(design, flow, end, "hglDown")
        if start is None or end is None or start == end:
            continue
        inverts = np.array([_invert(structs[name], pipe) for name in ends])
        is_known = not np.isnan(inverts).any()
        levels = inverts if is_known else np.full(2, design.ground.route.height)
        moved, new = design.ground.probe([start, end], levels)
        run, new_run = abs(end - start), abs(moved[1] - moved[0])
        design.scale(pipe, new_run / run, "length")
        ratio = design.units.level_metres / design.units.metres
        before = (levels[0] - levels[1]) * design.units.level / (run * design.units.length) * ratio
        grades[pipe] = before, (new[0] - new[1]) / new_run * ratio
    _set_slopes(design, grades)


def _invert(struct: Node, pipe: Node) -> float:
    own = (each for each in struct.named("Invert") if each.get("refPipe") == pipe.get("name"))
    return next((each.number("elev") for each in own), math.nan)


def _set_slopes(design: Design, grades: dict[Node, tuple[float, float]]) -> None:
    """Each is in the unit and the sign that its inverts show, or else that the others' do."""
    shown = {
        pipe: min(_SLOPE_UNITS, key=lambda unit: abs(pipe.number("slope") - unit * old))
        for pipe, (old, _) in grades.items()
        if old and abs(pipe.number("slope")) > 0
    }
    usual = max(_SLOPE_UNITS, key=list(shown.values()).count)
    for pipe, (old, new) in grades.items():
        slope = pipe.number("slope") + shown.get(pipe, usual) * (new - old)
        design.document.set(pipe, "slope", float(slope))


def _move_levels(design: Design, node: Node, place: complex | None, *names: str) -> None:
    for name in names:
        level = node.number(name)
        # A hydraulic grade line that was never computed is written as 0.
        if not math.isnan(level) and (level or not name.startswith("hgl")):
            at = design.anywhere(node) if place is None else place
            design.document.set(node, name, design.ground.level(at, level))

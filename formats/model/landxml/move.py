"""Moving a LandXML file."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ....core.crs.lengths import is_other, length_of
from ....core.crs.system import CrsKind
from ....core.route import Route
from ....solver import DatumFitError, FitWarning
from ....solver.messages import say
from ...atomic import refuse_overwrite, staged
from .design import Design
from .directions import turn_directions
from .document import Document, Node
from .ground import Ground
from .leftovers import name_leftovers
from .levels import move_network, move_surfaces
from .pieces import construction, move_pieces, read_pieces
from .points import Points
from .profiles import move_profile
from .quantities import move_quantities
from .sections import move_sections
from .stations import Stationings
from .system import state_system
from .units import Units


def transform_landxml(
    path: str, output: str, route: Route, progress: Callable[[float], None]
) -> list[FitWarning]:
    """Write the moved file, whole or not at all, and return what there is to say."""
    _refuse_sides(route)
    refuse_overwrite(output, path)
    document = Document(path)
    document.parse(lambda share: progress(0.5 * share))
    points = Points(document)
    ground = Ground(route, _middle(points, route))
    root = document.nodes[0]
    units = Units(document, next(iter(root.named("Units")), None), ground)
    design = Design(document, points, ground, units)
    scopes = _restate_units(design)
    pieces = read_pieces(points)
    stand_ins = {row: p.at(0.5) for p in pieces.values() for row in construction(points, p)}
    doubts = points.move(ground, stand_ins, lambda share: progress(0.5 + 0.1 * share))
    move_pieces(design, pieces)
    turn_directions(design, pieces)
    stationings = Stationings(design, pieces)
    for each in stationings.all.values():
        each.restate()
    for node in document.every("ProfAlign", "ProfSurf", "CrossSects", "PipeNetwork"):
        progress(0.6)
        if node.name == "PipeNetwork":
            move_network(design, node)
        elif along := stationings.of(node):
            (move_sections if node.name == "CrossSects" else move_profile)(design, node, along)
        else:
            design.findings.leave(node)
    move_surfaces(design)
    move_quantities(design, stationings, scopes)
    name_leftovers(design)
    state_system(design)
    points.write(lambda share: progress(0.6 + 0.3 * share))
    with staged(output) as draft, draft.open("wb") as file:
        document.write(file)
        progress(1.0)
    return [*doubts, *design.findings.warnings()]


def _refuse_sides(route: Route) -> None:
    source, target = route.parameters.source, route.parameters.target
    for side in (source, target):
        if side.kind in (CrsKind.GEOGRAPHIC, CrsKind.GEOCENTRIC):
            raise DatumFitError(
                say(
                    "LandXML holds northings, eastings and levels, which {0} does not have. Use a "
                    "transformation between projected or local CRSs.",
                    side.system.name,
                )
            )
    if target.units.z_unit < 0 or target.system.z_down:
        raise DatumFitError(
            say("LandXML holds levels, and the target has depths. Fit to a target with heights.")
        )


def _middle(points: Points, route: Route) -> complex:
    known = points.old if len(points.old) or route.site is None else route.site
    return complex(*np.median(known[:, :2], axis=0)) if len(known) else 0j


def _restate_units(design: Design) -> dict[Node, Units]:
    """A survey or a list of pipes may have its own units, which are returned."""
    document, scopes = design.document, {}
    for node in document.every("Units"):
        units = scopes[node.parent or node] = Units(document, node, design.ground)
        if design.units.stated and is_other(units.stated, design.units.stated):
            raise DatumFitError(
                say(
                    "{0}, line {1}: this part has another linear unit than the file. Export the "
                    "file in one unit.",
                    document.path,
                    node.line,
                )
            )
        units.state(document)
    if design.units.has_own_levels:
        said = say(
            "The levels are in {0} and the lengths in {1}. The file says so, but many programs "
            "ignore that. Check the levels after importing.",
            length_of(design.units.level_metres).name,
            length_of(design.units.metres).name,
        )
        design.findings.tell("unit-scale", said)
    return scopes

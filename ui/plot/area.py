"""From a layer or the map to a work area in the target's coordinates."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from qgis.core import (
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeatureRequest,
    QgsGeometry,
    QgsGeometryCollection,
    QgsLineString,
    QgsMapLayer,
    QgsProject,
    QgsVectorLayer,
)

from ...core.crs.restated import same_plan
from ...core.crs.side import Side
from ...core.crs.system import CrsKind, System
from ...core.fitting.solution import Solution
from ...core.promise import Ring
from ...formats.report.ground import subdivided
from ...layers.crs.systems import Crs, crs_of, system_of
from ...solver import DatumFitError
from ...solver.arrays import Floats
from ...solver.messages import say
from ..setup.choices import SIDES, Setup

_FINEST = 1e-3  # of an outline's size; a smaller bulge is no corner
_BATCH = 2000  # features between two hulls


def same_ground(first: System, second: System) -> bool:
    """Whether X and Y mean the same in both, as far as CRSs tell."""
    return same_plan(first, second) if first.wkt and second.wkt else first.wkt == second.wkt


def layer_area(solution: Solution, setup: Setup, layer: QgsMapLayer, selected: bool) -> Ring:
    """The outline of a vector layer's features, or another layer's extent."""
    outline, system = _outline(layer, selected), system_of(layer.crs())
    if outline.isEmpty():
        raise DatumFitError(
            say("The layer {0} has nothing to outline. Choose another.", layer.name())
        )
    corners, sides = _vertices(outline), {name: getattr(solution.recipe, name) for name in SIDES}
    names = [name for name in SIDES if setup.side(name).layer == layer.id()]
    names = names or [name for name, side in sides.items() if same_ground(side.system, system)]
    names = names or [n for n, side in sides.items() if side.kind.on_earth and system.wkt][-1:]
    if not names:
        raise DatumFitError(
            say(
                "Nothing ties the CRS of {0} to the source or the target. Give the layer the CRS "
                "of one of them.",
                layer.name(),
            )
        )
    return _area(solution, corners, layer.crs(), names, on_map=False)


def map_area(solution: Solution, corners: Floats, crs: Crs) -> Ring:
    """An outline on the map, around the control of either side."""
    sides = solution.recipe.source, solution.recipe.target
    # Two sides on the Earth lie together on the map, which draws the fit at the target.
    together = crs.isValid() and all(side.kind.on_earth for side in sides)
    apart = not together or same_ground(sides[0].system, sides[1].system)
    return _area(solution, corners, crs, SIDES if apart else SIDES[1:], on_map=True)


def _outline(layer: QgsMapLayer, selected: bool) -> QgsGeometry:
    if not isinstance(layer, QgsVectorLayer):
        extent = layer.extent()
        return QgsGeometry() if extent.isEmpty() else QgsGeometry.fromRect(extent)
    request = QgsFeatureRequest().setNoAttributes()
    hulls: list[QgsGeometry] = []
    for feature in (layer.getSelectedFeatures if selected else layer.getFeatures)(request):
        if not feature.geometry().isEmpty():
            hulls.append(feature.geometry())
        if len(hulls) > _BATCH:
            hulls = [_hull(hulls)]
    return _hull(hulls)


def _hull(shapes: Sequence[QgsGeometry]) -> QgsGeometry:
    together = QgsGeometryCollection()
    for shape in shapes:
        together.addGeometry(shape.constGet().clone())
    return QgsGeometry(together).convexHull()


def _vertices(shape: QgsGeometry) -> Floats:
    return np.array([(vertex.x(), vertex.y()) for vertex in shape.vertices()])


def _area(
    solution: Solution, corners: Floats, crs: Crs, names: Sequence[str], on_map: bool
) -> Ring:
    readings = []
    for name in reversed(names):
        side: Side = getattr(solution.recipe, name)
        line = QgsGeometry(QgsLineString(*subdivided(corners).T.tolist()))
        try:
            if side.kind.on_earth and not same_ground(side.system, system_of(crs)):
                line.transform(QgsCoordinateTransform(crs, crs_of(side), QgsProject.instance()))
        except QgsCsException:
            continue
        plan = _vertices(line)
        for order in _orders(side, is_drawn=on_map and name == "target"):
            with suppress(DatumFitError):
                readings.append(_to_target(solution, name, plan[:, ::order]))
    return _nearest(solution, readings)


def _orders(side: Side, is_drawn: bool) -> tuple[int, ...]:
    """1 for X and Y as they come, and -1 for swapped.

    Data shares a side's swap, and the fit is drawn without it. On the Earth, the place tells.
    """
    if side.holds_xyz:
        return ()
    if side.units.swap_xy and is_drawn:
        return (-1,)
    return (1, -1) if side.units.swap_xy and side.kind.on_earth else (1,)


def _to_target(solution: Solution, name: str, plan: Floats) -> Floats:
    """At the control's height. A geoid or a correction would hardly move an outline."""
    if name == "target":
        return plan
    height = solution.filled.source[solution.fit.used, 2].mean()
    source, target = solution.recipe.source.without_geoid, solution.recipe.target.without_geoid
    framed = source.chain.apply(np.column_stack([plan, np.full(len(plan), height)]))
    return target.chain.undo(solution.fit.transform.apply(framed))[:, :2]


def _nearest(solution: Solution, readings: Sequence[Floats]) -> Ring:
    """The corners of the reading that lies nearest to the control."""
    target, control = solution.recipe.target, solution.filled.target[solution.fit.used, :2]
    start = control[0]
    offsets = [each - start for each in (control, *readings) if np.isfinite(each).all()]
    if target.kind is CrsKind.GEOGRAPHIC:  # the site may straddle the antimeridian
        axis, half = int(target.units.swap_xy), target.half_turn
        for each in offsets:
            each[:, axis] = (each[:, axis] + half) % (2 * half) - half
    if len(offsets) < 2:
        raise DatumFitError(say("That area has no place in the target. Choose one at the site."))
    best = min(
        offsets[1:], key=lambda each: np.linalg.norm(each - offsets[0].mean(axis=0), axis=1).max()
    )
    hull = QgsGeometry(QgsLineString(*(best + start).T.tolist())).convexHull()
    corners = _vertices(hull.simplify(_FINEST * np.ptp(best, axis=0).min()))
    return tuple(dict.fromkeys((x, y) for x, y in corners.tolist()))

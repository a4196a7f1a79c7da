"""What a set-up gives: its points, its pairs and its fit, or why there is none."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from qgis.core import (
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsProject,
    QgsVectorLayer,
    QgsVectorLayerSelectedFeatureSource,
)

from ..formats.control import Control
from ..formats.pair_edits import assemble
from ..formats.pointset import PointSet
from ..formats.solution import Solution
from ..solver import DatumFitError
from .control import read_layer
from .crs import Crs, from_wkt, name_of, same_crs
from .estimate import estimate
from .setup import SIDES, Setup, SideSetup


@dataclass(frozen=True, eq=False)
class Outcome:
    """As far as the work got. `points` has the source's and the target's, where both were read."""

    points: Sequence[PointSet] = ()
    control: Control | None = None
    solution: Solution | None = None
    error: str = ""

    @cached_property
    def features(self) -> list[dict[str, int]]:
        """For each of `points`, the layer's feature by the pair's id."""
        control = self.control
        if control is None:
            return [{} for _ in self.points]
        paired = control.ids[: len(control.target_ids)]
        found = []
        for points, ids in zip(self.points, (paired, control.target_ids)):
            by_id = dict(zip(points.ids, points.features))
            found.append({pair: by_id[id_] for pair, id_ in zip(paired, ids)})
        return found

    def unmatched(self) -> list[list[str]]:
        """For each of `points`, the ids that are in no pair."""
        found = []
        for points, features in zip(self.points, self.features):
            paired = set(features.values())
            found.append([i for i, f in zip(points.ids, points.features) if f not in paired])
        return found


def layer_of(side: SideSetup) -> QgsVectorLayer | None:
    """The side's layer, if the project has it."""
    layer = QgsProject.instance().mapLayer(side.layer)
    return layer if isinstance(layer, QgsVectorLayer) else None


def side_crs(side: SideSetup) -> Crs:
    """The CRS of the side's coordinates."""
    layer = layer_of(side)
    return layer.crs() if layer is not None and layer.isSpatial() else from_wkt(side.crs)


def read_side(side: SideSetup) -> PointSet:
    """The points of the side's layer."""
    layer = layer_of(side)
    if layer is None or not layer.isValid():
        raise DatumFitError("A control layer is unavailable. Repair it, or choose another.")
    source = QgsVectorLayerSelectedFeatureSource(layer) if side.selected_only else layer
    context = QgsExpressionContext(QgsExpressionContextUtils.globalProjectLayerScopes(layer))
    return read_layer(source, side.fields, context)


def evaluate(setup: Setup, read: Callable[[SideSetup], PointSet] = read_side) -> Outcome:
    """Read, pair and fit. With no control at all, the outcome is empty."""
    sides, outcome = (setup.source, setup.target), Outcome()
    layers = [layer_of(side) for side in sides]
    try:
        if all(layer is not None for layer in layers):
            outcome = Outcome([read(side) for side in sides])
        elif not setup.pairing.own:
            return outcome
        names = [side.name or f"the {name}" for side, name in zip(sides, SIDES)]
        source, target = outcome.points or (None, None)
        control = assemble(setup.pairing, source, target, names)
        outcome = replace(outcome, control=control)
        crss = [side_crs(side) for side in sides]
        for side, crs, name in zip(sides, crss, SIDES):
            if setup.pairing.own and not same_crs(crs, from_wkt(side.crs)):
                raise DatumFitError(
                    f"The added pairs' {name} has {name_of(from_wkt(side.crs)) or 'no CRS'}, and "
                    f"the layer has {name_of(crs) or 'none'}. Remove those pairs, or the layer."
                )
        solution = estimate(control, crss[0], crss[1], setup.options, *(s.frame for s in sides))
        return replace(outcome, solution=solution)
    except DatumFitError as error:
        return replace(outcome, error=str(error))

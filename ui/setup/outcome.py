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

from ...core.control.edits import assemble
from ...core.control.pairs import Control
from ...core.control.pointset import PointSet
from ...core.control.stated import account_of
from ...core.crs.account import Account
from ...core.crs.frames import SideChoice
from ...core.door.control import admit
from ...core.fitting.estimate import estimate
from ...core.fitting.solution import Solution
from ...layers.control.read import read_layer
from ...layers.crs.systems import Crs, epoch_of, from_wkt, system_of
from ...layers.crs.whole import whole_crs
from ...layers.features import snapshot
from ...solver import DatumFitError, FitWarning
from ...solver.messages import say, sentences
from .choices import SIDES, Setup, SideSetup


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
    return whole_crs(layer) if layer is not None and layer.isSpatial() else from_wkt(side.crs)


def choice_of(side: SideSetup, points: PointSet | None) -> tuple[SideChoice, list[FitWarning]]:
    """How the side is taken, and what is doubtful. `points` are its layer's, if it has one."""
    crs = side_crs(side)
    system, epoch = system_of(crs), epoch_of(crs)
    account = Account(system=system) if points is None else account_of(points, system, epoch)
    return admit(account, side.frame)


def read_side(side: SideSetup) -> PointSet:
    """The points of the side's layer."""
    layer = layer_of(side)
    if layer is None or not layer.isValid():
        raise DatumFitError(say("A control layer is unavailable. Repair it, or choose another."))
    source = QgsVectorLayerSelectedFeatureSource(layer) if side.selected_only else layer
    context = QgsExpressionContext(QgsExpressionContextUtils.globalProjectLayerScopes(layer))
    return read_layer(snapshot(source, layer), side.fields, context)


def evaluate(setup: Setup, read: Callable[[SideSetup], PointSet] = read_side) -> Outcome:
    """Read, pair and fit. With no control at all, the outcome is empty."""
    sides, outcome = (setup.source, setup.target), Outcome()
    layers = [layer_of(side) for side in sides]
    try:
        if all(layer is not None for layer in layers):
            outcome = Outcome([read(side) for side in sides])
        elif not setup.pairing.own:
            return outcome
        names = [setup.source.name or say("the source"), setup.target.name or say("the target")]
        source, target = outcome.points or (None, None)
        control = assemble(setup.pairing, source, target, names)
        outcome = replace(outcome, control=control)
        for side, name in zip(sides, SIDES):
            added, own = system_of(from_wkt(side.crs)), system_of(side_crs(side))
            if setup.pairing.own and not added.same_as(own):
                both = added.name or say("no CRS"), own.name or say("no CRS")
                fault = (
                    say("The added pairs' source has {0}, and the layer has {1}.", *both)
                    if name == "source"
                    else say("The added pairs' target has {0}, and the layer has {1}.", *both)
                )
                raise DatumFitError(sentences(fault, say("Remove those pairs, or the layer.")))
        (first, ours), (second, theirs) = map(choice_of, sides, (source, target))
        control = replace(control, warnings=(*control.warnings, *ours, *theirs))
        solution = estimate(control, first, second, setup.options, setup.view.demands)
        _ = solution.parameters  # a correction is worked out only now, and may be refused
        return replace(outcome, solution=solution)
    except DatumFitError as error:
        return replace(outcome, error=str(error))

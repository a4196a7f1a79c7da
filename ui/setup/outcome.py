"""What a set-up gives: its points, its pairs and its fit, or why there is none."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from qgis.core import QgsProject, QgsVectorLayer

from ...core.control.pairs import Control
from ...core.control.pointset import PointSet
from ...core.control.stated import account_of
from ...core.crs.account import Account
from ...core.crs.frames import SideChoice
from ...core.door.control import admit
from ...core.fitting.solution import Solution
from ...layers.crs.systems import Crs, epoch_of, from_wkt, system_of
from ...layers.crs.whole import whole_crs
from ...solver import FitWarning
from .choices import SideSetup


@dataclass(frozen=True, eq=False)
class Outcome:
    """As far as the work got. `points` has the source's and the target's, where both were read.

    While the work goes on, `pending` says what it is, and there is no `solution`. A `draft` is
    these pairs under the last model, with no new search for blunders: good for residuals alone.
    """

    points: Sequence[PointSet] = ()
    control: Control | None = None
    solution: Solution | None = None
    error: str = ""
    pending: str = ""
    draft: Solution | None = None

    @property
    def drawn(self) -> Solution | None:
        """The fit whose residuals are listed and drawn."""
        return self.solution or self.draft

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


def choice_of(
    side: SideSetup, points: PointSet | None, crs: Crs | None = None
) -> tuple[SideChoice, list[FitWarning]]:
    """How the side is taken, and what is doubtful. `points` are its layer's, if it has one.

    Given the side's `crs`, it leaves the project alone.
    """
    crs = side_crs(side) if crs is None else crs
    system, epoch = system_of(crs), epoch_of(crs)
    account = Account(system=system) if points is None else account_of(points, system, epoch)
    return admit(account, side.frame)

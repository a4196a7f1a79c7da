"""Finding the CRS of one side, and giving a side a CRS."""

from __future__ import annotations

from concurrent.futures import Future
from dataclasses import replace
from functools import partial

from qgis.PyQt.QtWidgets import QDialog, QTreeWidget, QTreeWidgetItem, QVBoxLayout, QWidget

from ..core.identify.agreement import Relation
from ..core.identify.search import Identity, identify
from ..core.identify.words import answer, label
from ..i18n import tr
from ..layers.crs.systems import Crs, system_of
from ..layers.features import stop_if_cancelled
from ..solver import DatumFitError
from ..solver.messages import Length, put, say
from .setup.choices import SIDES
from .setup.outcome import choice_of, layer_of
from .setup.session import Session
from .setup.task import Task
from .widgets import button, plain_label, row

_RELATIONS = {
    Relation.SAME: say("fits"),
    Relation.OFFSET: say("with an offset"),
    Relation.GROUND: say("scaled to ground"),
    Relation.NONE: say("does not fit"),
}


def assign_crs(session: Session, name: str, code: str, swapped: bool) -> None:
    """Give the "source" or the "target" this CRS. A layer gets it in the project, not its file."""
    side, crs = session.setup.side(name), Crs(code)
    layer = layer_of(side)
    if layer is not None and layer.isSpatial():
        layer.setCrs(crs)
    frame = replace(side.frame, swap_xy=swapped, xy_unit=None)
    session.change_part(name, crs=system_of(crs).wkt, frame=frame)


class IdentifyDialog(QDialog):
    """It searches for the source's CRS, or for the target's where only the source is known."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        control = session.outcome.control
        if control is None:
            raise DatumFitError(say("There are no pairs yet. Choose both sides, or add a pair."))
        source, target = (
            choice_of(session.setup.side(name), points)[0]
            for name, points in zip(SIDES, session.outcome.points or (None, None))
        )
        is_reversed = source.system.kind.on_earth and not target.system.kind.on_earth
        super().__init__(parent)
        self._session, self._found = session, Identity((), 0)
        self._side, known = ("target", source) if is_reversed else ("source", target)
        self.setWindowTitle(
            tr("Identify the Target's CRS") if is_reversed else tr("Identify the Source's CRS")
        )
        self.said = plain_label(tr("Searching the CRSs of this place…"))
        self.table = QTreeWidget()
        self.table.setRootIsDecorated(False)
        self.table.setHeaderLabels([tr("Group"), tr("CRS"), tr("Miss"), tr("Match")])
        self.table.currentItemChanged.connect(self._enable)
        self.assign_button = button(tr("&Assign This CRS"), self._assign)
        layout = QVBoxLayout(self)
        layout.addWidget(self.said)
        layout.addWidget(self.table, 1)
        layout.addLayout(row(None, self.assign_button, button(tr("Close"), self.reject)))
        self.resize(44 * self.fontMetrics().height(), 26 * self.fontMetrics().height())
        self._enable()
        search = partial(identify, control, known, self._side)
        self._task = Task(self)
        self._task.ended.connect(self._show)
        self.finished.connect(self._task.cancel)
        self._task.start(lambda feedback: search(partial(stop_if_cancelled, feedback)))

    def _show(self, done: Future[Identity]) -> None:
        try:
            self._found = done.result()
        except DatumFitError as error:
            self.said.setText(tr(error))
            return
        self.said.setText(tr(answer(self._found)))
        for match in self._found.matches:
            how = [tr(_RELATIONS[match.likeness.relation])]
            how += [tr("X and Y swapped")] * match.swapped
            how += [tr("in another unit")] * match.in_other_unit
            miss = tr(put("{0}", Length(match.likeness.miss, ",.3f")))
            QTreeWidgetItem(self.table, [str(match.group), label(match), miss, ", ".join(how)])
        for column in range(self.table.columnCount()):
            self.table.resizeColumnToContents(column)
        self.table.setCurrentItem(self.table.topLevelItem(0))

    def _enable(self) -> None:
        index = self.table.indexOfTopLevelItem(self.table.currentItem())
        self.assign_button.setEnabled(index >= 0 and self._found.matches[index].is_in)

    def _assign(self) -> None:
        match = self._found.matches[self.table.indexOfTopLevelItem(self.table.currentItem())]
        assign_crs(self._session, self._side, match.entry.code, match.swapped)
        self.accept()

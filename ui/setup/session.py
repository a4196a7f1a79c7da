"""The dialog's state: the set-up with its undo history, what it gives, and the selection."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...core.control.edits import Pair, Pairing
from ...core.control.pointset import PointSet
from ...layers.crs.systems import system_of
from ...solver import DatumFitError
from ..plot.marks import Marks, marks_of
from .choices import SIDES, Setup, SideSetup
from .outcome import Outcome, evaluate, layer_of, read_side, side_crs
from .store import store_setup, stored_setup


class Session(QObject):
    """Widgets change the set-up here, and show what the signals announce.

    One change fires many of QGIS's signals, so the fit waits until they have passed. It does not
    run at all while the session is not `active`.
    """

    setup_changed = pyqtSignal()
    fitted = pyqtSignal()
    selection_changed = pyqtSignal()
    failed = pyqtSignal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.setup, self.outcome = Setup(), Outcome()
        self.marks: Marks | None = None
        self.selection: frozenset[str] = frozenset()
        self.active = False
        self.past: list[Setup] = []
        self.future: list[Setup] = []
        self._points: dict[SideSetup, PointSet] = {}
        self._watched: list[QgsVectorLayer] = []
        self._selecting = False
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self.refit)
        project = QgsProject.instance()
        project.readProject.connect(self.load)
        project.cleared.connect(self.load)
        project.layersRemoved.connect(self._on_layers_changed)

    def load(self) -> None:
        """Start again from the project's set-up."""
        self.past, self.future, self.selection = [], [], frozenset()
        try:
            self._take(stored_setup(QgsProject.instance()))
        except DatumFitError as error:
            self._take(Setup())
            self.failed.emit(error)

    def change(self, setup: Setup) -> None:
        """Go on to another set-up, as one step of the history."""
        if setup != self.setup:
            self.future.clear()
            self._step(self.past, setup)

    def change_part(self, part: str, **values: Any) -> None:
        """Change some fields of one part of the set-up."""
        self.change(self.setup.changed(part, **values))

    def change_pairing(self, pairing: Pairing) -> None:
        """Change how the points are paired and weighted."""
        self.change(replace(self.setup, pairing=pairing))

    def add_pair(self, pair: Pair, setup: Setup | None = None) -> None:
        """Add a pair whose coordinates are in the sides' CRSs, to `setup` or the current one."""
        setup = setup or self.setup
        if pair.id in self._taken_ids():
            raise DatumFitError(f"There is a point {pair.id} already. Choose another id.")
        for name in SIDES if not setup.pairing.own else ():
            setup = setup.changed(name, crs=system_of(side_crs(setup.side(name))).wkt)
        self.change(setup.changed("pairing", own=(*setup.pairing.own, pair)))

    def free_id(self) -> str:
        """An id for a new pair."""
        taken = self._taken_ids()
        return next(f"P{n}" for n in range(1, len(taken) + 2) if f"P{n}" not in taken)

    def undo(self) -> None:
        """Step back, if there is a step."""
        if self.past:
            self._step(self.future, self.past.pop())

    def redo(self) -> None:
        """Step forward again, if there is a step."""
        if self.future:
            self._step(self.past, self.future.pop())

    def refit(self, reread: bool = False) -> None:
        """Fit now. `reread` also catches changes to a layer's file that were made outside QGIS."""
        self._timer.stop()
        sides = () if reread else (self.setup.source, self.setup.target)
        self._points = {side: self._points[side] for side in sides if side in self._points}
        self.outcome = evaluate(self.setup, self._read)
        solution, control = self.outcome.solution, self.outcome.control
        self.marks = marks_of(solution, self.setup.view) if solution else None
        self.selection &= frozenset(control.ids if control else ())
        self.fitted.emit()

    def select(self, ids: Iterable[str]) -> None:
        """Select pairs, and their features too unless a selection decides what is fitted."""
        self.selection, self._selecting = frozenset(ids), True
        sides = self.setup.source, self.setup.target
        deciding = {side.layer for side in sides if side.selected_only}
        for side, features in zip(sides, self.outcome.features):
            layer = layer_of(side)
            if layer is not None and side.layer not in deciding:
                layer.selectByIds([features[id_] for id_ in self.selection if id_ in features])
        self._selecting = False
        self.selection_changed.emit()

    def _taken_ids(self) -> set[str]:
        own = {pair.id for pair in self.setup.pairing.own}
        return own.union(*(points.ids for points in self.outcome.points[:1]))

    def _step(self, history: list[Setup], setup: Setup) -> None:
        history.append(self.setup)
        store_setup(QgsProject.instance(), setup)
        self._take(setup)

    def _take(self, setup: Setup) -> None:
        self.setup = setup
        for layer in self._watched:
            if not sip.isdeleted(layer):
                for signal, slot in self._connections(layer):
                    signal.disconnect(slot)
        layers = map(layer_of, (setup.source, setup.target))
        self._watched = list(dict.fromkeys(layer for layer in layers if layer is not None))
        for layer in self._watched:
            for signal, slot in self._connections(layer):
                signal.connect(slot)
        self._points = {s: p for s, p in self._points.items() if s in (setup.source, setup.target)}
        self.setup_changed.emit()
        self._refit_soon()

    def _connections(self, layer: QgsVectorLayer) -> list[tuple[Any, Any]]:
        edits = (
            layer.layerModified,
            layer.dataChanged,
            layer.afterRollBack,
            layer.afterCommitChanges,
            layer.subsetStringChanged,
            layer.dataSourceChanged,
            layer.updatedFields,
            layer.nameChanged,
        )
        return [
            *((signal, self._on_edit) for signal in edits),
            (layer.crsChanged, self._on_layers_changed),
            (layer.selectionChanged, self._on_layer_selection),
        ]

    def _read(self, side: SideSetup) -> PointSet:
        if side not in self._points:
            self._points[side] = read_side(side)
        return self._points[side]

    def _refit_soon(self) -> None:
        if self.active:
            self._timer.start(0)

    def _on_edit(self) -> None:
        self._points.clear()
        self._refit_soon()

    def _on_layers_changed(self) -> None:
        """The set-up is the same, and what it names is not."""
        self.setup_changed.emit()
        self._refit_soon()

    def _on_layer_selection(self) -> None:
        layer, sides = self.sender(), (self.setup.source, self.setup.target)
        if self._selecting or layer is None:
            return
        if any(side.selected_only and side.layer == layer.id() for side in sides):
            self._on_edit()
            return
        chosen = set(layer.selectedFeatureIds())
        for side, features in zip(sides, self.outcome.features):
            if side.layer == layer.id():
                self.selection = frozenset(id_ for id_, f in features.items() if f in chosen)
                self.selection_changed.emit()

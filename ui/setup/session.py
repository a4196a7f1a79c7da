"""The dialog's state: the set-ups with their undo history, the fit, and the selection."""

from __future__ import annotations

from collections.abc import Iterable
from concurrent.futures import Future
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...core.control.edits import Pair, Pairing
from ...core.control.pointset import PointSet
from ...formats.report.ground import Ground
from ...formats.report.terms import Terms
from ...layers.control.opened import start_keeping
from ...layers.crs.systems import system_of
from ...solver import DatumFitError
from ...solver.messages import say
from ..plot.marks import Marks, marks_of
from .choices import SIDES, Setup, SideSetup, View
from .evaluation import Evaluation
from .outcome import Outcome, layer_of, side_crs
from .shelf import Shelf, blank_setup
from .store import store_shelf, stored_shelf
from .task import Task, wait_for_all


class Session(QObject):
    """Widgets change the set-up here, and show what the signals announce.

    One change fires many of QGIS's signals, so the fit waits until they have passed. It does not
    run at all while the session is not `active`.

    A large fit runs as a `task`. `fitted` announces every outcome, a pending one too, and `settled`
    only those that are final. A widget that waits for `settled` is disabled by `busy` until then.
    """

    loading = pyqtSignal()
    setup_changed = pyqtSignal()
    fitted = pyqtSignal()
    settled = pyqtSignal()
    busy = pyqtSignal(bool)
    selection_changed = pyqtSignal()
    failed = pyqtSignal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.shelf, self.outcome = Shelf.of(Setup()), Outcome()
        self.marks: Marks | None = None
        self.selection: frozenset[str] = frozenset()
        self.was_cancelled = False
        self.task = Task(self)
        self.task.ended.connect(self._take_result)
        self.past: list[Shelf] = []
        self.future: list[Shelf] = []
        self._active = False
        self._terms = Terms()
        self._fitted_for: object = None
        self._begun: Evaluation | None = None
        self._last: Evaluation | None = None
        self._is_long = False
        self._points: dict[SideSetup, PointSet] = {}
        self._watched: list[QgsVectorLayer] = []
        self._selecting = False
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self.refit)
        project = QgsProject.instance()
        start_keeping()
        project.readProject.connect(self.load)
        project.cleared.connect(self.load)
        project.layersRemoved.connect(self._on_layers_changed)

    @property
    def setup(self) -> Setup:
        """The current set-up."""
        return self.shelf.setup

    @property
    def terms(self) -> Terms:
        """How lengths are shown and typed."""
        return self._terms

    @property
    def active(self) -> bool:
        """Whether changes are fitted. Going inactive cancels a fit that is under way."""
        return self._active

    @active.setter
    def active(self, active: bool) -> None:
        self._active = active
        if not active:
            self._timer.stop()
            self.cancel()

    def load(self) -> None:
        """Start again from the project's set-ups."""
        self.past, self.future, self.selection = [], [], frozenset()
        self._points, self._fitted_for, self._last = {}, None, None
        self.loading.emit()
        try:
            self._take(stored_shelf(QgsProject.instance()))
        except DatumFitError as error:
            self._take(Shelf.of(blank_setup()))
            self.failed.emit(error)

    def change_shelf(self, shelf: Shelf) -> None:
        """Go on to other set-ups, as one step of the history."""
        if shelf != self.shelf:
            self.future.clear()
            self._step(self.past, shelf)

    def change(self, setup: Setup) -> None:
        """Replace the current set-up."""
        self.change_shelf(self.shelf.holding(setup))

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
            raise DatumFitError(say("There is a point {0} already. Choose another id.", pair.id))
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
        """Fit now, or begin to. `reread` also catches changes to a file from outside QGIS."""
        self._timer.stop()
        sides = () if reread else (self.setup.source, self.setup.target)
        self._points = {side: self._points[side] for side in sides if side in self._points}
        wanted = replace(self.setup, view=View()), self.setup.view.demands  # the rest only shows it
        if not reread and wanted == self._fitted_for:
            self._announce(self.outcome)
            return
        self.task.cancel()
        self._begun = begun = Evaluation(self.setup, self._points, self._last)
        # Before Python 3.12 all fits share their cached properties' locks, so one on this thread
        # would stand still until a long one that was dropped has ended.
        is_blocked = self._is_long and self.task.occupied
        outcome = begun.begin(may_fit=not is_blocked)
        self._fitted_for, self.was_cancelled = wanted, False
        if outcome.pending:
            self._is_long = is_blocked or not begun.is_brief
            self.task.start(begun.finish_apart)
        self._announce(outcome)

    def cancel(self) -> None:
        """Give up the fit that is under way, if there is one."""
        if self.outcome.pending:
            self.task.cancel()
            self.was_cancelled = True
            self._announce(self._given_up(say("The fit was cancelled.")))

    def shut_down(self) -> None:
        """Start nothing more, and wait for what still runs."""
        self.active = False
        wait_for_all()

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

    def _step(self, history: list[Shelf], shelf: Shelf) -> None:
        history.append(self.shelf)
        store_shelf(QgsProject.instance(), shelf)
        self._take(shelf)

    def _take(self, shelf: Shelf) -> None:
        if shelf.current != self.shelf.current:
            self.selection = frozenset()
        self.shelf, setup = shelf, shelf.setup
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

    def _take_result(self, done: Future[Outcome]) -> None:
        outcome = self._given_up(say("There is no fit yet."))
        try:
            outcome = done.result()
        finally:  # QGIS reports a fault of ours, and the dialog must not wait for ever
            if self._timer.isActive():  # a change came first
                self.outcome = outcome
                self.refit()
            else:
                self._announce(outcome)

    def _given_up(self, reason: str) -> Outcome:
        return Outcome(self.outcome.points, self.outcome.control, error=reason)

    def _announce(self, outcome: Outcome) -> None:
        self.outcome, is_busy = outcome, bool(outcome.pending)
        nothing = np.empty((0, 3))
        area = self.marks.ground.area if self.marks else nothing
        unjudged = Ground(area, nothing, nothing) if is_busy else None
        self.marks = marks_of(outcome.drawn, self.setup.view, unjudged) if outcome.drawn else None
        if self.marks or not is_busy:  # a length that is being typed keeps its unit
            self._terms = self.marks.terms if self.marks else Terms()
        if outcome.solution is not None:
            self._last = self._begun
        if not is_busy:
            self.selection &= frozenset(outcome.control.ids if outcome.control else ())
        self.busy.emit(is_busy)
        self.fitted.emit()
        if not is_busy:
            self.settled.emit()

    def _refit_soon(self) -> None:
        if self.active:
            self._timer.start(0)

    def _on_edit(self) -> None:
        self._points, self._fitted_for = {}, None
        self._refit_soon()

    def _on_layers_changed(self) -> None:
        """The set-up is the same, and what it names is not."""
        self._fitted_for = None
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

"""The table of pairs under its tools: adding pairs, editing them and undo."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import QgsApplication, QgsTask
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtGui import QKeySequence
from qgis.PyQt.QtWidgets import QMenu, QVBoxLayout, QWidget

from ...core.control.matching import match_by_geometry
from ...i18n import tr
from ...solver import DatumFitError
from ..setup.outcome import choice_of
from ..setup.session import Session
from ..widgets import Messages, icon_button, menu_button, row
from .picking import Picking
from .table import PairTable
from .typing_dialog import PairDialog


class PairsPanel(QWidget):
    """Without a canvas, pairs cannot be picked."""

    def __init__(self, session: Session, messages: Messages, canvas: QgsMapCanvas | None) -> None:
        super().__init__()
        self._session, self._messages = session, messages
        self.task: QgsTask | None = None
        self.picking = canvas and Picking(canvas, session, self)
        menu = QMenu(self)
        self.pick_action = menu.addAction(tr("&Pick on the Map"))
        self.pick_action.setEnabled(canvas is not None)
        self.type_action = menu.addAction(tr("&Type Coordinates…"))
        self.match_action = menu.addAction(tr("&Match the Layers by Geometry"))
        if self.picking:
            self.pick_action.triggered.connect(self.picking.start)
        self.type_action.triggered.connect(self._type)
        self.match_action.triggered.connect(self.match)
        self.table = PairTable(session, messages)
        self.add_button = menu_button(tr("&Add Pairs"), "/symbologyAdd.svg", menu)
        self.edit_button = menu_button(tr("E&dit"), "/mActionToggleEditing.svg", self.table.menu)
        self.edit_button.setToolTip(tr("Edit the selected pairs"))
        self.undo_button = icon_button(tr("Undo"), session.undo, "/mActionUndo.svg")
        self.redo_button = icon_button(tr("Redo"), session.redo, "/mActionRedo.svg")
        self.undo_button.setShortcut(QKeySequence(QKeySequence.StandardKey.Undo))
        self.redo_button.setShortcut(QKeySequence(QKeySequence.StandardKey.Redo))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        tools = self.add_button, self.edit_button, self.undo_button, self.redo_button
        layout.addLayout(row(*tools, None))
        layout.addWidget(self.table)
        for signal in (session.setup_changed, session.fitted, session.selection_changed):
            signal.connect(self._show)

    def match(self) -> None:
        """Pair the two layers by their geometry, in the background."""
        setup, sets = self._session.setup, self._session.outcome.points
        if self.task is not None or not sets:
            return
        sides = setup.source, setup.target
        choices = [choice_of(side, points)[0] for side, points in zip(sides, sets)]

        def finish(error: Exception | None, found: Any = None) -> None:
            if self.task is None:
                return  # the plugin was unloaded
            self.task, now = None, self._session.setup
            self._show()
            if error is not None:
                self._messages.fail(DatumFitError(str(error)))
            elif (now.source, now.target) == sides:
                pairing = replace(now.pairing, by_id=False, partners=found[0], notes=(found[1],))
                self._session.change_pairing(pairing)
                self._messages.clearWidgets()

        self.task = QgsTask.fromFunction(
            tr("Matching points"),
            lambda _: match_by_geometry(sets, choices),
            on_finished=finish,
        )
        self._messages.say(tr("Matching the points…"))
        self._show()
        QgsApplication.taskManager().addTask(self.task)

    def shut_down(self) -> None:
        """End whatever is under way."""
        task, self.task = self.task, None
        if task is not None:
            task.waitForFinished()
        if self.picking:
            self.picking.shut_down()

    def _type(self) -> None:
        dialog = PairDialog(self._session, self)
        dialog.exec()
        dialog.deleteLater()

    def _show(self) -> None:
        session = self._session
        self.edit_button.setEnabled(bool(session.selection))
        self.undo_button.setEnabled(bool(session.past))
        self.redo_button.setEnabled(bool(session.future))
        self.match_action.setEnabled(bool(session.outcome.points) and self.task is None)

"""Choosing among a project's set-ups."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QInputDialog, QMenu, QPushButton

from ..i18n import tr
from .setup.session import Session
from .setup.shelf import Shelf, blank_setup
from .widgets import Action, Messages, make_room


class SetupsButton(QPushButton):
    """It shows the current set-up's name. Each entry of its menu is one step of Undo."""

    def __init__(self, session: Session, messages: Messages) -> None:
        super().__init__()
        self._session, self._messages = session, messages
        self._shown: tuple[str, ...] = ()
        self.setAutoDefault(False)
        self.setMenu(QMenu(self))
        self.setToolTip(tr("A project holds a set-up for each site"))
        session.setup_changed.connect(self._show)

    def _show(self) -> None:
        shelf, menu = self._session.shelf, self.menu()
        if self._shown == (shelf.current, *shelf.setups):
            return
        self._shown = (shelf.current, *shelf.setups)
        self.setText(tr("Set-u&p: {0}", self._label(shelf.current, 9)))
        make_room(self)
        for old in menu.actions():
            menu.removeAction(old)
            old.deleteLater()  # it may be the caller
        for name in shelf.setups:
            entry = menu.addAction(self._label(name, 30))
            entry.setCheckable(True)
            entry.setChecked(name == shelf.current)
            entry.triggered.connect(self._messages.guarded(partial(self._switch, name)))
        menu.addSeparator()
        actions: dict[str, Action] = {
            tr("&New…"): lambda: self._ask(partial(self._session.shelf.added, setup=blank_setup())),
            tr("D&uplicate…"): lambda: self._ask(
                partial(self._session.shelf.added, setup=self._session.setup)
            ),
            tr("&Rename…"): lambda: self._ask(self._session.shelf.renamed, shelf.current),
            tr("&Delete"): lambda: self._session.change_shelf(self._session.shelf.removed()),
        }
        for text, action in actions.items():
            menu.addAction(text).triggered.connect(self._messages.guarded(action))

    def _label(self, name: str, lines: int) -> str:
        metrics = self.fontMetrics()
        short = metrics.elidedText(name, Qt.TextElideMode.ElideMiddle, lines * metrics.height())
        return str(short.replace("&", "&&"))

    def _switch(self, name: str) -> None:
        self._shown = ()  # the click took the tick off the current one
        self._session.change_shelf(replace(self._session.shelf, current=name))
        self._show()

    def _ask(self, change: Callable[[str], Shelf], proposed: str = "") -> None:
        proposed = proposed or self._session.shelf.free_name()
        name, accepted = QInputDialog.getText(self, tr("Set-up"), tr("Name"), text=proposed)
        if accepted:
            self._session.change_shelf(change(name))

"""The tab that asks where the result is going, and offers the formats that suit it."""

from __future__ import annotations

from functools import partial

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtGui import QShowEvent
from qgis.PyQt.QtWidgets import QHBoxLayout, QLabel, QRadioButton, QVBoxLayout, QWidget

from ..formats.exports.catalogue import FILE_TYPES
from ..i18n import tr
from .destinations import DESTINATIONS, PURPOSES, suited
from .export_dialog import export_title
from .setup.session import Session
from .widgets import button, clear, plain_label, row


class ExportPage(QWidget):
    """It tries the formats, so it waits until it is shown. `offered` has their names."""

    copy_wanted = pyqtSignal(str)
    export_wanted = pyqtSignal(str)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.offered: list[str] = []
        self.choices = {name: QRadioButton(tr(title)) for name, title in DESTINATIONS.items()}
        self.choices["qgis"].setChecked(True)
        self.all_button = button(tr("All Formats…"), self._open_all)
        asking, self._offers = QVBoxLayout(), QVBoxLayout()
        for widget in (QLabel(tr("Where is the result going?")), *self.choices.values()):
            asking.addWidget(widget)
        asking.addSpacing(self.fontMetrics().height())
        asking.addLayout(row(self.all_button, None))
        asking.addStretch()
        layout = QHBoxLayout(self)
        layout.addLayout(asking)
        layout.addSpacing(3 * self.fontMetrics().height())
        layout.addLayout(self._offers, 1)
        for choice in self.choices.values():
            choice.toggled.connect(self._take_choice)
        session.busy.connect(self.setDisabled)
        session.settled.connect(self._show)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._show()

    def _take_choice(self, is_chosen: bool) -> None:
        if is_chosen:
            self._show()

    def _open_all(self) -> None:
        self.export_wanted.emit(next(iter(self.offered), "proj"))

    def _show(self) -> None:
        solution = self._session.outcome.solution
        self.setEnabled(solution is not None)
        self.offered = []
        clear(self._offers)
        if solution is not None and self.isVisible():
            going = next(name for name, choice in self.choices.items() if choice.isChecked())
            self.offered = suited(solution.parameters, going, self._session.setup.view.convention)
            for name in self.offered:
                self._offer(name)
            self._offers.addWidget(plain_label(self._hint(going)))
        self._offers.addStretch()

    def _offer(self, name: str) -> None:
        title = export_title(name)
        if FILE_TYPES[name].suffix == "txt":
            text, signal, icon = tr("Copy: {0}", title), self.copy_wanted, "EditCopy"
        else:
            text, signal, icon = tr("Save: {0}…", title), self.export_wanted, "FileSave"
        made = button(text, partial(signal.emit, name), f"/mAction{icon}.svg")
        self._offers.addLayout(row(made, None))
        self._offers.addWidget(plain_label(tr(PURPOSES[name])))
        self._offers.addSpacing(self.fontMetrics().height())

    def _hint(self, going: str) -> str:
        if not self.offered:
            return tr("No format takes this fit there. Move the data itself with Transform Layers.")
        return {
            "qgis": tr("For this project no export is needed: see Use in QGIS, below."),
            "cad": tr("Transform Layers moves a DXF drawing itself."),
        }.get(going, "")

"""Asking whose job a report is for."""

from __future__ import annotations

from qgis.PyQt.QtCore import QLocale
from qgis.PyQt.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLineEdit,
    QPlainTextEdit,
    QWidget,
)

from ..i18n import tr
from ..layers.pdf import Paper
from .setup.session import Session
from .setup.shelf import recall, remember
from .widgets import ChoiceBox, by_name, show_row


class ReportDialog(QDialog):
    """Once it is accepted, the set-up has the texts. The author and the paper become defaults."""

    def __init__(self, session: Session, on_paper: bool, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Save Report"))
        self._session, view = session, session.setup.view
        self.title_box, self.author_box = QLineEdit(view.title), QLineEdit(view.author)
        self.title_box.setPlaceholderText(tr("Transformation report"))
        self.note_box = QPlainTextEdit(view.note)
        self.note_box.setTabChangesFocus(True)
        self.paper_box = ChoiceBox(by_name(Paper))
        in_us = QLocale.system().measurementSystem() == QLocale.MeasurementSystem.ImperialUSSystem
        usual = Paper.LETTER if in_us else Paper.A4
        self.paper_box.set_value(by_name(Paper).get(recall("paper"), usual))
        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        form.addRow(tr("&Title"), self.title_box)
        form.addRow(tr("&Author"), self.author_box)
        form.addRow(tr("Job &note"), self.note_box)
        form.addRow(tr("&Paper"), self.paper_box)
        form.addRow(buttons)
        show_row(form, self.paper_box, on_paper)
        self.resize(28 * self.fontMetrics().height(), 15 * self.fontMetrics().height())

    def accept(self) -> None:
        title, author = self.title_box.text().strip(), self.author_box.text().strip()
        note = self.note_box.toPlainText().strip()
        self._session.change_part("view", title=title, author=author, note=note)
        remember("author", author)
        remember("paper", self.paper_box.value())
        super().accept()

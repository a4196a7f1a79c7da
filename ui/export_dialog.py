"""Showing an export with its check, to copy or save."""

from __future__ import annotations

from html import escape

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QFontDatabase
from qgis.PyQt.QtWidgets import (
    QApplication,
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLabel,
    QPlainTextEdit,
    QWidget,
)

from ..algorithms.base import tr
from ..core.parameters import Parameters
from ..formats.atomic import write_text
from ..formats.exports.catalogue import FORMATS, export
from ..solver import DatumFitError
from .files import ask_save_path

_TITLES = {
    "proj": "PROJ pipeline",
    "wkt": "WKT2 operation",
    "towgs84": "+towgs84",
    "boundcrs": "WKT2 bound CRS",
    "coordinate-frame": "Coordinate frame (CF)",
    "position-vector": "Position vector (PV)",
    "coordinate-frame-small-angle": "CF, small angles",
    "position-vector-small-angle": "PV, small angles",
    "molodensky-badekas": "Molodensky-Badekas",
    "matrix": "4 × 4 matrix",
    "ogr2ogr": "ogr2ogr command",
    "gdalwarp": "gdalwarp command",
}


def export_title(name: str) -> str:
    """What one of `FORMATS` is called in the dialogs."""
    return tr(_TITLES[name])


class ExportDialog(QDialog):
    """Exports again whenever the format changes."""

    def __init__(self, parameters: Parameters, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Export Transformation"))
        self._parameters = parameters
        self.format_box = QComboBox()
        for name in FORMATS:
            self.format_box.addItem(export_title(name), name)
        self.inverse_box = QCheckBox(tr("Inverse (from target to source)"))
        self.text = QPlainTextEdit()
        self.text.setReadOnly(True)
        self.text.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.verdict = QLabel()
        self.verdict.setWordWrap(True)
        self.verdict.setTextFormat(Qt.TextFormat.RichText)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        self.copy_button = buttons.addButton(tr("&Copy"), QDialogButtonBox.ButtonRole.ActionRole)
        self.save_button = buttons.addButton(tr("&Save…"), QDialogButtonBox.ButtonRole.ActionRole)
        form = QFormLayout(self)
        form.addRow(tr("Format"), self.format_box)
        form.addRow("", self.inverse_box)
        for widget in (self.text, self.verdict, buttons):
            form.addRow(widget)
        self.resize(720, 520)
        buttons.rejected.connect(self.reject)
        self.copy_button.clicked.connect(self._copy)
        self.save_button.clicked.connect(self._save)
        self.format_box.currentIndexChanged.connect(self._export)
        self.inverse_box.toggled.connect(self._export)
        self._export()

    def _export(self) -> None:
        try:
            made = export(
                self._parameters, self.format_box.currentData(), self.inverse_box.isChecked()
            )
            text, said = made.text, [made.verdict, *(warning.message for warning in made.warnings)]
        except DatumFitError as error:
            text, said = "", [str(error)]
        self.text.setPlainText(text)
        self._say(*said)
        for button in (self.copy_button, self.save_button):
            button.setEnabled(bool(text))

    def _say(self, first: str, *rest: str) -> None:
        self.verdict.setText("<br>".join([f"<b>{escape(first)}</b>", *map(escape, rest)]))

    def _copy(self) -> None:
        QApplication.clipboard().setText(self.text.toPlainText())

    def _save(self) -> None:
        try:
            path = ask_save_path(self, tr("Save Export"), "Text files (*.txt)", "txt")
            if path:
                write_text(path, self.text.toPlainText() + "\n")
        except DatumFitError as error:
            self._say(str(error))

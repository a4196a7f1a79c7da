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

from ..core.parameters import Parameters
from ..formats.atomic import refuse_overwrite
from ..formats.exports.catalogue import FILE_TYPES, FORMATS, Export, export, geoid_files
from ..i18n import tr
from ..solver import DatumFitError
from ..solver.messages import say
from .files import ask_save_path

_TITLES = {
    "proj": say("PROJ pipeline"),
    "wkt": say("WKT2 operation"),
    "towgs84": "+towgs84",
    "boundcrs": say("WKT2 bound CRS"),
    "coordinate-frame": say("Coordinate frame (CF)"),
    "position-vector": say("Position vector (PV)"),
    "coordinate-frame-small-angle": say("CF, small angles"),
    "position-vector-small-angle": say("PV, small angles"),
    "molodensky-badekas": "Molodensky-Badekas",
    "matrix": say("4 × 4 matrix"),
    "ogr2ogr": say("ogr2ogr command"),
    "gdalwarp": say("gdalwarp command"),
    "ntv2": say("NTv2 grid"),
    "geotiff-grid": say("GeoTIFF grid"),
    "tinshift": say("Triangulation (tinshift)"),
    "postgis": "PostGIS SQL",
    "pdal": say("PDAL pipeline"),
    "site-crs": say("Site CRS"),
    "carlson-loc": say("Carlson localization"),
    "calibration": say("Origin, rotation and scale"),
}


def export_title(name: str) -> str:
    """What one of `FORMATS` is called in the dialogs."""
    return tr(_TITLES[name])


class ExportDialog(QDialog):
    """Opens at the format `name`, and exports again whenever that changes."""

    def __init__(self, parameters: Parameters, parent: QWidget, name: str = "proj") -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Export Transformation"))
        self._parameters = parameters
        self._made: Export | None = None
        self.format_box = QComboBox()
        for each in FORMATS:
            self.format_box.addItem(export_title(each), each)
        self.format_box.setCurrentIndex(self.format_box.findData(name))
        self.format_box.setMaxVisibleItems(len(FORMATS))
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
        name, inverse = self.format_box.currentData(), self.inverse_box.isChecked()
        QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
        try:
            self._made = made = export(self._parameters, name, inverse)
            self._show(made, "" if made.file else made.text)
        except DatumFitError as error:
            self._made = None
            self._show_text("")
            self._say(str(error))
        finally:
            QApplication.restoreOverrideCursor()

    def _show(self, made: Export, text: str) -> None:
        self._show_text(text)
        self._say(made.verdict, *(warning.message for warning in made.warnings))

    def _show_text(self, text: str) -> None:
        """A grid has none until it is saved, since its pipeline names the file."""
        unsaved = tr("Save the file. The PROJ pipeline that uses it then appears here.")
        self.text.setPlaceholderText(unsaved if self._made else "")
        self.text.setPlainText(text)
        self.copy_button.setEnabled(bool(text))
        self.save_button.setEnabled(self._made is not None)

    def _say(self, first: str, *rest: str) -> None:
        lines = [f"<b>{escape(tr(first))}</b>", *(escape(tr(text)) for text in rest if text)]
        self.verdict.setText("<br>".join(lines))

    def _copy(self) -> None:
        QApplication.clipboard().setText(self.text.toPlainText())

    def _save(self) -> None:
        made, kind = self._made, FILE_TYPES[self.format_box.currentData()]
        try:
            path = ask_save_path(self, tr("Save Export"), tr(kind.filter), kind.suffix)
            if path and made:
                refuse_overwrite(path, *geoid_files(self._parameters))
                self._show(made, made.save(path))
        except DatumFitError as error:
            self._say(str(error))

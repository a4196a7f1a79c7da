"""Opening a point file: a preview in which the guessed columns can be corrected."""

from __future__ import annotations

from dataclasses import replace
from itertools import islice
from pathlib import Path

from qgis.core import QgsVectorLayer
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from ..algorithms.base import tr
from ..algorithms.importpoints import DECIMAL_MARKS
from ..formats.pointfile.cells import rows
from ..formats.pointfile.columns import IGNORED, ROLES
from ..formats.pointfile.read import PointText, ReadOptions, points_of
from ..layers.control.imported import imported_features, stated_crs
from ..layers.control.spreadsheet import open_point_file, sheet_names
from ..layers.vector.geopackage import save_layers
from ..solver import DatumFitError
from .widgets import ChoiceBox, button, crs_box, plain_label, row, show_row

POINT_FILES = "*.csv *.txt *.tsv *.asc *.dat *.xyz *.pnt *.points *.xlsx *.ods"

_PREVIEW = 100  # rows
_ENCODINGS = (
    "utf-8",
    "utf-16",
    *(f"cp{page}" for page in (*range(1250, 1259), 437, 850, 932, 936)),
)
_LABELS = {
    IGNORED: "(skip)",
    "x": "X / east / lon",
    "y": "Y / north / lat",
    "z": "Z / height",
    **{
        f"{side[0]}{axis}": f"{side} {axis.upper()}"
        for side in ("source", "target")
        for axis in "xyz"
    },
}


class ImportDialog(QDialog):
    """Once it is accepted, `layers` has one layer, or the source's and the target's."""

    def __init__(self, path: str, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Open {}").format(Path(path).name))
        self._path = path
        self._text: PointText | None = None
        self.layers: list[QgsVectorLayer] = []
        self.column_boxes: list[ChoiceBox] = []
        self.preview = QTableWidget()
        self.preview.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.preview.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.preview.setTabKeyNavigation(False)
        self.swap_button = button(tr("S&wap X and Y"), self._swap)
        self.decimal_box = ChoiceBox(DECIMAL_MARKS)
        self.encoding_box = ChoiceBox({"automatic": "", **{name: name for name in _ENCODINGS}})
        self.sheet_box = QComboBox()
        self.crs_boxes = [crs_box(), crs_box()]
        self.file_box = QgsFileWidget()
        self.file_box.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
        self.file_box.setConfirmOverwrite(False)
        self.file_box.setFilter("GeoPackage (*.gpkg)")
        self.file_box.lineEdit().setPlaceholderText(tr("[Create temporary layer]"))
        self.said = plain_label()
        kinds = QDialogButtonBox.StandardButton
        self._buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        self._buttons.accepted.connect(self.accept)
        self._buttons.rejected.connect(self.reject)
        self._form = form = QFormLayout(self)
        form.addRow(self.preview)
        marks = tr("&Decimal mark"), self.decimal_box, tr("&Encoding"), self.encoding_box
        form.addRow(row(self.swap_button, None, *marks))
        form.addRow(tr("Sheet"), self.sheet_box)
        form.addRow(tr("CRS"), self.crs_boxes[0])
        form.addRow(tr("Target CRS"), self.crs_boxes[1])
        form.addRow(tr("Save as"), self.file_box)
        form.addRow(self.said)
        form.addRow(self._buttons)
        self.resize(48 * self.fontMetrics().height(), 32 * self.fontMetrics().height())
        self._open()
        self.encoding_box.currentIndexChanged.connect(self._open)
        self.sheet_box.currentIndexChanged.connect(self._open)
        self.decimal_box.currentIndexChanged.connect(self._check)
        for box in self.crs_boxes:
            box.crsChanged.connect(self._check)

    def accept(self) -> None:
        if self._text is None:
            return
        try:
            sides = points_of(self._text, self._options())
            made = [imported_features(p, box.crs())[0] for p, box in zip(sides, self.crs_boxes)]
            stem = Path(self._path).stem
            names = [f"{stem}_source", f"{stem}_target"] if len(made) == 2 else [stem]
            layers = [features.layer(name) for features, name in zip(made, names)]
            path = self.file_box.filePath()
            if path:
                path = path if path.lower().endswith(".gpkg") else f"{path}.gpkg"
                layers = save_layers(layers, path)
        except DatumFitError as error:
            self.said.setText(str(error))
            return
        self.layers = layers
        super().accept()

    def _options(self) -> ReadOptions:
        columns = [box.value() for box in self.column_boxes]
        known = len(self._text.layout.columns) if self._text else 0
        while len(columns) > known and columns[-1] == IGNORED:
            columns.pop()  # the rest of a description
        return ReadOptions(
            tuple(columns),
            self.encoding_box.value(),
            self.decimal_box.value(),
            self.sheet_box.currentText(),
        )

    def _open(self) -> None:
        try:
            if not self.sheet_box.count():
                self.sheet_box.addItems(sheet_names(self._path))
            self._text = open_point_file(self._path, self._options())
        except DatumFitError as error:
            self._text = None
            self._say([str(error)], False)
        show_row(self._form, self.sheet_box, self.sheet_box.count() > 1)
        self._show_cells()
        self._check()

    def _show_cells(self) -> None:
        self.preview.clear()
        self.preview.setRowCount(0)
        self.column_boxes = []
        if self._text is None:
            return
        layout = self._text.layout
        found = rows(self._text.lines, layout.start, layout.delimiter, len(layout.columns))
        table = list(islice(found, _PREVIEW))
        width = min(max([len(layout.columns), *(len(cells) for _, cells in table)]), 500)
        self.preview.setRowCount(len(table) + 1)
        self.preview.setColumnCount(width)
        self.preview.setHorizontalHeaderLabels(list(layout.header))
        self.preview.setVerticalHeaderLabels(["", *(str(number) for number, _ in table)])
        for index, (_, cells) in enumerate(table, 1):
            for column, cell in enumerate(cells[:width]):
                self.preview.setItem(index, column, QTableWidgetItem(cell[:60]))
        for column, role in enumerate([*layout.columns, *[IGNORED] * width][:width]):
            box = ChoiceBox({_LABELS.get(name, name): name for name in ROLES})
            box.setMinimumContentsLength(11)
            box.set_value(role)
            box.currentIndexChanged.connect(self._check)
            self.preview.setCellWidget(0, column, box)
            self.column_boxes.append(box)
        self.preview.resizeColumnsToContents()
        self.preview.resizeRowToContents(0)

    def _swap(self) -> None:
        for box in self.column_boxes:
            if box.value() in ("x", "y", "sx", "sy", "tx", "ty"):
                box.set_value(box.value().translate(str.maketrans("xy", "yx")))

    def _check(self) -> None:
        """Read the start of the file as it is set up now, and say what came of it."""
        if self._text is None:
            return
        options, layout = self._options(), self._text.layout
        if options.columns == layout.columns:
            options = replace(options, columns=())  # so that a guess is still called one
        show_row(self._form, self.crs_boxes[1], "tx" in (options.columns or layout.columns))
        start = replace(self._text, lines=self._text.lines[: layout.start + 50 * _PREVIEW])
        try:
            sides = points_of(start, options)
            warnings = list(sides[0].warnings)
            for points, box in zip(sides, self.crs_boxes):
                own = stated_crs(points)[0]
                if own.isValid() and not box.crs().isValid():
                    box.setCrs(own)
                warnings += imported_features(points, box.crs())[1]
        except DatumFitError as error:
            self._say([str(error)], False)
            return
        whole = len(start.lines) == len(self._text.lines)
        count = (tr("{:,} points.") if whole else tr("Over {:,} points.")).format(len(sides[0].ids))
        self._say([count, *(warning.message for warning in warnings)], True)

    def _say(self, lines: list[str], readable: bool) -> None:
        self.said.setText("\n".join(lines))
        self._buttons.button(QDialogButtonBox.StandardButton.Ok).setEnabled(readable)

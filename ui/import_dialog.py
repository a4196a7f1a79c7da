"""Opening a point file: a preview in which the guessed columns can be corrected."""

from __future__ import annotations

import os
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from qgis.core import QgsFeature, QgsVectorLayer
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QFormLayout, QWidget

from ..algorithms.importpoints import DECIMAL_MARKS
from ..core.control.pointset import PointSet
from ..formats.pointfile.columns import IGNORED, swapped
from ..formats.pointfile.layout import BOTH
from ..formats.pointfile.read import (
    PointText,
    ReadOptions,
    chosen_layout,
    instrument_points,
    points_of,
    with_options,
)
from ..formats.pointfile.words import languages
from ..i18n import tr
from ..layers.control.imported import imported_features, stated_crs
from ..layers.control.opened import mark_opened
from ..layers.control.spreadsheet import open_point_file, sheet_names
from ..layers.crs.systems import Crs, system_of
from ..layers.points import PointFeatures
from ..layers.vector.geopackage import save_layers
from ..solver import DatumFitError
from ..solver.messages import say, say_count
from .import_preview import Preview
from .progress import Waiting
from .widgets import ChoiceBox, button, crs_box, narrow, plain_label, row, show_row

T = TypeVar("T")

POINT_FILES = " ".join(
    f"*.{spelled}"
    for ending in (
        *("csv", "txt", "tsv", "asc", "dat", "xyz", "pnt", "points", "xlsx", "ods"),
        *("gsi", "xml", "jxl", "loc", "sdr", "rw5", "kof", "snx", "crd"),
    )
    for spelled in (ending, ending.upper())  # instruments write capitals
)

_CHECKED = 5000  # lines
_SMALL, _SMALL_ZIPPED = 1_000_000, 50_000  # bytes that are opened with no task
_USUAL_DEGREES = "EPSG:4326"


def _encodings() -> dict[str, str]:
    pages = {f"cp{page}" for page in (*range(1250, 1259), 437)}
    pages.update(name for language in languages() for name in language.encodings)
    return {say("automatic"): "", **{name: name for name in ("utf-8", "utf-16", *sorted(pages))}}


def _counted(counts: list[int], whole: bool) -> str:
    """Of one side or two. Unless it is `whole`, only the start of the file was read."""
    if not whole:
        return say("Over {0:,} points.", min(counts))
    if len(set(counts)) > 1:
        return say("{0:,} and {1:,} points.", *counts)
    return say_count("{0:,} point.", "{0:,} points.", counts[0])


def _is_large(path: str) -> bool:
    most = _SMALL_ZIPPED if zipfile.is_zipfile(path) else _SMALL
    return os.path.isfile(path) and os.path.getsize(path) > most


@dataclass(frozen=True, eq=False)
class _Paced(PointFeatures):
    """A layer is filled on its own thread, so QGIS gets a turn after each batch."""

    report: Callable[[int], None]

    def batches(self) -> Iterator[list[QgsFeature]]:
        done = 0
        for batch in super().batches():
            if done:
                self.report(100 * done // len(self.points))
            yield batch
            done += len(batch)


class ImportDialog(QDialog):
    """Once it is accepted, `layers` has one layer, or the source's and the target's."""

    def __init__(self, path: str, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Open {0}", Path(path).name))
        self._path = path
        self._text: PointText | None = None
        self._instrument: tuple[PointSet, ...] = ()
        self._proposed: tuple[str, ...] = ()
        self._proposed_crs = [Crs(), Crs()]
        self.layers: list[QgsVectorLayer] = []
        self.preview = Preview()
        self.swap_button = button(tr("S&wap X and Y"), self._swap)
        self.decimal_box = ChoiceBox(DECIMAL_MARKS)
        self.encoding_box = ChoiceBox(_encodings())
        self.sheet_box, self.set_box = QComboBox(), QComboBox()
        narrow(self.set_box)
        self.crs_boxes = [crs_box(), crs_box()]
        self.file_box = QgsFileWidget()
        self.file_box.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
        self.file_box.setConfirmOverwrite(False)
        self.file_box.setFilter("GeoPackage (*.gpkg)")
        self.file_box.lineEdit().setPlaceholderText(tr("[Keep in the project]"))
        self.said = plain_label()
        kinds = QDialogButtonBox.StandardButton
        self._buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        self._buttons.accepted.connect(self.accept)
        self._buttons.rejected.connect(self.reject)
        self._lay_out()
        self._open()
        self.encoding_box.currentIndexChanged.connect(self._open)
        self.sheet_box.currentIndexChanged.connect(self._open)
        self.set_box.currentIndexChanged.connect(self._propose)
        self.decimal_box.currentIndexChanged.connect(self._check)
        self.preview.changed.connect(self._check)
        for box in self.crs_boxes:
            box.crsChanged.connect(self._check)

    @property
    def column_boxes(self) -> list[ChoiceBox]:
        """The role of each column."""
        return self.preview.boxes

    def accept(self) -> None:
        try:
            layers = self._make_layers()
            path = self.file_box.filePath()
            if path and layers:
                path = path if path.lower().endswith(".gpkg") else f"{path}.gpkg"
                layers = save_layers(layers, path)
        except DatumFitError as error:
            self.said.setText(tr(error))
            return
        for layer in layers:
            mark_opened(layer, self._path)
        self.layers = layers
        if layers:
            super().accept()

    def _make_layers(self) -> list[QgsVectorLayer]:
        text, sides, options = self._text, self._instrument, self._options()
        systems, stem = [box.crs() for box in self.crs_boxes], Path(self._path).stem

        def read() -> list[PointFeatures]:
            found = points_of(text, options) if text else with_options(sides, options)
            return [imported_features(points, crs)[0] for points, crs in zip(found, systems)]

        rows = len(text.lines) if text else sum(len(points.ids) for points in sides)
        with self._waiting() as waiting:
            made = waiting.run(lambda _: read()) if rows > _CHECKED else read()
            names = [f"{stem}_source", f"{stem}_target"] if len(made) == 2 else [stem]
            return [
                _Paced(**vars(features), report=waiting.report).layer(name)
                for features, name in zip(made, names)
            ]

    def _waiting(self) -> Waiting:
        return Waiting(self, say("Reading {0}…", Path(self._path).name))

    def _do(self, work: Callable[[], T], is_long: bool) -> T:
        if not is_long:
            return work()
        with self._waiting() as waiting:
            return waiting.run(lambda _: work())

    def _lay_out(self) -> None:
        self._form = form = QFormLayout(self)
        form.addRow(self.preview)
        marks = tr("&Decimal mark"), self.decimal_box, tr("&Encoding"), self.encoding_box
        form.addRow(row(self.swap_button, None, *marks))
        form.addRow(tr("Sheet"), self.sheet_box)
        form.addRow(tr("C&oordinates"), self.set_box)
        form.addRow(tr("CRS"), self.crs_boxes[0])
        form.addRow(tr("Target CRS"), self.crs_boxes[1])
        form.addRow(tr("Save as"), self.file_box)
        form.addRow(self.said)
        form.addRow(self._buttons)
        self.resize(48 * self.fontMetrics().height(), 32 * self.fontMetrics().height())

    def _options(self) -> ReadOptions:
        """Columns that are as proposed are left out, so that a guess is still called one."""
        columns = [box.value() for box in self.column_boxes]
        while len(columns) > len(self._proposed) and columns[-1] == IGNORED:
            columns.pop()  # the rest of a description
        return ReadOptions(
            () if tuple(columns) == self._proposed else tuple(columns),
            self.encoding_box.value(),
            self.decimal_box.value(),
            self.sheet_box.currentText(),
            self.set_box.currentData() if self.set_box.currentIndex() > 0 else "",
            tuple(
                "" if box.crs() == proposed else system_of(box.crs()).wkt
                for box, proposed in zip(self.crs_boxes, self._proposed_crs)
            ),
            both_sides=self.set_box.currentData() == BOTH,
        )

    def _read_start(self) -> tuple[PointSet, ...]:
        if self._text is None:
            return with_options(self._instrument, self._options())
        lines = self._text.lines[: self._text.layout.start + _CHECKED]
        return points_of(replace(self._text, lines=lines), self._options())

    def _open(self) -> None:
        self._text, self._instrument = None, ()
        self.set_box.blockSignals(True)
        self.set_box.clear()
        path, is_long = self._path, _is_large(self._path)
        as_stated = replace(self._options(), crs=())
        try:
            self._instrument = self._do(partial(instrument_points, path, as_stated), is_long)
            if not self._instrument:
                if not self.sheet_box.count():
                    self.sheet_box.addItems(self._do(partial(sheet_names, path), is_long))
                self._text = self._do(partial(open_point_file, path, self._options()), is_long)
        except DatumFitError as error:
            self._say([tr(error)], False)
        sets = self._text.layout.sets if self._text else ()
        for each in sorted(sets, key=lambda each: not each.is_likely):
            self.set_box.addItem(f"{each.name}: {', '.join(each.names)}", each.name)
        self.set_box.blockSignals(False)
        for box in (self.sheet_box, self.set_box):
            show_row(self._form, box, box.count() > 1)
        for tool in (self.swap_button, self.decimal_box):
            tool.setEnabled(not self._instrument)
        if self._text is None:
            self.preview.show_points(self._instrument)
        else:
            self.preview.show_text(self._text)
        self._propose()

    def _propose(self) -> None:
        if self._text is not None:
            self._proposed = chosen_layout(self._text, replace(self._options(), columns=())).columns
            self.preview.set_columns(self._proposed)
        self._check()

    def _swap(self) -> None:
        columns = tuple(box.value() for box in self.column_boxes)
        for prefix in ("", "s", "t"):
            columns = swapped(columns, prefix)
        self.preview.set_columns(columns)
        self._check()

    def _check(self) -> None:
        """Read the start of the file as it is set up now, and say what came of it."""
        both = len(self._instrument) == 2 or any(box.value() == "tx" for box in self.column_boxes)
        show_row(self._form, self.crs_boxes[1], both)
        self._form.labelForField(self.crs_boxes[0]).setText(tr("Source CRS") if both else tr("CRS"))
        try:
            sides = self._read_start()
            warnings = [warning for points in sides for warning in points.warnings]
            for index, points in enumerate(sides):
                self._propose_crs(index, points)
                check = partial(imported_features, points, self.crs_boxes[index].crs())
                warnings += self._do(check, len(points.ids) > _CHECKED)[1]
        except DatumFitError as error:
            self._say([tr(error)], False)
            return
        if sides:
            whole = not self._text or len(self._text.lines) <= self._text.layout.start + _CHECKED
            count = tr(_counted([len(points.ids) for points in sides], whole))
            self._say([count, *dict.fromkeys(tr(w.message) for w in warnings)], True)

    def _propose_crs(self, index: int, points: PointSet) -> None:
        """The file's CRS, or WGS 84 for degrees, unless the user has chosen another."""
        box, own = self.crs_boxes[index], stated_crs(points)[0]
        if points.in_degrees and not own.isValid():
            own = Crs(_USUAL_DEGREES)
        if not box.crs().isValid() or box.crs() == self._proposed_crs[index]:
            box.blockSignals(True)
            box.setCrs(own)
            box.blockSignals(False)
            self._proposed_crs[index] = own

    def _say(self, lines: list[str], readable: bool) -> None:
        self.said.setText("\n".join(lines))
        self._buttons.button(QDialogButtonBox.StandardButton.Ok).setEnabled(readable)

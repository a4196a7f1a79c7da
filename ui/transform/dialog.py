"""Choosing layers and files to transform, previewing them, and watching them go."""

from __future__ import annotations

from html import escape

from qgis.core import QgsMapLayer, QgsProject
from qgis.gui import QgsFileWidget, QgsMapCanvas
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QDialog,
    QFormLayout,
    QProgressBar,
    QPushButton,
    QTextBrowser,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from ...core.door.data import Door, route_for
from ...core.parameters import Parameters
from ...formats.kinds import Content, patterns
from ...i18n import tr
from ...layers.crs.systems import from_wkt
from ...solver import DatumFitError
from ..files import ask_open_path
from ..widgets import Messages, button, plain_label, row
from .jobs import Job, Jobs
from .movable import Movable, movable_file, movable_layer
from .options import Options
from .preview import Preview
from .whole_job import WholeJobDialog

_CHECKED, _UNCHECKED = Qt.CheckState.Checked, Qt.CheckState.Unchecked
_LISTS = "*.csv *.txt *.tsv *.asc *.dat *.xyz *.pnt"


def _can_move(item: QTreeWidgetItem) -> bool:
    return item.data(0, Qt.ItemDataRole.CheckStateRole) is not None


class TransformDialog(QDialog):
    """A layer that the transformation cannot serve has no tick box, and the reason beside it."""

    def __init__(self, parent: QWidget, canvas: QgsMapCanvas | None) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Transform Layers"))
        self._parameters: Parameters | None = None
        self._listed: list[Movable] = []
        self._files: list[Movable] = []
        self.preview = canvas and Preview(canvas)
        self.jobs = Jobs(self)
        self.messages = Messages()
        self.direction = plain_label()
        self.inverse_box = QCheckBox(tr("&Inverse (from target to source)"))
        self.preview_box = QCheckBox(tr("&Preview on the map"))
        self.preview_box.setEnabled(canvas is not None)
        self.layers = QTreeWidget()
        self.layers.setHeaderLabels([tr("Layer"), tr("Values"), tr("Note")])
        self.layers.setRootIsDecorated(False)
        self.layers.setAllColumnsShowFocus(False)
        self.layers.setSelectionBehavior(QTreeWidget.SelectionBehavior.SelectItems)
        self.folder_box = QgsFileWidget()
        self.folder_box.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        self.folder_box.lineEdit().setPlaceholderText(tr("[Create temporary layers]"))
        self.log = QTextBrowser()
        self.log.setTabChangesFocus(True)
        self.log.hide()
        self.progress = QProgressBar()
        self.drawing_button = self._adder(
            tr("Add a &Drawing…"), "drawing", "DXF, DWG", "*.dxf *.dwg"
        )
        self.points_button = self._adder(
            tr("Add a P&oint List…"), "points", tr("Point lists"), _LISTS
        )
        self.cloud_button = self._adder(
            tr("Add a Point C&loud…"), "cloud", tr("Point clouds"), patterns(Content.CLOUD)
        )
        self.model_button = self._adder(
            tr("Add a &Model…"), "model", tr("Models"), patterns(Content.MODEL)
        )
        self.job_button = button(tr("&Whole Job…"), self._open_job)
        self.run_button = button(tr("&Run"), self.messages.guarded(self._run))
        self.cancel_button = button(tr("Cancel"), self.jobs.cancel)
        form = QFormLayout(self)
        form.addRow(self.messages)
        form.addRow(self.direction)
        form.addRow(self.layers)
        form.addRow(
            row(self.drawing_button, self.points_button, self.cloud_button, self.model_button, None)
        )
        form.addRow(row(self.inverse_box, self.preview_box, None, self.job_button))
        self.options = Options(form)
        form.addRow(tr("Save in &folder"), self.folder_box)
        form.addRow(self.log)
        form.addRow(
            row(
                self.progress, self.cancel_button, self.run_button, button(tr("Close"), self.reject)
            )
        )
        self.run_button.setDefault(True)
        self.resize(38 * self.fontMetrics().height(), 30 * self.fontMetrics().height())

        self.inverse_box.toggled.connect(self._list)
        self.preview_box.toggled.connect(self._show_choice)
        self.options.unit_box.currentIndexChanged.connect(self._show_choice)
        self.options.flat_box.toggled.connect(self._show_choice)
        self.options.epoch_box.valueChanged.connect(self._list)
        self.options.fields.changed.connect(self._show_choice)
        self.layers.currentItemChanged.connect(self._show_options)
        self.layers.itemChanged.connect(self._show_choice)
        self.jobs.progressed.connect(self.progress.setValue)
        self.jobs.reported.connect(self._report)
        self.jobs.ended.connect(self._end)
        QgsProject.instance().layersAdded.connect(self._list)
        QgsProject.instance().layersRemoved.connect(self._list)
        QgsProject.instance().cleared.connect(self._forget_files)
        if canvas is not None:
            canvas.destinationCrsChanged.connect(self._show_choice)

    def open_with(self, parameters: Parameters, suggested: QgsMapLayer | None) -> None:
        """Show the dialog, with the suggested layer ticked if none is."""
        self.show()
        self.raise_()
        self.follow(parameters)
        for data, item in () if self._chosen() else self._rows():
            if suggested is not None and data.layer_id == suggested.id() and _can_move(item):
                item.setCheckState(0, _CHECKED)

    def follow(self, parameters: Parameters | None) -> None:
        """Take up a new fit, or the lack of one. Layers that are under way keep theirs."""
        self._parameters = parameters
        self.options.follow(parameters)
        self._list()

    def done(self, result: int) -> None:
        super().done(result)
        self.preview_box.setChecked(False)

    def shut_down(self) -> None:
        """Stop all work and leave nothing on the canvas."""
        self.jobs.cancel(wait=True)
        for job in self.findChildren(WholeJobDialog):
            job.reject()
        self.reject()

    def _rows(self) -> list[tuple[Movable, QTreeWidgetItem]]:
        return [(data, self.layers.topLevelItem(row)) for row, data in enumerate(self._listed)]

    def _chosen(self) -> list[tuple[Movable, QTreeWidgetItem]]:
        return [(d, i) for d, i in self._rows() if i.checkState(0) == _CHECKED]

    def _selected(self) -> Movable | None:
        return next((d for d, item in self._rows() if item is self.layers.currentItem()), None)

    def _door(self, parameters: Parameters) -> Door:
        epoch, inverse = self.options.epoch, self.inverse_box.isChecked()
        return lambda account: route_for(parameters, account.told(epoch=epoch), inverse)

    def _list(self) -> None:
        if not self.isVisible():
            return
        parameters, inverse = self._parameters, self.inverse_box.isChecked()
        ticks = {data: (item.checkState(0), item.checkState(1)) for data, item in self._rows()}
        selected = self._selected()
        layers = sorted(QgsProject.instance().mapLayers().values(), key=lambda x: x.name().lower())
        self._listed = [*filter(None, map(movable_layer, layers)), *self._files]
        self.layers.blockSignals(True)
        self.layers.clear()
        for data in self._listed:
            item = QTreeWidgetItem(
                self.layers, [data.name, tr("are heights") * (data.kind == "raster")]
            )
            for column in range(1 + (data.kind == "raster")):
                item.setCheckState(column, ticks.get(data, (_UNCHECKED,) * 2)[column])
            if data == selected:
                self.layers.setCurrentItem(item)
            try:
                if parameters is not None:
                    route = data.route(self._door(parameters), inverse, heights=False)
                    doubts = (w.message for w in route.warnings[len(parameters.warnings) :])
                    item.setText(2, " ".join(map(tr, doubts)))
            except DatumFitError as error:
                item.setText(1, "")
                item.setText(2, tr(error))
                for column in (0, 1):
                    item.setData(column, Qt.ItemDataRole.CheckStateRole, None)
            item.setToolTip(2, f"<p>{escape(item.text(2))}</p>" if item.text(2) else "")
        self.layers.blockSignals(False)
        for column in (0, 1):
            self.layers.resizeColumnToContents(column)
        said = tr("There is no fit to transform with.")
        if parameters is not None:
            ends = [
                side.system.name or tr("No CRS") for side in (parameters.source, parameters.target)
            ]
            said = tr("From {0} to {1}", *(ends[::-1] if inverse else ends))
        self.direction.setText(said)
        self._show_choice()

    def _show_options(self) -> None:
        if self.isVisible():  # while it is closed, the list keeps layers that are gone
            self.options.show_for([data for data, _ in self._chosen()], self._selected())

    def _show_choice(self) -> None:
        chosen, parameters = self._chosen(), self._parameters
        self.run_button.setEnabled(bool(chosen and parameters) and not self.jobs.busy)
        self.cancel_button.setEnabled(self.jobs.busy)
        self.job_button.setEnabled(parameters is not None)
        self._show_options()
        if self.preview:
            self.preview.clear()
            if parameters is not None and self.preview_box.isChecked():
                inverse, options = self.inverse_box.isChecked(), self.options
                self.messages.clearWidgets()
                try:
                    for data, _ in chosen:
                        door, names = self._door(parameters), options.fields.names(data)
                        self.preview.add(*data.preview(door, inverse, options.drawing, names))
                except DatumFitError as error:
                    self.messages.fail(error)
                if self.sender() in (self.preview_box, self.layers, self.inverse_box):
                    self.preview.zoom()

    def _adder(self, text: str, kind: str, name: str, endings: str) -> QPushButton:
        title, name_filter = (
            text.replace("&", "").rstrip("…"),
            f"{name} ({endings} {endings.upper()})",
        )
        return button(text, self.messages.guarded(lambda: self._add_file(kind, title, name_filter)))

    def _add_file(self, kind: str, title: str, name_filter: str) -> None:
        path = ask_open_path(self, title, name_filter)
        if path and path not in [data.path for data in self._files]:
            self._files.append(movable_file(path, kind))
            self._list()
            item = self._rows()[-1][1]
            self.layers.scrollToItem(item)
            if _can_move(item):
                item.setCheckState(0, _CHECKED)

    def _open_job(self) -> None:
        if self._parameters is not None:
            job = WholeJobDialog(self, self._parameters)
            job.inverse_box.setChecked(self.inverse_box.isChecked())
            job.show()

    def _forget_files(self) -> None:
        self._files.clear()
        self._list()

    def _run(self) -> None:
        if self._parameters is None:
            return
        jobs: list[Job] = []
        inverse = self.inverse_box.isChecked()
        end = self._parameters.source if inverse else self._parameters.target
        for data, item in self._chosen():
            if data.kind == "drawing" and data.path in [job.data.path for job in jobs]:
                continue  # QGIS shows one DXF as several layers
            values = self.options.values(data, heights=item.checkState(1) == _CHECKED)
            jobs.append(Job(data, {"INVERSE": inverse, **values}, from_wkt(end.system.wkt)))
        self.log.clear()
        self.progress.setValue(0)
        self.jobs.start(jobs, self._parameters, self.folder_box.filePath())
        self.preview_box.setChecked(False)
        self._show_choice()

    def _report(self, name: str, said: str, warnings: list[str]) -> None:
        lines = [f"<b>{escape(name)}:</b> {escape(said)}", *(f"⚠ {escape(w)}" for w in warnings)]
        self.log.append(f"<p>{'<br>'.join(lines)}</p>")
        self.log.show()
        self.show()  # a warning must not end up in a closed dialog

    def _end(self) -> None:
        self.progress.reset()
        self._show_choice()

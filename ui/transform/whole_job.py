"""Choosing a whole job, reading its plan, and watching it go."""

from __future__ import annotations

from dataclasses import dataclass, replace
from html import escape
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsTask,
)
from qgis.gui import QgsFileWidget
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QDialog,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QProgressBar,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from ...algorithms.transformjob import TransformJob, planned
from ...core.crs.epoch import LAST_YEAR
from ...core.parameters import Parameters
from ...formats.parameter_file import write_parameters
from ...i18n import tr
from ...layers.job.choices import Choices
from ...layers.job.files import Kind
from ...layers.job.items import Entry, Status
from ...layers.job.ledger import PAGE
from ...layers.job.page import HEADER, named, row, space, totals
from ...layers.job.step import Step
from ...solver import DatumFitError
from ...solver.errors import NOTE
from ...solver.messages import sentences
from .. import widgets
from ..files import ask_open_path
from .jobs import Log

_CHECKED, _UNCHECKED = Qt.CheckState.Checked, Qt.CheckState.Unchecked
_HEIGHTS = 2  # the column of the tick boxes


@dataclass(frozen=True)
class _Work:
    """A task under way, with all that it points to."""

    task: QgsTask
    feedback: QgsProcessingFeedback
    kept: tuple[Any, ...] = ()


class WholeJobDialog(QDialog):
    """It plans as soon as it has an input, and writes nothing until Run."""

    def __init__(self, parent: QWidget, parameters: Parameters) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Whole Job"))
        self._parameters, self._steps = parameters, list[Step]()
        self._work: _Work | None = None
        self._ended: list[_Work] = []  # kept until QGIS has deleted their tasks
        self.input_box = QLineEdit()
        self.input_box.setPlaceholderText(tr("GeoPackage, project or folder"))
        self.inverse_box = QCheckBox(tr("&Inverse (from target to source)"))
        self.epoch_box = widgets.spin_box(4, LAST_YEAR, tr("Each layer's coordinate epoch"))
        self.plan = QTreeWidget()
        titles = list(map(tr, HEADER))
        self.plan.setHeaderLabels([*titles[:_HEIGHTS], tr("Values"), *titles[_HEIGHTS:]])
        self.said = widgets.plain_label()
        self.folder_box = QgsFileWidget()
        self.folder_box.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        self.progress = QProgressBar()
        self.run_button = widgets.button(tr("&Run"), self._run)
        self.cancel_button = widgets.button(tr("Cancel"), self.cancel)
        self.page_button = widgets.button(tr("Open the &Account"), self._open_page)
        pickers = (
            widgets.button(tr("&File…"), self._pick_file),
            widgets.button(tr("F&older…"), self._pick_folder),
        )
        form = QFormLayout(self)
        form.addRow(tr("Input"), widgets.row(self.input_box, *pickers))
        form.addRow(" ", self.inverse_box)
        form.addRow(tr("Epoc&h"), self.epoch_box)
        form.addRow(self.plan)
        form.addRow(self.said)
        form.addRow(tr("&New folder"), self.folder_box)
        close = widgets.button(tr("Close"), self.reject)
        form.addRow(
            widgets.row(self.progress, self.page_button, self.cancel_button, self.run_button, close)
        )
        widgets.show_row(form, self.epoch_box, parameters.link.drifts)
        self.resize(52 * self.fontMetrics().height(), 30 * self.fontMetrics().height())
        self._planned_for: object = None
        for signal in (
            self.input_box.editingFinished,
            self.inverse_box.toggled,
            self.epoch_box.editingFinished,
        ):
            signal.connect(self.make_plan)
        self.folder_box.fileChanged.connect(self._show_state)
        self._show_state()

    @property
    def busy(self) -> bool:
        """Whether it is planning or running."""
        return self._work is not None

    def make_plan(self) -> None:
        """Look through the input in the background."""
        text, feedback = self.input_box.text().strip(), QgsProcessingFeedback()
        choices = Choices(self._parameters, self.inverse_box.isChecked(), self._epoch)
        wanted = text, choices.inverse, choices.epoch
        if not text or self.busy or wanted == self._planned_for:
            return
        self._planned_for, self._steps = wanted, []
        self.plan.clear()
        self.said.setText(tr("Looking through the job…"))

        def finish(error: Exception | None, found: Any = None) -> None:
            if self._end(feedback):
                if error is None and found:
                    self._show_plan(*found)
                else:
                    self._planned_for = None
                    self.said.setText(
                        tr(error or DatumFitError(tr("Cancelled. Nothing was written.")))
                    )
                self._show_state()

        def work(_: QgsTask) -> tuple[list[Step], list[Entry]]:
            return planned(Path(text).absolute(), choices, feedback)

        self._start(
            _Work(QgsTask.fromFunction(tr("Whole Job"), work, on_finished=finish), feedback)
        )

    def cancel(self, wait: bool = False) -> None:
        """Stop what is under way. What is done stays, and Run carries on from there."""
        work = self._work
        if work is not None and not sip.isdeleted(work.task):
            work.feedback.cancel()
            work.task.cancel()
            if wait:
                self._work = None
                self._ended.append(work)
                work.task.waitForFinished()

    def done(self, result: int) -> None:
        self.cancel(wait=True)
        super().done(result)

    @property
    def _epoch(self) -> float | None:
        return float(self.epoch_box.value()) or None

    def _pick_file(self) -> None:
        kinds = tr("GeoPackage or project") + " (*.gpkg *.qgz *.qgs)"
        self._take(ask_open_path(self, tr("Whole Job"), kinds))

    def _pick_folder(self) -> None:
        self._take(QFileDialog.getExistingDirectory(self, tr("Whole Job")))

    def _take(self, path: str) -> None:
        if path:
            self.input_box.setText(path)
            self.make_plan()

    def _show_plan(self, steps: list[Step], others: list[Entry]) -> None:
        self._steps = steps
        for step in steps:
            item = self._add(self.plan, replace(step.entry, name=named(step)))
            if step.file.kind is Kind.RASTER and step.entry.status is Status.MOVED:
                item.setText(_HEIGHTS, tr("are heights"))
                item.setCheckState(_HEIGHTS, _CHECKED if step.is_terrain else _UNCHECKED)
            for table in step.tables:
                self._add(item, table)
        for entry in others:
            self._add(self.plan, entry)
        self.plan.expandAll()
        for column in range(self.plan.columnCount() - 1):
            self.plan.resizeColumnToContents(column)
        needed = tr("It needs about {0} of disk space.", space(sum(step.size for step in steps)))
        counts = totals([*(step.entry for step in steps), *others])
        self.said.setText(tr(sentences(tr("The plan:"), counts, needed)))
        source = Path(self.input_box.text().strip())
        if not self.folder_box.filePath():
            self.folder_box.setFilePath(str(source.with_name(f"{source.stem}_transformed")))

    def _add(self, parent: QTreeWidget | QTreeWidgetItem, entry: Entry) -> QTreeWidgetItem:
        cells = row(entry, self._parameters.unit)
        item = QTreeWidgetItem(parent, [*cells[:_HEIGHTS], "", *cells[_HEIGHTS:]])
        item.setToolTip(len(cells), f"<p>{escape(cells[-1])}</p>" * bool(cells[-1]))
        doubted = any(warning.code != NOTE for warning in entry.warnings)
        if doubted or entry.status in (Status.SKIPPED, Status.FAILED):
            item.setIcon(1, QgsApplication.getThemeIcon("/mIconWarning.svg"))
        return item

    def _run(self) -> None:
        rasters: dict[bool, list[str]] = {True: [], False: []}
        for index, step in enumerate(self._steps):
            is_terrain = self.plan.topLevelItem(index).checkState(_HEIGHTS) == _CHECKED
            if is_terrain != step.is_terrain:
                rasters[is_terrain].append(step.file.name.replace(";", "?"))
        path = QgsProcessingUtils.generateTempFilename("datumfit.json")
        write_parameters(path, self._parameters)
        values = {
            "INPUT": self.input_box.text().strip(),
            "PARAMETERS": path,
            "INVERSE": self.inverse_box.isChecked(),
            "EPOCH": self._epoch,
            "TERRAIN": ";".join(rasters[True]),
            "IMAGES": ";".join(rasters[False]),
            "OUTPUT": self.folder_box.filePath(),
        }
        algorithm, context, log = TransformJob(), QgsProcessingContext(), Log()
        algorithm.initAlgorithm()
        task = QgsProcessingAlgRunnerTask(algorithm, values, context, log)

        def finish(succeeded: bool, _: object) -> None:
            if self._end(log):
                said = tr("Done. Warnings in the account: {0}.", len(log.warnings))
                if log.isCanceled():
                    said = tr("Cancelled. What is done stays, and Run carries on from there.")
                elif not succeeded:
                    said = next(reversed(log.errors), "")
                self.said.setText(said)
                self._show_state()

        task.executed.connect(finish)
        task.progressChanged.connect(lambda percent: self.progress.setValue(int(percent)))
        self._start(_Work(task, log, (algorithm, context)))

    def _start(self, work: _Work) -> None:
        self._work = work
        QgsApplication.taskManager().addTask(work.task)
        self._show_state()

    def _end(self, feedback: QgsProcessingFeedback) -> bool:
        """Whether that work was still wanted."""
        if sip.isdeleted(self) or self._work is None or self._work.feedback is not feedback:
            return False
        self._ended, self._work = [self._work], None
        self.progress.reset()
        return True

    def _show_state(self) -> None:
        folder = self.folder_box.filePath()
        self.run_button.setEnabled(bool(self._steps and folder) and not self.busy)
        self.cancel_button.setEnabled(self.busy)
        self.page_button.setEnabled(bool(folder) and Path(folder, PAGE).is_file() and not self.busy)
        for box in (self.input_box, self.inverse_box, self.epoch_box):
            box.setEnabled(not self.busy)

    def _open_page(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(Path(self.folder_box.filePath(), PAGE))))

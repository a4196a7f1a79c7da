"""Transforming layers one after another in the background, through the Processing algorithms."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProject,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...algorithms.base import Algorithm
from ...algorithms.transformdrawing import TransformDrawing
from ...algorithms.transformmodel import TransformModel
from ...algorithms.transformpointcloud import TransformPointCloud
from ...algorithms.transformpoints import TransformPoints
from ...algorithms.transformraster import TransformRaster
from ...algorithms.transformvector import TransformVector
from ...core.parameters import Parameters
from ...formats.parameter_file import write_parameters
from ...i18n import tr
from ...layers.crs.systems import Crs
from ...solver.errors import NOTE
from .movable import Movable
from .outputs import destination, load

_ALGORITHMS = {
    "vector": TransformVector,
    "raster": TransformRaster,
    "cloud": TransformPointCloud,
    "model": TransformModel,
    "drawing": TransformDrawing,
    "points": TransformPoints,
}


@dataclass
class Job:
    """`values` are further inputs of the algorithm, and `crs` is where the data is bound."""

    data: Movable
    values: dict[str, Any]
    crs: Crs


class Log(QgsProcessingFeedback):
    """Keeps what an algorithm says."""

    def __init__(self) -> None:
        super().__init__()
        self.warnings: list[str] = []
        self.errors: list[str] = []
        self.notes: list[str] = []

    def pushInfo(self, text: str) -> None:
        if text.startswith(f"[{NOTE}]"):
            self.notes.append(text.partition(" ")[2])

    def pushWarning(self, text: str) -> None:
        self.warnings.append(re.sub(r"^\[[\w-]+] ", "", text))

    def reportError(self, text: str, fatal: bool = False) -> None:
        self.errors.append(text)


@dataclass(frozen=True)
class _Run:
    """A job under way, with all that its task points to."""

    job: Job
    task: QgsProcessingAlgRunnerTask
    log: Log
    context: QgsProcessingContext
    algorithm: Algorithm


class Jobs(QObject):
    """`reported` carries a layer's name, what became of it, and the warnings."""

    progressed = pyqtSignal(int)
    reported = pyqtSignal(str, str, list)
    ended = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._waiting: list[Job] = []
        self._running: _Run | None = None
        self._finished: _Run | None = None  # kept until QGIS has deleted its task
        self._total, self._folder, self._parameters = 0, "", ""
        QgsProject.instance().layersWillBeRemoved.connect(self._let_go)

    @property
    def busy(self) -> bool:
        """Whether a layer is being transformed."""
        return self._running is not None

    def start(self, jobs: Sequence[Job], parameters: Parameters, folder: str) -> None:
        """Write into the folder, or with none to temporary layers and files."""
        self._parameters = QgsProcessingUtils.generateTempFilename("datumfit.json")
        write_parameters(self._parameters, parameters)
        self._waiting, self._total, self._folder = list(jobs), len(jobs), folder
        self._next()

    def cancel(self, wait: bool = False) -> None:
        """Stop the layer that is under way, and start no other."""
        self._waiting.clear()
        if self._running is not None and not sip.isdeleted(self._running.task):
            task = self._running.task
            task.cancel()
            if wait:
                task.waitForFinished()

    def _let_go(self, removed: list[str]) -> None:
        self._waiting = [job for job in self._waiting if job.data.layer_id not in removed]
        if self._running is not None and self._running.job.data.layer_id in removed:
            waiting = self._waiting[:]
            self.cancel(wait=True)  # the task reads from that layer
            self._waiting = waiting

    def _next(self) -> None:
        if not self._waiting:
            self.ended.emit()
            return
        job = self._waiting.pop(0)
        data, log, context = job.data, Log(), QgsProcessingContext()
        context.setProject(QgsProject.instance())
        output = destination(data, self._folder)
        values = {"PARAMETERS": self._parameters, "OUTPUT": output, **job.values}
        values["INPUT"] = data.layer_id if data.kind in ("vector", "raster") else data.path
        algorithm = _ALGORITHMS[data.kind]()
        algorithm.initAlgorithm()
        task = QgsProcessingAlgRunnerTask(algorithm, values, context, log)
        self._running = _Run(job, task, log, context, algorithm)
        task.executed.connect(self._finish)
        task.progressChanged.connect(self._show_progress)
        QgsApplication.taskManager().addTask(task)

    def _show_progress(self, percent: float) -> None:
        before = self._total - len(self._waiting) - 1
        self.progressed.emit(int((100 * before + percent) / self._total))

    def _finish(self, succeeded: bool, results: dict[str, Any]) -> None:
        if self._running is None:
            return
        run = self._finished = self._running
        job, log, self._running = run.job, run.log, None
        if succeeded and results.get("OUTPUT"):
            said = load(job.data, results["OUTPUT"], run.context, job.crs, not self._folder)
            said = " ".join([*log.notes, said])
        else:
            errors = " ".join(text.strip().splitlines()[-1] for text in log.errors if text.strip())
            said = tr("Cancelled. Nothing was written.") if log.isCanceled() else errors
        self.reported.emit(job.data.name, said, log.warnings if succeeded else [])
        self._next()

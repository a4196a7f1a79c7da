"""datumfit:transformjob"""

from __future__ import annotations

import os
import shutil
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingMultiStepFeedback,
    QgsProcessingOutputHtml,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterString,
)

from ..core.checksum import checksum
from ..core.stored_warnings import read_warnings
from ..i18n import tr
from ..layers.features import progress_of, stop_if_cancelled
from ..layers.job.choices import Choices
from ..layers.job.files import Kind, job_files
from ..layers.job.items import Entry, Status
from ..layers.job.ledger import OWN_FILES, PAGE, Ledger, Record, entry_record
from ..layers.job.page import job_html, rows, space, totals
from ..layers.job.plan import plan_job
from ..layers.job.step import Step, failed
from ..layers.raster.move import RESAMPLINGS
from ..solver import DatumFitError, FitWarning
from ..solver.errors import NOTE, name_some
from ..solver.messages import put, say, say_count, sentences
from .base import Values, or_any_file
from .job_steps import Worker
from .moving import MovingAlgorithm


class _Quiet(QgsProcessingMultiStepFeedback):
    """Passes on progress and cancelling. A file's log goes into the job's account."""

    def pushInfo(self, text: str) -> None:
        return

    def pushWarning(self, text: str) -> None:
        return


class TransformJob(MovingAlgorithm):
    """Moves a GeoPackage, a project or a folder tree with a parameter file."""

    id_ = "transformjob"
    title = say("Transform whole job")
    help_text = say(
        "Moves a GeoPackage, a QGIS project or a folder tree into a new folder, with the same "
        "relative names. Tables, side files and data that is in the target's CRS come along "
        "unchanged.\n"
        "The log opens with the plan. Afterwards datumfit-job.json and a page beside it account "
        "for every input.\n"
        "One bad file does not stop the rest, and the run then ends as failed. After an "
        "interruption, run it again with the same values, and it carries on."
    )

    def initAlgorithm(self, config: Values | None = None) -> None:
        label, kinds = tr("GeoPackage, project or folder"), "GeoPackage, QGIS (*.gpkg *.qgs *.qgz)"
        self.add(QgsProcessingParameterFile("INPUT", label, fileFilter=or_any_file(kinds)))
        self.add_parameter_file()
        self.add_inverse()
        self.add_epoch()
        label = tr("Only show the plan")
        self.add(QgsProcessingParameterBoolean("PLAN_ONLY", label, False, True))
        for name, label in (
            ("TERRAIN", tr("Rasters that are terrain models, such as dem/*.tif;site.tif")),
            ("IMAGES", tr("Rasters that are images, whose values stay")),
        ):
            self.add(QgsProcessingParameterString(name, label, optional=True), advanced=True)
        label = tr("Resampling, where it is warped")
        self.add_choice("RESAMPLING", label, RESAMPLINGS, advanced=True, optional=True)
        self.add(QgsProcessingParameterFolderDestination("OUTPUT", tr("New folder")))
        self.addOutput(QgsProcessingOutputHtml("REPORT", tr("Account of the job")))

    def process(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        source = Path(os.path.abspath(self.parameterAsFile(parameters, "INPUT", context)))
        folder = Path(os.path.abspath(self.parameterAsFileOutput(parameters, "OUTPUT", context)))
        if source.resolve() in (folder.resolve(), *folder.resolve().parents):
            raise DatumFitError(
                say("The new folder lies inside the input, which is never changed. Choose another.")
            )
        choices = self._choices(parameters, context)
        shared = {
            "PARAMETERS": self.parameterAsFile(parameters, "PARAMETERS", context),
            "INVERSE": choices.inverse,
            "EPOCH": choices.epoch,
            "RESAMPLING": self.parameterAsEnum(parameters, "RESAMPLING", context),
        }
        job = {key.lower(): value for key, value in shared.items()}
        job.update(input=source.name, parameters=checksum(Path(shared["PARAMETERS"])))
        ledger = Ledger(folder, job, partial(stop_if_cancelled, feedback))
        steps, others = planned(source, choices, feedback)
        self._show_plan(steps, others, choices, feedback)
        if self.parameterAsBoolean(parameters, "PLAN_ONLY", context):
            return {"OUTPUT": str(folder)}
        _refuse_clash(steps, folder)
        _refuse_full_disk([step for step in steps if not ledger.done(step)], folder)
        try:
            ledger.open()
        except OSError as error:
            said = say("Cannot write {0}: {1}. Choose another folder.", folder, error.strerror)
            raise DatumFitError(said) from None
        ended, records = self._run(steps, Worker(folder, choices, shared), ledger, feedback)
        way = choices.parameters.reversed() if choices.inverse else choices.parameters
        orphans = ledger.orphans(steps)
        records += [*orphans, *({**entry_record(entry), "kind": "layer"} for entry in others)]
        others += [Entry(each["path"], Status(each["status"]), each["reason"]) for each in orphans]
        ledger.close(records, job_html(source.name, way, ended, others))
        feedback.pushInfo(tr(totals([*(step.entry for step in ended), *others])))
        bad = [step.file.name for step in ended if step.entry.status is Status.FAILED]
        if bad:
            said = say_count(
                "{0} file could not be moved: {1}.",
                "{0} files could not be moved: {1}.",
                len(bad),
                name_some(bad),
            )
            remedy = say("The rest is done. See {0}, mend them, and run again.", folder / PAGE)
            raise DatumFitError(sentences(said, remedy))
        return {"OUTPUT": str(folder), "REPORT": str(folder / PAGE)}

    def _choices(self, parameters: Values, context: QgsProcessingContext) -> Choices:
        terrain, images = (
            [part.strip() for part in self.parameterAsString(parameters, name, context).split(";")]
            for name in ("TERRAIN", "IMAGES")
        )
        return Choices(
            self.parameter_file(parameters, context),
            self.parameterAsBoolean(parameters, "INVERSE", context),
            self.optional_number(parameters, "EPOCH", context),
            terrain,
            images,
        )

    def _show_plan(
        self,
        steps: Sequence[Step],
        others: Sequence[Entry],
        choices: Choices,
        feedback: QgsProcessingFeedback,
    ) -> None:
        feedback.pushInfo(tr("The plan:"))
        for name, *cells in rows(steps, others, choices.parameters.unit):
            feedback.pushInfo(f"{name}: {'; '.join(filter(None, cells))}")
        feedback.pushInfo(
            tr("It needs about {0} of disk space.", space(sum(s.size for s in steps)))
        )
        self.warn(feedback, choices.parameters.warnings)

    def _run(
        self, steps: Sequence[Step], worker: Worker, ledger: Ledger, feedback: QgsProcessingFeedback
    ) -> tuple[list[Step], list[Record]]:
        ended: list[Step] = []
        records, quiet = [], _Quiet(max(len(steps), 1), feedback)
        for index, step in enumerate(steps):
            quiet.setCurrentStep(index)
            stop_if_cancelled(feedback)
            # A project is written anew, since what it can point to may have changed.
            record = None if step.file.kind is Kind.PROJECT else ledger.done(step)
            if record is not None:
                said = (*read_warnings(record, "notes"), *read_warnings(record, "warnings"))
                planned_too = [w for w in step.entry.warnings if w in said]  # with their details
                said = tuple(dict.fromkeys([*planned_too, *said]))
                step = replace(step, entry=replace(step.entry, warnings=said))
            else:
                step, record = _redone(step, ended, worker, ledger, quiet)
            self._tell(step, feedback)
            ended.append(step)
            records.append(record)
        return ended, records

    def _tell(self, step: Step, feedback: QgsProcessingFeedback) -> None:
        name = step.file.name
        if step.entry.status is Status.FAILED:
            feedback.reportError(f"{name}: {self.shown(step.entry.reason)}")
        elif step.entry.status is Status.SKIPPED:
            self.warn(feedback, [FitWarning("skipped", put("{0}: {1}", name, step.entry.reason))])
        for entry in (step.entry, *step.tables):
            doubts = (warning for warning in entry.warnings if warning.code != NOTE)
            for warning in doubts:
                feedback.pushWarning(
                    f"[{warning.code}] {entry.name}: {self.shown(warning.message)}"
                )


def planned(
    source: Path, choices: Choices, feedback: QgsProcessingFeedback
) -> tuple[list[Step], list[Entry]]:
    """The steps of a job, and its projects' layers that are no files."""
    files, others = job_files(source)
    files = [file for file in files if file.name not in OWN_FILES]  # of the job that made these
    return plan_job(files, choices, progress_of(feedback, 0, 0)), others


def _redone(
    step: Step, before: list[Step], worker: Worker, ledger: Ledger, feedback: QgsProcessingFeedback
) -> tuple[Step, Record]:
    ended, outputs, doubts = step, list[Path](), []
    try:
        doubts = ledger.discard(step)
        if step.entry.status in (Status.MOVED, Status.COPIED):
            ended, outputs = worker.carry_out(step, before, feedback)
    except Exception as error:
        stop_if_cancelled(feedback)
        ended = failed(step, error)
    ended = replace(ended, entry=replace(ended.entry, warnings=(*ended.entry.warnings, *doubts)))
    return ended, ledger.note(step, ended, outputs)


def _refuse_clash(steps: Sequence[Step], folder: Path) -> None:
    root = folder.resolve()
    for step in steps:
        if root in step.file.path.resolve().parents:
            raise DatumFitError(
                say("The new folder holds the input {0}. Choose another folder.", step.file.name)
            )


def _refuse_full_disk(steps: Sequence[Step], folder: Path) -> None:
    """Only where even the inputs' own size would not fit, since the rest is a guess."""
    free = shutil.disk_usage(next(filter(Path.exists, (folder, *folder.parents)))).free
    if free < sum(min(step.size, step.file.path.stat().st_size) for step in steps if step.size):
        needed = space(sum(step.size for step in steps))
        raise DatumFitError(
            say(
                "The job needs about {0}, and that disk has {1} free. Make room.",
                needed,
                space(free),
            )
        )

"""Carrying out one step of a whole job, by the algorithm that moves that kind of data."""

from __future__ import annotations

import shutil
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
)

from ..formats.atomic import staged
from ..layers.crs.systems import Crs, crs_of
from ..layers.job.choices import Choices
from ..layers.job.files import ATTRIBUTE_TABLE, File, Kind
from ..layers.job.geopackage import move_geopackage
from ..layers.job.items import Status
from ..layers.job.plan import of_tables
from ..layers.job.plan_vectors import opened_layer, shapefile_encoding
from ..layers.job.project import write_project
from ..layers.job.step import Step
from ..solver import FitWarning
from .base import Values
from .moving import MovingAlgorithm
from .transformdrawing import TransformDrawing
from .transformmodel import TransformModel
from .transformpointcloud import TransformPointCloud
from .transformpoints import TransformPoints
from .transformraster import TransformRaster
from .transformvector import TransformVector

_MOVERS: dict[Kind, type[MovingAlgorithm]] = {
    Kind.VECTOR: TransformVector,
    Kind.RASTER: TransformRaster,
    Kind.CLOUD: TransformPointCloud,
    Kind.MODEL: TransformModel,
    Kind.DRAWING: TransformDrawing,
    Kind.LIST: TransformPoints,
}


class Worker:
    """`shared` are the inputs that every algorithm gets."""

    def __init__(self, folder: Path, choices: Choices, shared: Values) -> None:
        self._folder, self._choices, self._shared = folder, choices, shared

    def carry_out(
        self, step: Step, before: Sequence[Step], feedback: QgsProcessingFeedback
    ) -> tuple[Step, list[Path]]:
        """The step as it ended, and the files that it wrote. A failure leaves none."""
        output, file = self._folder / step.output, step.file
        output.parent.mkdir(parents=True, exist_ok=True)
        if file.kind is Kind.PROJECT:  # whose paths are relative to its final place
            storage = [output.with_name(part.name) for part in file.parts_ending(".qgd")]
            return self._project(step, output, before), [output, *storage]
        with staged(output) as draft:
            if step.entry.status is Status.COPIED:
                for path in (*file.parts, file.path):
                    shutil.copyfile(path, draft.with_name(path.name))
            elif file.kind is Kind.GEOPACKAGE:
                gate = self._choices.gate
                tables = move_geopackage(file.path, draft, gate, file.uses, feedback, step.plan)
                step = replace(step, entry=of_tables(file.name, tables), tables=tuple(tables))
            else:
                heard = self._move(step, draft, feedback)
                step = replace(step, entry=replace(step.entry, warnings=heard))
                self._renew_parts(file, draft)
            written = [output.with_name(path.name) for path in sorted(draft.parent.iterdir())]
        return step, written

    def _renew_parts(self, file: File, draft: Path) -> None:
        """Those that the algorithm did not write, and that the moved file needs."""
        for part in file.parts:
            ending, whole = (
                part.name.removeprefix(n).lower() for n in (file.path.stem, file.path.name)
            )
            if ending in (".qml", ".qmd"):
                copy = draft.with_suffix(ending)
            elif whole in (".xml", *ATTRIBUTE_TABLE):
                copy = Path(f"{draft}{whole}")
            else:
                continue
            if not copy.exists():
                shutil.copyfile(part, copy)
        if shapefile_encoding(file) and not file.parts_ending(".cpg"):
            draft.with_suffix(".cpg").unlink(missing_ok=True)  # so that it is read as before
        if file.kind not in (Kind.VECTOR, Kind.RASTER):
            sides = self._choices.parameters.target, self._choices.parameters.source
            for part in file.parts_ending(".prj"):
                if wkt := crs_of(sides[self._choices.inverse]).toWkt(Crs.WktVariant.WKT1_ESRI):
                    draft.with_name(part.name).write_text(wkt, encoding="utf-8")

    def _move(
        self, step: Step, output: Path, feedback: QgsProcessingFeedback
    ) -> tuple[FitWarning, ...]:
        file, context = step.file, QgsProcessingContext()
        values = {**self._shared, "INPUT": str(file.path), "OUTPUT": str(output)}
        algorithm = _MOVERS[file.kind]()
        algorithm.initAlgorithm()
        algorithm.known = self._choices.parameters
        with ExitStack() as stack:
            if isinstance(algorithm, TransformVector):
                values["INPUT"] = stack.enter_context(opened_layer(step))
                algorithm.styles = [use.style for use in file.uses if use.style]
            elif isinstance(algorithm, TransformRaster):
                algorithm.raster = values.pop("INPUT"), step.crs
                values["ELEVATION"] = step.is_terrain
            elif file.kind is not Kind.DRAWING:
                values.update(CRS=step.crs, COLUMNS=",".join(step.columns))
            algorithm.read_layers(values, context)
            for source in algorithm.layers.values():
                stack.callback(source.close)
            algorithm.process(values, context, feedback)
        own = (w for w in algorithm.heard if w not in self._choices.parameters.warnings)
        return tuple(own)

    def _project(self, step: Step, output: Path, before: Sequence[Step]) -> Step:
        kept = [each for each in before if each.entry.status in (Status.MOVED, Status.COPIED)]
        places = {each.file.path: self._folder / each.output for each in kept}
        moved = {
            (each.file.path, table.name if each.file.kind is Kind.GEOPACKAGE else "")
            for each in kept
            for table in (each.tables if each.file.kind is Kind.GEOPACKAGE else [each.entry])
            if table.status is Status.MOVED
        }
        heard = write_project(step.file.path, output, places, moved, self._choices.gate)
        return replace(step, entry=replace(step.entry, warnings=tuple(heard)))

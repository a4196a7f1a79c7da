"""What will happen to each file of a job, found out before anything is written."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import PurePosixPath

import numpy as np

from ...core.crs.account import Account
from ...core.crs.system import read_system
from ...formats.drawing.dxf import check_drawing
from ...formats.drawing.placement import refuse_unsuited
from ...formats.kinds import Content, format_for
from ...formats.unmovable import first_bytes, why_unmovable
from ...solver.messages import say
from ..crs.systems import Crs, from_wkt, system_of
from ..gdal_calls import quiet
from .choices import Choices
from .files import File, Kind
from .geopackage import plan_geopackage
from .items import Entry, Status
from .plan_lists import plan_list
from .plan_rasters import as_mosaics, plan_raster, with_whole_mosaics
from .plan_vectors import plan_vector
from .step import Step, ended, failed, moved, unmoved

_PRJ = 1 << 16  # bytes


def plan_job(
    files: Sequence[File], choices: Choices, progress: Callable[[float], None]
) -> list[Step]:
    """A step for each file. One that cannot be moved is planned to fail, with the cause."""
    steps = []
    for index, file in enumerate(files):
        check = partial(progress, index / len(files))
        check()
        size = sum(path.stat().st_size for path in (file.path, *file.parts) if path.is_file())
        crs = next((use.crs for use in file.uses if use.crs.isValid()), None) or _prj(file)
        step = Step(file, Entry(file.name, Status.COPIED), file.name, size, crs)
        try:
            with quiet():
                steps.append(_planned(step, choices, check))
        except Exception as error:
            check()
            steps.append(replace(failed(step, error), size=0))
    steps = list(as_mosaics(list(with_whole_mosaics(steps)), choices))
    return list(_with_free_names(steps))


def _prj(file: File) -> Crs:
    """GDAL reads that of a layer or a raster."""
    found = [] if file.kind in (Kind.VECTOR, Kind.RASTER) else file.parts_ending(".prj")
    system = read_system(first_bytes(found[0], _PRJ).decode("utf-8", "replace")) if found else None
    return from_wkt(system.wkt if system else "")


def _planned(step: Step, choices: Choices, check: Callable[[], None]) -> Step:
    file, path = step.file, str(step.file.path)
    if file.kind is Kind.UNMOVABLE:
        return ended(step, Status.SKIPPED, why_unmovable(path))
    if not file.path.is_file():
        return ended(step, Status.SKIPPED, say("It is no ordinary file, but a link or a device."))
    if file.kind is Kind.GEOPACKAGE:
        plan = plan_geopackage(file.path, choices.gate, file.uses, check)
        return replace(
            step, entry=of_tables(file.name, plan.entries), tables=plan.entries, plan=plan
        )
    if file.kind is Kind.VECTOR:
        return plan_vector(step, choices)
    if file.kind is Kind.RASTER:
        return plan_raster(step, choices)
    if file.kind is Kind.LIST:
        return plan_list(step, choices)
    if file.kind in (Kind.CLOUD, Kind.MODEL):
        account = format_for(path, Content(file.kind.value)).account(path)
        if account.system is not None:  # QGIS may have kept only part of it
            step = replace(step, crs=Crs())
        account = account.told(system_of(step.crs))
        step = moved(step, choices.gate(account), account.sample)
        is_moved = step.entry.status is Status.MOVED
        return (
            replace(step, output=re.sub(r"(?i)\.copc(?=\.laz$)", "", file.name))
            if is_moved
            else step
        )
    if file.kind is Kind.DRAWING:
        check_drawing(path)
        route = choices.gate(Account(file.path.name, has_heights=False).told(system_of(step.crs)))
        if route is not None:
            refuse_unsuited(route)
        return moved(step, route, np.empty((0, 3)))
    if file.kind is Kind.PROJECT:
        return replace(step, entry=Entry(file.name, Status.MOVED))
    return unmoved(step, choices, say("It holds no coordinates that DatumFit knows."))


def of_tables(name: str, tables: Sequence[Entry]) -> Entry:
    """What becomes of a file, given what becomes of its tables."""
    failed = next((table for table in tables if table.status is Status.FAILED), None)
    if failed:
        return Entry(name, Status.FAILED, say("In the table {0}: {1}", failed.name, failed.reason))
    if any(table.status is Status.MOVED for table in tables):
        return Entry(name, Status.MOVED, count=sum(table.count or 0 for table in tables))
    return Entry(name, Status.COPIED, say("None of its tables needs moving."))


def _with_free_names(steps: Sequence[Step]) -> Iterator[Step]:
    """A file whose suffix changes keeps the old one in its name, where another has the new."""
    taken = {step.file.name.lower() for step in steps}
    for step in steps:
        if step.output.lower() != step.file.name.lower():
            if step.output.lower() in taken:
                step = replace(step, output=step.file.name + PurePosixPath(step.output).suffix)
            taken.add(step.output.lower())
        yield step

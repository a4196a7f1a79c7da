"""What is planned for one file of a job."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...core.route import Route
from ...solver import DatumFitError, FitWarning
from ...solver.arrays import Floats
from ...solver.messages import say
from ..crs.systems import Crs
from .choices import Choices
from .files import File
from .geopackage import Plan
from .items import Entry, Status
from .left_behind import is_placed_document, mentions, why_left_out

IN_PLACE = say("It is in the target's CRS already.")
_OLD = say(
    "It seems to hold coordinates, and they were not moved. If so, move them with Transform point "
    "list, or by hand."
)


@dataclass(frozen=True)
class Step:
    """`output` is the file's name in the new folder, and `size` about its bytes there.

    `crs` is that which a project gives it, or a .prj's or a raster's own; else an invalid one.
    `columns` are a point list's, where a project names them, and `plan` is a GeoPackage's.
    """

    file: File
    entry: Entry
    output: str
    size: int
    crs: Crs
    tables: tuple[Entry, ...] = ()
    is_terrain: bool = False
    columns: tuple[str, ...] = ()
    plan: Plan | None = None


def ended(step: Step, status: Status, reason: str) -> Step:
    """The step of a file that is not moved."""
    size = step.size * (status is Status.COPIED)
    return replace(step, entry=Entry(step.file.name, status, reason), size=size)


def failed(step: Step, error: Exception) -> Step:
    """Whatever went wrong with one file, the job goes on."""
    reason = str(error)
    if not isinstance(error, (DatumFitError, OSError)):
        reason = say("DatumFit failed on it with {0}. Please report this.", repr(error))
    return replace(step, entry=Entry(step.file.name, Status.FAILED, reason), tables=())


def moved(step: Step, route: Route | None, points: Floats, count: int | None = None) -> Step:
    """With the error to expect at these of its points. With no route, it is copied."""
    if route is None:
        return ended(step, Status.COPIED, IN_PLACE)
    points = np.where(np.isnan(points), route.height, points)
    said = *route.warnings[len(route.fitted.warnings) :], *route.outlook(points)
    return replace(step, entry=Entry(step.file.name, Status.MOVED, "", count, said))


def unmoved(step: Step, choices: Choices, reason: str, is_suspect: bool = False) -> Step:
    """Old coordinates must not pass for new: they stay out, or in doubt come with a warning."""
    if why := why_left_out(step.file.path):
        return ended(step, Status.SKIPPED, why)
    is_suspect = is_suspect or is_placed_document(step.file.path)
    if is_suspect or (choices.sites and mentions(step.file.path, choices.sites[0])):
        doubt = FitWarning("not-moved", _OLD)
        return replace(step, entry=Entry(step.file.name, Status.COPIED, warnings=(doubt,)))
    return ended(step, Status.COPIED, reason)

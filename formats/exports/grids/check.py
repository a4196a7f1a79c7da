"""Running a written grid through PROJ in both directions, and saying what it holds."""

from __future__ import annotations

import atexit
import shutil
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ....core.chain.text import inverted, join
from ....core.proj import proj
from ....solver import DatumFitError, FitWarning
from ....solver.arrays import Floats
from ....solver.messages import Length, joined, say, sentences
from ..draft import Attachment, Draft
from ..trial import TOLERANCE, UNUSABLE
from .sampling import NoPlace, Sampling, worst_rms

_UNCHANGED = 1e-4  # metres of height
_IN_QGIS = say(
    "In QGIS, give its pipeline to Reproject Layer as the coordinate operation (OPERATION), or "
    "let Reproject in This Project set the transformation up."
)
_NOT_IN_QGIS = say(
    "Run its pipeline with PROJ's cct. QGIS reprojects only between two different CRSs on the "
    "Earth, so there transform the layer with DatumFit."
)


@dataclass(frozen=True, eq=False)
class Written:
    """A file, places all over its area, its size in words, and what to do if it is too coarse."""

    file: Attachment
    probes: Floats
    summary: str
    remedy: str


def checked(sampling: Sampling, write: Callable[[Sampling], Written], no_heights: str) -> Draft:
    """The file, with heights where they change, unless `no_heights` says why it cannot be."""
    change = sampling.height_change
    if change > _UNCHANGED and not no_heights:
        try:
            return _draft(replace(sampling, heights=True), write, say("It moves heights too."))
        except NoPlace:
            no_heights = say("The geoid does not cover the file's whole area.")
    if change <= _UNCHANGED:
        return _draft(sampling.without_geoid(), write, say("It keeps heights, as the fit does."))
    draft = _draft(sampling.without_geoid(), write, say("It moves positions alone."))
    sides = sampling.parameters.source, sampling.parameters.target
    geoids = joined(", ", (side.geoid.grid.path.name for side in sides if side.geoid))
    passed = (
        say(
            "Heights pass through this file unchanged, while the transformation with the geoid "
            "{0} changes the control's by up to {1}.",
            geoids,
            Length(change),
        )
        if geoids
        else say(
            "Heights pass through this file unchanged, while the transformation changes the "
            "control's by up to {0}.",
            Length(change),
        )
    )
    message = sentences(passed, no_heights)
    return replace(draft, notes=(FitWarning("heights", message), *draft.notes))


def _draft(sampling: Sampling, write: Callable[[Sampling], Written], heights: str) -> Draft:
    written, control = write(sampling), sampling.some_control
    site = np.vstack([control, sampling.level(sampling.probes(1))])
    points = np.vstack([site, sampling.level(written.probes)])
    found, back = _there_and_back(written.file, sampling.start.chain.undo(points), len(site))
    if not np.isfinite(found).all():
        raise DatumFitError(
            say(
                "Run through PROJ, the file fails on part of its area, so it cannot serve. Check "
                "the CRSs, or export another form."
            )
        )
    misses = sampling.misses(sampling.end.chain.apply(found), sampling.way.apply(points))
    at_height, level = np.split(misses, [len(control)])
    rms = worst_rms(level, len(control))
    astray = sampling.start.misses(sampling.start.chain.apply(back), site).max(axis=1)
    notes = (
        *_coarseness(sampling, level, rms, written.remedy),
        *_tilt(sampling, at_height, level),
        *_way_back(astray, len(control)),
    )
    cost = (
        say("Sampling costs {0:.2f} mm RMS in plan and {1:.2f} mm in height.", *1000 * rms)
        if sampling.heights
        else say("Sampling costs {0:.2f} mm RMS in plan.", 1000 * rms[0])
    )
    source, target = sampling.parameters.source, sampling.parameters.target
    reprojects = source.kind.on_earth and target.kind.on_earth
    use = _IN_QGIS if reprojects and not source.system.same_as(target.system) else _NOT_IN_QGIS
    advice = sentences(cost, written.summary, heights, say("Points outside its area fail."), use)
    mismatch = float(np.linalg.norm(misses, axis=1).max())
    return Draft(written.file.text, mismatch, notes, advice, judged=True, file=written.file)


def _coarseness(
    sampling: Sampling, misses: Floats, rms: Floats, remedy: str
) -> Iterator[FitWarning]:
    largest = misses.max(axis=0)
    excess = np.maximum(rms / sampling.allowed, largest / np.maximum(sampling.errors, TOLERANCE))
    part = int(excess.argmax())
    if not excess[part] <= 1:
        sizes = [Length(each[part], ".4f") for each in (rms, largest, sampling.allowed)]
        missed = (
            say(
                "Within its limits the file misses in plan by {0} RMS and up to {1}, where {2} "
                "was the aim.",
                *sizes,
            ),
            say(
                "Within its limits the file misses in height by {0} RMS and up to {1}, where {2} "
                "was the aim.",
                *sizes,
            ),
        )
        message = sentences(missed[part], remedy)
        if not (rms <= np.maximum(sampling.errors / 2, UNUSABLE / 2)).all():
            raise DatumFitError(sentences(say("This form cannot serve."), message))
        yield FitWarning("export-mismatch", message)


def _tilt(sampling: Sampling, at_height: Floats, level: Floats) -> Iterator[FitWarning]:
    """The misses are the control's at its own heights, and the probes', which start with it."""
    extra = (at_height - level[: len(at_height)]).max(axis=0)
    if (extra > np.maximum(sampling.allowed, TOLERANCE)).any():
        message = say(
            "A grid cannot express a tilt or a scale of heights. This one holds at the control's "
            "mean height, {0:.1f}, and misplaces the control by up to {1}. Transform the layer, "
            "or fit the site-calibration model, to avoid that.",
            sampling.height,
            Length(at_height.max(), ".4f"),
        )
        if (extra > np.maximum(sampling.errors, UNUSABLE)).any():
            raise DatumFitError(message)
        yield FitWarning("tilt", message)


def _way_back(astray: Floats, control: int) -> Iterator[FitWarning]:
    """`astray` is how far each place returns from its start, the `control` first."""
    if astray.max() <= TOLERANCE:
        return
    failed, gap = np.isinf(astray.max()), Length(astray.max(), ".4f")
    cause = say(
        "The transformation turns too far for a grid of shifts, or its correction folds over. "
        "Export tinshift, or check the control for a wrong pair."
    )
    outcome = (
        say("Run backwards through PROJ, the file fails in places.")
        if failed
        else say("Run backwards through PROJ, the file misses by up to {0} in places.", gap)
    )
    if astray[:control].max() > UNUSABLE:
        raise DatumFitError(sentences(outcome, cause))
    yield FitWarning("export-mismatch", sentences(outcome, cause))


def _there_and_back(file: Attachment, points: Floats, count: int) -> tuple[Floats, Floats]:
    """Where the points land, and where the first `count` of them return to.

    PROJ keeps a file open, so each has a new name, and on Windows it goes at the exit.
    """
    try:
        folder = tempfile.mkdtemp(prefix="datumfit-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        try:
            path = Path(folder, file.name)
            path.write_bytes(file.content)
            steps = file.steps(path.as_posix())
            found = proj().run(join(steps), points)
            return found, proj().run(join(inverted(steps)), found[:count])
        finally:
            shutil.rmtree(folder, ignore_errors=True)
    except OSError as error:
        raise DatumFitError(
            say(
                "Cannot check the file in the temporary folder: {0}. Free some space there.",
                error.strerror or error,
            )
        ) from error

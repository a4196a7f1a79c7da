"""Running a written grid through PROJ, and saying what it holds."""

from __future__ import annotations

import atexit
import shutil
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ....core.proj import proj
from ....solver import DatumFitError, FitWarning
from ....solver.arrays import Floats
from ..draft import Attachment, Draft
from ..trial import TOLERANCE, UNUSABLE
from .sampling import NoPlace, Sampling

_UNCHANGED = 1e-4  # metres of height
_IN_QGIS = (
    "To use it in QGIS, choose Reproject in This Project, or give the pipeline as the coordinate "
    "operation of Reproject Layer. Data outside the file's area is not moved."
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
            return _draft(replace(sampling, heights=True), write, "It moves heights too.")
        except NoPlace:
            no_heights = "The geoid does not cover the file's whole area."
    if change <= _UNCHANGED:
        return _draft(sampling.without_geoid(), write, "It keeps heights, as the fit does.")
    draft = _draft(sampling.without_geoid(), write, "It moves positions alone.")
    sides = sampling.parameters.source, sampling.parameters.target
    geoids = "".join(f" with the geoid {s.geoid.grid.path.name}" for s in sides if s.geoid)
    message = (
        f"Heights pass through this file unchanged, while the transformation{geoids} changes the "
        f"control's by up to {change:.3f} m. {no_heights}"
    )
    return replace(draft, notes=(FitWarning("heights", message), *draft.notes))


def _draft(sampling: Sampling, write: Callable[[Sampling], Written], heights: str) -> Draft:
    written, control = write(sampling), sampling.some_control
    level = sampling.level(np.vstack([sampling.probes(1), written.probes]))
    points = np.vstack([control, level])
    found = sampling.end.chain.apply(_run(written.file, sampling.start.chain.undo(points)))
    misses = sampling.misses(found, sampling.way.apply(points))
    notes = tuple(_doubts(sampling, misses[: len(control)], misses[len(control) :], written))
    advice = f"{written.summary} {heights} {_IN_QGIS}"
    mismatch = float(np.linalg.norm(misses, axis=1).max())
    return Draft(written.file.text, mismatch, notes, advice, judged=True, file=written.file)


def _doubts(
    sampling: Sampling, at_height: Floats, level: Floats, written: Written
) -> Iterator[FitWarning]:
    """The misses are the control's at its own heights, and the probes', which start with it."""
    usable, allowed = np.maximum(sampling.errors, UNUSABLE), np.maximum(sampling.allowed, TOLERANCE)
    if not np.isfinite(level).all():
        raise DatumFitError(
            "Run through PROJ, the file fails on part of its area, so it cannot serve. Check the "
            "CRSs, or export another form."
        )
    rms = np.sqrt(np.mean(level**2, axis=0))
    if (level.max(axis=0) > allowed).any():
        message = (
            f"Within its limits the file misses by up to {1000 * level.max():.1f} mm, and by "
            f"{1000 * rms.max():.1f} mm RMS, where {1000 * sampling.allowed[0]:.1f} mm in plan "
            f"was the aim. {written.remedy}"
        )
        if (rms > usable / 2).any():
            raise DatumFitError(f"This form cannot serve. {message}")
        yield FitWarning("export-mismatch", message)
    extra = at_height.max(axis=0) - level[: len(at_height)].max(axis=0)
    if ((at_height.max(axis=0) > allowed) & (extra > _UNCHANGED)).any():
        message = (
            "A grid cannot express a tilt or a scale of heights, so this one holds at the "
            f"control's mean height, {sampling.height:.1f}, and misplaces the control by up to "
            f"{1000 * at_height.max():.1f} mm. Transform the layer, or fit the site-calibration "
            "model, to avoid that."
        )
        if (extra > usable).any():
            raise DatumFitError(message)
        yield FitWarning("tilt", message)


def _run(file: Attachment, points: Floats) -> Floats:
    """PROJ keeps a file open, so each has a new name, and on Windows it goes at the exit."""
    try:
        folder = tempfile.mkdtemp(prefix="datumfit-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        try:
            path = Path(folder, file.name)
            path.write_bytes(file.content)
            return proj().run(file.pipeline(path.as_posix()), points)
        finally:
            shutil.rmtree(folder, ignore_errors=True)
    except OSError as error:
        raise DatumFitError(
            f"Cannot check the file in the temporary folder: {error.strerror or error}. Free "
            "some space there."
        ) from error

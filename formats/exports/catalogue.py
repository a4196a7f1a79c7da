"""Every export, each run back through PROJ."""

from __future__ import annotations

import math
import os
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Callable, NamedTuple

from ...core.parameters import Parameters
from ...core.route import at_epoch
from ...solver import Convention, DatumFitError, FitWarning
from ...solver.errors import all_in_unit
from ...solver.geometry.forms import Form
from ...solver.messages import Length, in_unit, put, say, sentences
from ..atomic import staged
from . import crs as export_crs
from . import helmert as export_helmert
from . import operations as export_operations
from .calibration import calibration
from .carlson import carlson_loc
from .draft import Attachment, Draft
from .grids.geotiff import geotiff_grid
from .grids.ntv2 import ntv2
from .grids.tinshift import tinshift
from .pdal import pdal_pipeline
from .postgis import postgis_sql
from .rates import timed_pipeline
from .site_crs import site_crs
from .trial import TOLERANCE, UNUSABLE, Trial


def _of_the_model(write: Callable[[Trial], Draft]) -> Callable[[Trial], Draft]:
    """An export that holds the model alone, and says what else the transformation has."""

    def bare(trial: Trial) -> Draft:
        draft = write(trial.bare)
        said = sentences(trial.left_out, *(note.message for note in draft.notes))
        return replace(draft, notes=(FitWarning("heights", said),) * bool(said))

    return bare


# Saved models store a position, so entries are only ever appended.
FORMATS: dict[str, Callable[[Trial], Draft]] = {
    "proj": export_operations.proj_pipeline,
    "wkt": export_operations.wkt_operation,
    "towgs84": _of_the_model(export_crs.towgs84),
    "boundcrs": _of_the_model(export_crs.bound_crs),
    **{
        f"{convention}{suffix}": _of_the_model(
            partial(export_helmert.seven_parameters, convention=convention, form=form)
        )
        for form, suffix in ((Form.EXACT, ""), (Form.SMALL_ANGLE, "-small-angle"))
        for convention in (Convention.COORDINATE_FRAME, Convention.POSITION_VECTOR)
    },
    "molodensky-badekas": _of_the_model(export_helmert.molodensky_badekas),
    "matrix": _of_the_model(export_helmert.matrix),
    "ogr2ogr": export_operations.ogr2ogr,
    "gdalwarp": export_operations.gdalwarp,
    "ntv2": ntv2,
    "geotiff-grid": geotiff_grid,
    "tinshift": tinshift,
    "postgis": postgis_sql,
    "pdal": pdal_pipeline,
    "site-crs": site_crs,
    "carlson-loc": carlson_loc,
    "calibration": calibration,
}
# These are a file, and their text is only the pipeline that uses it.
GRIDS = ("ntv2", "geotiff-grid", "tinshift")
_MISREAD = ',#;"\n\r'  # by PROJ in a path, even in quotes


class FileType(NamedTuple):
    """What an export is saved as."""

    title: str
    suffix: str

    @property
    def filter(self) -> str:
        """For a file dialog."""
        return put("{0} (*.{1})", self.title, self.suffix)


FILE_TYPES = {
    **dict.fromkeys(FORMATS, FileType(say("Text files"), "txt")),
    "ntv2": FileType(say("NTv2 grids"), "gsb"),
    "geotiff-grid": FileType(say("GeoTIFF grids"), "tif"),
    **dict.fromkeys(("tinshift", "pdal"), FileType(say("JSON files"), "json")),
    "postgis": FileType(say("SQL scripts"), "sql"),
    "site-crs": FileType(say("WKT files"), "wkt"),
    "carlson-loc": FileType(say("Carlson localizations"), "loc"),
}


@dataclass(frozen=True)
class Export:
    """An export's text, and the largest miss in metres when PROJ ran it. `GRIDS` have a `file`."""

    text: str
    mismatch: float
    verdict: str
    warnings: tuple[FitWarning, ...]
    file: Attachment | None = None

    def save(self, path: str | Path) -> str:
        """Write it, whole or not at all. Returns the text, which for a grid now names that file."""
        text, content = self.text, f"{self.text}\n".encode()
        if self.file:
            whole = Path(os.path.abspath(path)).as_posix()
            if set(whole) & set(_MISREAD):
                raise DatumFitError(
                    say(
                        "PROJ cannot open {0}, as the path has a comma, a semicolon, a quotation "
                        "mark or a #. Choose another name or folder.",
                        whole,
                    )
                )
            text, content = self.file.pipeline(whole), self.file.content
            if _holds(Path(path), content):  # PROJ may have it open, which on Windows locks it
                return text
        with staged(path) as draft:
            draft.write_bytes(content)
        return text


def _holds(path: Path, content: bytes) -> bool:
    with suppress(OSError):
        return path.stat().st_size == len(content) and path.read_bytes() == content
    return False


def export(
    parameters: Parameters, name: str, inverse: bool = False, *, epoch: float | None = None
) -> Export:
    """Write the parameters in one of `FORMATS`, or refuse where that form cannot serve."""
    keeps_rates = name == "proj" and epoch is None and parameters.link.drifts
    parameters = parameters if keeps_rates else at_epoch(parameters, epoch, inverse=inverse)
    trial = Trial(parameters.reversed() if inverse else parameters)
    draft = timed_pipeline(trial.parameters) if keeps_rates else FORMATS[name](trial)
    warnings, mismatch = [*parameters.warnings, *draft.notes], draft.mismatch
    if not draft.judged and not mismatch <= UNUSABLE:
        outcome = (
            say(
                "Run through PROJ, the {0} export misses by {1}, so it cannot serve.",
                name,
                Length(mismatch),
            )
            if math.isfinite(mismatch)
            else say("Run through PROJ, the {0} export fails, so it cannot serve.", name)
        )
        raise DatumFitError(sentences(outcome, say("Check the CRSs, or export another form.")))
    if not draft.judged and mismatch > TOLERANCE:
        message = say(
            "This form misses by up to {0}. The pipeline is exact.", Length(mismatch, ".4f")
        )
        warnings.append(FitWarning("export-mismatch", message))
    verdict = in_unit(sentences(_checked(parameters, draft), draft.advice), parameters.unit)
    return Export(draft.text, mismatch, verdict, all_in_unit(warnings, parameters.unit), draft.file)


def _checked(parameters: Parameters, draft: Draft) -> str:
    """Where the export was tried, and what came of it."""
    millimetres = 1000 * draft.mismatch
    if draft.file:
        return say(
            "Checked with PROJ on the control and between the nodes, in both directions: the "
            "largest mismatch is {0:.3f} mm.",
            millimetres,
        )
    if parameters.site is not None:
        return say(
            "Checked with PROJ on the control: the largest mismatch is {0:.3f} mm.", millimetres
        )
    if parameters.ground is not None:
        return say(
            "Checked with PROJ around the origin: the largest mismatch is {0:.3f} mm.", millimetres
        )
    return say(
        "Checked with PROJ on the area of use: the largest mismatch is {0:.3f} mm.", millimetres
    )


def geoid_files(parameters: Parameters) -> list[Path]:
    """Inputs too, which a grid must not be written over."""
    return [side.geoid.grid.path for side in (parameters.source, parameters.target) if side.geoid]

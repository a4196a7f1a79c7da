"""Every export, each run back through PROJ."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Callable

from ...core.parameters import Parameters
from ...core.route import at_epoch
from ...solver import Convention, DatumFitError, FitWarning
from ...solver.forms import Form
from . import crs as export_crs
from . import helmert as export_helmert
from . import operations as export_operations
from .rates import timed_pipeline
from .trial import TOLERANCE, UNUSABLE, Draft, Trial


def _of_the_model(write: Callable[[Trial], Draft]) -> Callable[[Trial], Draft]:
    """An export that holds the model alone, and says what else the transformation has."""

    def bare(trial: Trial) -> Draft:
        draft = write(trial.bare)
        return replace(draft, note=f"{trial.left_out} {draft.note}".strip())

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
}


@dataclass(frozen=True)
class Export:
    """An export's text, and the largest miss in metres when PROJ ran it."""

    text: str
    mismatch: float
    verdict: str
    warnings: tuple[FitWarning, ...]


def export(
    parameters: Parameters, name: str, inverse: bool = False, *, epoch: float | None = None
) -> Export:
    """Write the parameters in one of `FORMATS`, or refuse where that form cannot serve."""
    keeps_rates = name == "proj" and epoch is None and parameters.link.drifts
    parameters = parameters if keeps_rates else at_epoch(parameters, epoch, inverse=inverse)
    trial = Trial(parameters.reversed() if inverse else parameters)
    draft = timed_pipeline(trial.parameters) if keeps_rates else FORMATS[name](trial)
    code = "epoch" if keeps_rates else "heights"
    warnings = [*parameters.warnings, *[FitWarning(code, draft.note)] * bool(draft.note)]
    mismatch = draft.mismatch
    place = "the control" if parameters.control else "the area of use"
    if not mismatch <= UNUSABLE:
        outcome = f"misses by {mismatch:.3f} m" if math.isfinite(mismatch) else "fails"
        raise DatumFitError(
            f"Run through PROJ on {place}, the {name} export {outcome}, so it cannot serve. "
            "Check the CRSs, or export another form."
        )
    verdict = f"Checked with PROJ on {place}: the largest mismatch is {1000 * mismatch:.3f} mm."
    if mismatch > TOLERANCE:
        message = f"This form misses by up to {1000 * mismatch:.1f} mm. The pipeline is exact."
        warnings.append(FitWarning("export-mismatch", message))
    return Export(draft.text, mismatch, verdict, tuple(warnings))

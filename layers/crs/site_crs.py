"""Saving a site CRS among the user's custom CRSs."""

from __future__ import annotations

import math
from dataclasses import dataclass

from qgis.core import QgsApplication

from ...core.parameters import Parameters
from ...core.route import at_epoch
from ...formats.exports.site_crs import site_crs
from ...formats.exports.trial import Trial
from ...solver import DatumFitError, FitWarning
from ...solver.errors import all_in_unit
from ...solver.messages import in_unit, say, sentences
from .systems import Crs


@dataclass(frozen=True)
class SiteCrs:
    """A saved CRS, and its largest error in plan, in metres."""

    crs: Crs
    error: float
    verdict: str
    warnings: tuple[FitWarning, ...]


def save_site_crs(parameters: Parameters, name: str) -> SiteCrs:
    """Add a CRS for the site grid to the user's custom CRSs."""
    if not name.strip():
        raise DatumFitError(say("The CRS has no name. Give it one."))
    made = site_crs(Trial(at_epoch(parameters, None)), name)
    crs, error = Crs.fromWkt(made.text), made.mismatch
    registry = QgsApplication.coordinateReferenceSystemRegistry()
    saved = registry.addUserCrs(crs, name) if crs.isValid() and math.isfinite(error) else -1
    if saved < 0:
        raise DatumFitError(
            say("QGIS could not save the site CRS. Check that your profile is writable.")
        )
    crs = Crs(f"USER:{saved}")
    done = say(
        "Saved {0} as {1}. Assign it to the layers in the site grid. Its largest error in plan is "
        "{2:.1f} mm.",
        name,
        crs.authid(),
        1000 * error,
    )
    verdict = in_unit(sentences(done, made.advice), parameters.unit)
    return SiteCrs(
        crs, error, verdict, all_in_unit((*parameters.warnings, *made.notes), parameters.unit)
    )

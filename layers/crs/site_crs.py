"""Saving a site CRS among the user's custom CRSs."""

from __future__ import annotations

import math
from dataclasses import dataclass

from qgis.core import QgsApplication

from ...core.parameters import Parameters
from ...formats.exports.site_crs import site_crs
from ...formats.exports.trial import TOLERANCE, Trial
from ...solver import DatumFitError, FitWarning
from .systems import Crs


@dataclass(frozen=True)
class SiteCrs:
    """A saved CRS, and its largest error in plan at the control, in metres."""

    crs: Crs
    error: float
    verdict: str
    warnings: tuple[FitWarning, ...]


def save_site_crs(parameters: Parameters, name: str) -> SiteCrs:
    """Add a CRS for the source to the user's custom CRSs."""
    if not name.strip():
        raise DatumFitError("The CRS has no name. Give it one.")
    made = site_crs(Trial(parameters), name)
    crs, error = Crs.fromWkt(made.text), made.mismatch
    registry = QgsApplication.coordinateReferenceSystemRegistry()
    saved = registry.addUserCrs(crs, name) if crs.isValid() and math.isfinite(error) else -1
    if saved < 0:
        raise DatumFitError(
            "QGIS could not save the site CRS. Check that your profile is writable."
        )
    crs = Crs(f"USER:{saved}")
    verdict = (
        f"Saved {name} as {crs.authid()}. Assign it to the local layers. Its largest error in plan "
        f"is {1000 * error:.1f} mm. It moves no heights, and a Shapefile cannot hold it: "
        "use GeoPackage."
    )
    warnings = list(parameters.warnings)
    if error > TOLERANCE:
        message = (
            "A CRS cannot express a tilt, so this one holds at the control's mean height and "
            f"misplaces the control by up to {1000 * error:.1f} mm. Transform the layer "
            "to avoid that."
        )
        warnings.append(FitWarning("tilt", message))
    return SiteCrs(crs, error, verdict, tuple(warnings))

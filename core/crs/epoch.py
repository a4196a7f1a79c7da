"""The date at which coordinates hold, and the CRSs in which it matters."""

from __future__ import annotations

from ...solver import DatumFitError
from .system import System

FIRST_YEAR, LAST_YEAR = 1800, 2200


def checked_epoch(epoch: object) -> float:
    """A decimal year, which a date such as 20240630 or a GPS week is not."""
    try:
        year = float(str(epoch))
    except ValueError:
        year = 0.0
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise DatumFitError(
            f"{epoch} is no epoch. Give a decimal year from {FIRST_YEAR} to {LAST_YEAR}, such as "
            "2024.5 for the start of July 2024."
        )
    return year


def is_dynamic(system: System) -> bool:
    """Whether the ground drifts through the CRS, as it does in every ITRF and in WGS 84."""
    base = system.plan
    while "base_crs" in base:
        base = base["base_crs"]
    datum = base.get("datum") or base.get("datum_ensemble", {})
    # PROJ does not mark the ensemble of WGS 84's frames, each of which is dynamic.
    is_wgs84 = datum.get("name", "").startswith("World Geodetic System 1984")
    return is_wgs84 or datum.get("type") == "DynamicGeodeticReferenceFrame"

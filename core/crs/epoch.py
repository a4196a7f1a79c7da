"""The date at which coordinates hold, and the CRSs in which it matters."""

from __future__ import annotations

from functools import lru_cache

from ...solver import DatumFitError
from ...solver.messages import say
from ..proj import Definition
from .datums import is_named, known_datum, stated_datum
from .sameness import could_be
from .shifts import same_shift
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
            say(
                "{0} is no epoch. Give a decimal year from {1} to {2}, such as 2024.5 for the "
                "start of July 2024.",
                epoch,
                FIRST_YEAR,
                LAST_YEAR,
            )
        )
    return year


@lru_cache(maxsize=64)
def is_dynamic(system: System) -> bool:
    """Whether the ground drifts through the CRS, as it does in every ITRF and in WGS 84.

    Only WKT2 says so, and for other spellings the register does. A CRS that names no datum is
    dynamic if all those that it could have been made from are.
    """
    if not system.kind.on_earth:
        return False
    if is_named(system.plan):
        return _drifts(stated_datum(system.plan)) or _drifts(known_datum(system.plan))
    return all(_drifts(stated_datum(found.plan)) for found in could_be(system)) and any(
        same_shift(found, system) for found in could_be(system)
    )


def _drifts(datum: Definition) -> bool:
    # PROJ does not mark the ensemble of WGS 84's frames, each of which is dynamic.
    is_wgs84 = datum["name"].startswith("World Geodetic System 1984")
    return is_wgs84 or datum.get("type") == "DynamicGeodeticReferenceFrame"

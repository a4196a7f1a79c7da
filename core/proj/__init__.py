"""The one way to PROJ: through osr inside QGIS, and through pyproj elsewhere."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, Protocol

from ...solver import DatumFitError
from ...solver.arrays import Floats
from ...solver.messages import say

Definition = dict[str, Any]  # PROJJSON
Dialect = Literal["wkt2", "wkt1", "esri", "proj"]
WKT_FORMATS = {"wkt2": "WKT2_2019", "wkt1": "WKT1_GDAL", "esri": "WKT1_ESRI"}


class Operation(NamedTuple):
    """A way between two CRSs from PROJ's database.

    `accuracy` is in metres, and negative if unstated. `bounds` are west, south, east and north in
    degrees. `pipeline` has the easting or longitude first, and may be empty where a grid is
    missing. `grids` has each one's name, and its path if PROJ found it.
    """

    name: str
    accuracy: float
    bounds: Sequence[float]
    pipeline: str
    grids: dict[str, str]


class Registered(NamedTuple):
    """A projected or geographic CRS in PROJ's database. `bounds` are as an operation's."""

    code: str
    name: str
    is_projected: bool
    is_deprecated: bool
    bounds: Sequence[float]


class Proj(Protocol):
    """A CRS is given as WKT, as a PROJ string, as PROJJSON or as a code such as EPSG:4326."""

    def run(self, operation: str, points: Floats) -> Floats:
        """Run a pipeline or WKT operation on (n, 3). Rejected points come back infinite."""

    def reproject(self, source: str, target: str, points: Floats) -> Floats:
        """Let PROJ find its own way between two CRSs, each in its own axis order."""

    def conversion(self, source: str, target: str) -> str:
        """The pipeline of that way, easting or longitude first; empty if there is none."""

    def operations(self, source: str, target: str) -> list[Operation]:
        """Every way that PROJ knows between two CRSs. It never uses PROJ's network."""

    def definition(self, crs: str) -> Definition | None:
        """What the CRS is made of; None if PROJ cannot read it."""

    def spell(self, crs: str, dialect: Dialect) -> str:
        """The CRS in a dialect; empty if that cannot express it."""

    def folders(self) -> list[str]:
        """Where PROJ looks for grids."""

    def identify(self, crs: str) -> list[tuple[str, int]]:
        """The codes that a CRS resembles, each with PROJ's confidence in percent."""

    def registered(self, authority: str) -> list[Registered]:
        """An authority's projected and 2D geographic CRSs that state an area of use."""


_in_use: list[Proj] = []


def use(binding: Proj) -> None:
    """Send all further work through this binding."""
    _in_use[:] = [binding]


def proj() -> Proj:
    """The binding in use, which is pyproj's until another is chosen."""
    if not _in_use:
        try:
            from .standalone import Pyproj
        except ImportError:
            raise DatumFitError(
                say(
                    "Outside QGIS this needs the Python package pyproj. Run: python -m pip "
                    "install pyproj"
                )
            ) from None
        use(Pyproj())
    return _in_use[0]


def cannot_run(operation: str, reason: object) -> DatumFitError:
    """The error for an operation that PROJ refuses."""
    return DatumFitError(
        say(
            "PROJ cannot run '{0}': {1}. Estimate the parameters again on this computer.",
            operation,
            reason,
        )
    )

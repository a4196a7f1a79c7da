"""QGIS's CRSs as `System`s, and back."""

from __future__ import annotations

import math
from functools import lru_cache

from qgis.core import QgsCoordinateReferenceSystem as Crs

from ...core.crs.epoch import is_dynamic
from ...core.crs.side import Side
from ...core.crs.system import System, read_system
from ...solver import DatumFitError
from ...solver.messages import say

_STAND_INS = ("undefined srs", "undefined geographic srs", "undefined cartesian srs")


class CompoundCrs(Crs):
    """A CRS whose vertical part this QGIS drops. QGIS sees the rest, and `system` is the whole."""

    def __init__(self, kept: Crs, system: System) -> None:
        super().__init__(kept)
        self.system = system


def system_of(crs: Crs) -> System:
    """No CRS for an invalid one, and for GeoPackage's stand-ins for none."""
    if isinstance(crs, CompoundCrs):
        return crs.system
    system = System(crs.toWkt(Crs.WktVariant.WKT2_2019) if crs.isValid() else "")
    own_name = system.plan.get("name", "")
    if not system.wkt or own_name.lower() in _STAND_INS:
        return System()
    name, code = crs.description() or own_name, crs.authid()
    if code and not code.startswith("USER:"):
        return System(_compound_wkt(code) or system.wkt, f"{code} ({name})")
    return System(system.wkt, "a custom CRS" if name in ("", "unknown", "unnamed") else name)


def epoch_of(crs: Crs) -> float | None:
    """The coordinate epoch, which a layer's CRS may have."""
    epoch = float(crs.coordinateEpoch())
    return None if math.isnan(epoch) or not epoch else epoch


def dated(crs: Crs, epoch: float | None) -> Crs:
    """A copy with this coordinate epoch, if there is one."""
    copy = CompoundCrs(crs, crs.system) if isinstance(crs, CompoundCrs) else Crs(crs)
    if epoch is not None and crs.isValid():
        copy.setCoordinateEpoch(epoch)
    return copy


def from_wkt(text: str) -> Crs:
    """The CRS that `system_of` gave this text for; an invalid one if QGIS cannot read it."""
    crs = Crs.fromWkt(text) if text else Crs()
    system = read_system(text) if crs.isValid() else None
    if system is None or not system.vertical:
        return crs
    if system.code and _compound_wkt(system.shortest):
        return Crs(system.shortest)
    return crs if system_of(crs).vertical else CompoundCrs(crs, system)


def as_given(given: object, read: Crs) -> Crs:
    """What QGIS has `read` from a Processing input, with any vertical part that it dropped."""
    if isinstance(given, CompoundCrs):
        return given
    system = read_system(given.removeprefix("WKT:")) if isinstance(given, str) and given else None
    is_lost = system is not None and system.vertical and not system_of(read).vertical
    return from_wkt(system.wkt) if system is not None and is_lost else read


def loses_heights(crs: Crs) -> bool:
    """Whether QGIS would write this CRS into a file without its vertical part."""
    written = System(crs.toWkt(Crs.WktVariant.WKT2_2019))
    return bool(system_of(crs).vertical and not written.vertical)


def crs_of(side: Side) -> Crs:
    """A side's CRS, with its epoch if it is dynamic; an invalid one where it has none."""
    crs = from_wkt(side.system.wkt)
    if side.system.wkt and not crs.isValid():
        raise DatumFitError(
            say(
                "This QGIS cannot read the parameters' CRS, {0}. Estimate the parameters again in "
                "this QGIS.",
                side.system.name,
            )
        )
    if side.epoch is not None and is_dynamic(side.system):
        crs.setCoordinateEpoch(side.epoch)
    return crs


def same_crs(first: Crs, second: Crs) -> bool:
    """Whether both are one CRS, or both none. QGIS's own test goes by their spelling."""
    return system_of(first).same_as(system_of(second))


@lru_cache(maxsize=64)
def _compound_wkt(code: str) -> str:
    """Older QGIS drops a compound CRS's vertical part, and with it the unit of Z."""
    system = read_system(code) if code.startswith("EPSG:") else None
    return system.wkt if system and system.vertical else ""

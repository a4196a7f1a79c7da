"""What a raster says of its coordinates, and saying it of the one that is written."""

from __future__ import annotations

import re
from functools import lru_cache
from pathlib import Path

import numpy as np
from osgeo import gdal, osr

from ...core.crs.account import Account, Witness
from ...core.crs.epoch import is_dynamic
from ...core.crs.lengths import length_of
from ...core.crs.restated import compound, flat, same_plan
from ...core.crs.side import Side
from ...core.crs.system import System, read_system, system_from
from ...core.proj import proj
from ...formats.pointfile.columns import LENGTHS
from ..crs.systems import Crs, epoch_of, system_of
from ..gdal_calls import gdal_options
from .files import open_raster

_SPELLINGS = {"m": "metre", "ft": "foot", "us-ft": "US survey foot"}  # as GDAL has them


def raster_account(path: str, crs: Crs, has_heights: bool) -> Account:
    """That of a raster whose layer has this CRS. The file may add what QGIS leaves out."""
    system, epoch = system_of(crs), epoch_of(crs)
    with gdal_options(GTIFF_REPORT_COMPD_CS="YES"):
        source, grid = open_raster(path)
        reference = source.GetSpatialRef()
    own = reference and read_system(reference.ExportToWkt(["FORMAT=WKT2_2019"]))
    if own and same_plan(own, system):
        system = own if len(own.axes) > len(system.axes) else system
        epoch = epoch or _epoch(reference)
    word = source.GetRasterBand(1).GetUnitType().lower().replace("foot", "feet")
    return Account(
        Path(path).name,
        system,
        Witness.FILE,
        z_unit=LENGTHS.get(re.sub(r"\W", "", word)) if has_heights else None,
        has_heights=has_heights,
        epoch=epoch,
        pixels=(grid.width, grid.height),
        sample=grid.sample(np.nan),
    )


def reference_of(side: Side, has_heights: bool) -> osr.SpatialReference:
    """The CRS for a raster on this side, with its epoch where it is dynamic."""
    reference = osr.SpatialReference(_coded(side.label if has_heights else side.system).wkt)
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    if (
        side.epoch is not None
        and is_dynamic(side.system)
        and hasattr(reference, "SetCoordinateEpoch")
    ):
        reference.SetCoordinateEpoch(side.epoch)
    return reference


def state_z_unit(band: gdal.Band, side: Side) -> None:
    """Give a band of heights their unit, unless that is only a default."""
    code = length_of(abs(side.units.z_unit)).code
    if side.knows_unit or side.units.z_unit != 1:
        band.SetUnitType(_SPELLINGS.get(code, code))


@lru_cache(maxsize=16)
def _coded(system: System) -> System:
    """GeoTIFF keeps a vertical CRS by its own code, which WKT often leaves out."""
    if not system.vertical:
        return system
    parts = [flat(system), system_from(system.vertical)]
    for index, part in enumerate(parts):
        for code, _ in [] if part.code else proj().identify(part.wkt):
            tried = [*parts[:index], read_system(code) or part, *parts[index + 1 :]]
            if tried[index].code and compound(*tried).same_as(system):
                parts[index] = tried[index]
                break
    return compound(*parts)


def _epoch(reference: osr.SpatialReference) -> float | None:
    """GDAL has epochs from 3.4."""
    return getattr(reference, "GetCoordinateEpoch", lambda: None)() or None

"""Telling a terrain model from an image."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...core.crs.account import Account
from ...core.route import Route
from .files import open_raster, reading

_KINDS = (gdal.GDT_Int16, gdal.GDT_Int32, gdal.GDT_Float32, gdal.GDT_Float64)
_NAMES = re.compile(r"(?<![a-z])(d[etsgh]m|mn[ts]|md[te]|elev\w*|terrain|bathy\w*)(?![a-z])")
# Lengths that are no heights above a datum, and what is derived from heights.
_OTHER_NAMES = re.compile(r"(?<![a-z])(ndsm|ndom|chm|slope|aspect|hillshade|diff\w*|ndvi)(?![a-z])")
_EARTH = (-11_000.0, 9000.0)  # metres
_NEAR = 100.0  # metres between the control's heights and those of the ground around it
_SMOOTH = 0.25  # of the values' spread, which neighbouring cells of a terrain differ by at most
_WINDOW = 256


def seems_terrain(path: str, account: Account, route: Route) -> bool:
    """One band of numbers that is called a terrain, has a unit of length, or looks like the ground.

    It does that where it is smooth and lies near the control's heights. `account` is that of the
    raster if it has heights.
    """
    source, name = open_raster(path)[0], Path(path).stem.lower()
    band = source.GetRasterBand(1)
    if source.RasterCount > 1 or band.GetColorTable() or _OTHER_NAMES.search(name):
        return False
    if band.DataType != gdal.GDT_Byte and (account.z_unit or _NAMES.search(name)):
        return True
    if band.DataType not in _KINDS:
        return False
    width, height = min(band.XSize, _WINDOW), min(band.YSize, _WINDOW)
    window = (band.XSize - width) // 2, (band.YSize - height) // 2, width, height
    with reading(source):
        values = np.frombuffer(band.ReadRaster(*window, buf_type=gdal.GDT_Float64), float)
        valid = np.frombuffer(band.GetMaskBand().ReadRaster(*window), np.uint8) > 0
    unit = route.parameters.source.units.z_unit
    metres = (values * (band.GetScale() or 1) + (band.GetOffset() or 0)) * unit
    metres = np.where(valid & np.isfinite(metres), metres, np.nan).reshape(height, width)
    known, steps = metres[~np.isnan(metres)], np.abs(np.diff(metres, axis=1))
    if not len(known) or known.min() < _EARTH[0] or known.max() > _EARTH[1]:
        return False
    steps = steps[~np.isnan(steps)]
    is_index = np.abs(known).max() <= 1  # such as one of vegetation
    if is_index or (len(steps) and np.median(steps) > _SMOOTH * np.ptp(known)):
        return False
    if route.site is None:
        return True
    levels = route.site[:, 2] * unit
    has_heights = levels.any()
    near = known.min() < levels.max() + _NEAR and known.max() > levels.min() - _NEAR
    return bool(near or not has_heights)

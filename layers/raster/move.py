"""Moving a raster along a route, a block at a time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from osgeo import gdal
from qgis.core import QgsFeedback

from ...core.route import Route
from ...formats.atomic import refuse_overwrite
from ...solver import DatumFitError, FitWarning
from ...solver.messages import say
from .account import reference_of, state_z_unit
from .elevation import Terrain
from .files import (
    Pixels,
    blocks,
    compression_options,
    geotiff,
    match_overviews,
    open_raster,
    writing,
)
from .grid import Grid
from .image import Image

# What the user picks from. Saved models store a position, so entries are only ever appended.
RESAMPLINGS = {
    say("nearest neighbour"): "near",
    "bilinear": "bilinear",
    "cubic": "cubic",
    say("cubic spline"): "cubicspline",
    "Lanczos": "lanczos",
    "average": "average",
    "mode": "mode",
}


@dataclass(frozen=True)
class RasterOptions:
    """`height` is that of the ground in an image; None leaves it to the control."""

    elevation: bool = False
    resampling: str = "near"
    north_up: bool = False
    height: float | None = None


def transform_raster(
    path: str, output: str, route: Route, options: RasterOptions, feedback: QgsFeedback
) -> tuple[str, list[FitWarning]]:
    """Write the moved raster, and return how that was done and what is doubtful."""
    source, grid = open_raster(path)
    grid = grid.on(route)
    refuse_overwrite(output, *(source.GetFileList() or ()))
    sides = route.parameters.source, route.parameters.target
    if any(side.holds_xyz for side in sides):
        raise DatumFitError(
            say("A raster has no place in a geocentric CRS. Fit to a projected or geographic one.")
        )
    height = route.height if options.height is None else options.height
    far = route.far_warning(grid.sample(height))
    if options.elevation:
        how, warnings = _move_heights(source, grid, output, route, options.north_up, feedback)
    else:
        image = Image(source, grid, route, height)
        how, warnings = image.move(output, options.resampling, options.north_up, feedback)
    return how, [*filter(None, [far]), *route.outlook(grid.sample(height)), *warnings]


def _move_heights(
    source: gdal.Dataset,
    grid: Grid,
    output: str,
    route: Route,
    north_up: bool,
    feedback: QgsFeedback,
) -> tuple[str, list[FitWarning]]:
    terrain = Terrain(source, grid, route)
    for window in blocks(grid, 512, source, feedback, (0, 10)):
        terrain.survey(window)
    moved, how, warnings = terrain.plan(north_up)
    first = source.GetRasterBand(1)
    is_single = first.DataType in (gdal.GDT_Float32, gdal.GDT_Int16, gdal.GDT_UInt16, gdal.GDT_Byte)
    # Float32 holds a height to half a millimetre up to 16 km.
    is_single = is_single and max(map(abs, terrain.moved_range)) < 2**14
    kind, dtype = (gdal.GDT_Float32, np.float32) if is_single else (gdal.GDT_Float64, np.float64)
    if kind != first.DataType:
        how += say(" It is {0}, so that the heights are not rounded.", gdal.GetDataTypeName(kind))
    no_data = dtype(np.nan if first.GetNoDataValue() is None else first.GetNoDataValue())
    packing = compression_options(source)
    crs = reference_of(route.parameters.target, has_heights=True)
    with geotiff(output, moved, crs, (1, kind), packing) as draft:
        draft.raster.SetMetadata(source.GetMetadata())
        draft.raster.GetRasterBand(1).SetDescription(first.GetDescription())
        state_z_unit(draft.raster.GetRasterBand(1), route.parameters.target)
        draft.raster.GetRasterBand(1).SetNoDataValue(float(no_data))
        for window in blocks(moved, 256, source, feedback, (10, 100)):
            values = terrain.heights(window).astype(dtype)
            # A height that lands on the no-data value steps clear of GDAL's test for it.
            values[values == no_data] += max(abs(float(no_data)), 1) * 1e-6
            values[np.isnan(values)] = no_data
            with writing(output):
                draft.write(window, Pixels(values.tobytes()))
        match_overviews(source, draft, feedback)
    return how, warnings

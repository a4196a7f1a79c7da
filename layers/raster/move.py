"""Moving a raster along a route, a block at a time."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from osgeo import gdal
from qgis.core import QgsFeedback

from ...core.route import Route
from ...formats.atomic import refuse_overwrite
from ...formats.pointfile.columns import LENGTHS
from ...solver import DatumFitError, FitWarning
from ..features import progress_of
from .elevation import Terrain
from .files import (
    compression_options,
    copy_description,
    creation_options,
    geotiff,
    has_own_mask,
    is_signed_byte,
    open_raster,
    reading,
    writing,
)
from .grid import Grid, Window, affine_grid, north_up_grid
from .warp import Warper

# What the user picks from. Saved models store a position, so entries are only ever appended.
RESAMPLINGS = {
    "nearest neighbour": "near",
    "bilinear": "bilinear",
    "cubic": "cubic",
    "cubic spline": "cubicspline",
    "Lanczos": "lanczos",
    "average": "average",
    "mode": "mode",
}
_MOST_SAMPLES = 4_000_000  # in a block, over all bands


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
    refuse_overwrite(output, *(source.GetFileList() or ()))
    sides = route.parameters.source, route.parameters.target
    if any(side.holds_xyz for side in sides):
        raise DatumFitError(
            "A raster has no place in a geocentric CRS. Fit to a projected or geographic one."
        )
    height = route.height if options.height is None else options.height
    far = route.far_warning(grid.sample(height))
    if options.elevation:
        how, warnings = _move_heights(source, grid, output, route, options.north_up, feedback)
    else:
        how, warnings = _move_image(source, grid, output, route, options, height, feedback)
    return how, [far, *warnings] if far else warnings


def _move_image(
    source: gdal.Dataset,
    grid: Grid,
    output: str,
    route: Route,
    options: RasterOptions,
    height: float,
    feedback: QgsFeedback,
) -> tuple[str, list[FitWarning]]:
    first, matrix = source.GetRasterBand(1), route.matrix
    warnings = list(_image_doubts(source, route, height))
    tilt = route.tilt(grid.sample(height))
    if abs(math.cos(tilt)) < 0.05:
        raise DatumFitError(
            f"The transformation tilts the raster by {math.degrees(tilt):.0f}°, onto its edge. "
            "Convert it to points, and transform those."
        )
    resampling, warper = options.resampling, None
    if matrix is not None and not options.north_up:
        moved = affine_grid(grid, matrix, height)
        how = "Only the georeferencing was changed: every pixel is kept."
    else:
        if (first.GetColorTable() or is_signed_byte(first)) and resampling not in ("near", "mode"):
            message = "This raster's values cannot be blended, so the nearest one was taken."
            warnings.append(FitWarning("resampling", message))
            resampling = "near"
        moved = north_up_grid(grid, route, [height])
        warper = Warper(source, grid, moved, route, height, resampling)
        how = f"The raster was warped to {moved.width} × {moved.height} cells."
    # The corners that a warp leaves empty need a mask, unless something else can mark them.
    masked = has_own_mask(source) or bool(warper and first.GetMaskFlags() == gdal.GMF_ALL_VALID)
    bands = source.RasterCount, first.DataType
    side = min(max(int(math.sqrt(_MOST_SAMPLES / source.RasterCount)) // 256, 1), 4) * 256
    with geotiff(
        output, moved, route.parameters.target.system.wkt, bands, creation_options(source)
    ) as draft:
        with writing(output):
            copy_description(source, draft.raster)
            if masked:
                draft.raster.CreateMaskBand(gdal.GMF_PER_DATASET)
        for window in _blocks(moved, side, source, feedback):
            with reading(source):
                values = warper.values(window) if warper else source.ReadRaster(*window)
                if masked:
                    mask = (
                        warper.mask(window) if warper else first.GetMaskBand().ReadRaster(*window)
                    )
            with writing(output):
                draft.raster.WriteRaster(*window, values)
                if masked:
                    draft.raster.GetRasterBand(1).GetMaskBand().WriteRaster(*window, mask)
                    draft.raster.GetRasterBand(1).GetMaskBand().FlushCache()
                draft.raster.FlushCache()
    return how, warnings


def _image_doubts(source: gdal.Dataset, route: Route, height: float) -> Iterator[FitWarning]:
    matrix, first = route.matrix, source.GetRasterBand(1)
    if matrix is None or np.abs(matrix[:2, 2]).max() > 1e-12:
        yield FitWarning(
            "assumed-height",
            f"A height of {height:.4f} in the layer's Z unit was assumed for the whole raster.",
        )
    keeps_heights = matrix is not None and np.abs(matrix[2] - (0, 0, 1, 0)).max() < 1e-9
    if source.RasterCount == 1 and first.DataType != gdal.GDT_Byte and not keeps_heights:
        yield FitWarning(
            "heights",
            "The cell values were not changed. If they are heights, use the elevation option.",
        )


def _move_heights(
    source: gdal.Dataset,
    grid: Grid,
    output: str,
    route: Route,
    north_up: bool,
    feedback: QgsFeedback,
) -> tuple[str, list[FitWarning]]:
    terrain = Terrain(source, grid, route)
    for window in _blocks(grid, 512, source, feedback, (0, 10)):
        terrain.survey(window)
    moved, how, warnings = terrain.plan(north_up)
    first = source.GetRasterBand(1)
    unit = LENGTHS.get(re.sub(r"\W", "", first.GetUnitType().lower()).replace("foot", "feet"))
    warnings += route.parameters.source.z_unit_doubts(unit)
    is_single = first.DataType in (gdal.GDT_Float32, gdal.GDT_Int16, gdal.GDT_UInt16, gdal.GDT_Byte)
    # Float32 holds a height to half a millimetre up to 16 km.
    is_single = is_single and max(map(abs, terrain.moved_range)) < 2**14
    kind, dtype = (gdal.GDT_Float32, np.float32) if is_single else (gdal.GDT_Float64, np.float64)
    if kind != first.DataType:
        how += f" It is {gdal.GetDataTypeName(kind)}, so that the heights are not rounded."
    no_data = dtype(np.nan if first.GetNoDataValue() is None else first.GetNoDataValue())
    packing = compression_options(source)
    with geotiff(output, moved, route.parameters.target.system.wkt, (1, kind), packing) as draft:
        draft.raster.SetMetadata(source.GetMetadata())
        draft.raster.GetRasterBand(1).SetDescription(first.GetDescription())
        draft.raster.GetRasterBand(1).SetNoDataValue(float(no_data))
        for window in _blocks(moved, 256, source, feedback, (10, 100)):
            values = terrain.heights(window).astype(dtype)
            # A height that lands on the no-data value steps clear of GDAL's test for it.
            values[values == no_data] += max(abs(float(no_data)), 1) * 1e-6
            values[np.isnan(values)] = no_data
            with writing(output):
                draft.raster.WriteRaster(*window, values.tobytes())
                draft.raster.FlushCache()
    return how, warnings


def _blocks(
    grid: Grid,
    size: int,
    source: gdal.Dataset,
    feedback: QgsFeedback,
    percents: tuple[float, float] = (0, 100),
) -> Iterator[Window]:
    """The grid's windows, with progress. GDAL would otherwise keep all that it has read."""
    report, done = progress_of(feedback, *percents), 0
    for window in grid.windows(size):
        if not window[0]:
            source.FlushCache()
        report(done / (grid.width * grid.height))
        yield window
        done += window[2] * window[3]
    report(1)

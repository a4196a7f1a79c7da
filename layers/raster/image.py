"""Moving a raster whose values stay as they are."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis.core import QgsFeedback

from ...core.route import Route, extremes
from ...solver import DatumFitError, FitWarning
from ...solver.messages import say
from ..features import progress_of
from ..gdal_calls import gdal_options
from .account import reference_of
from .description import copy_description, keep_transparency, refuse_colours
from .files import (
    Pixels,
    blocks,
    created,
    creation_options,
    is_signed_byte,
    match_overviews,
    own_masks,
    placed,
    reading,
    staged_geotiff,
    writing,
)
from .grid import Grid, Window, affine_grid, north_up_grid
from .guide import Guide
from .verbatim import copy_verbatim
from .warp import Warper

_MOST_SAMPLES = 4_000_000  # in a block, over all bands


class Image:
    """A raster that is taken to lie at one height."""

    def __init__(self, source: gdal.Dataset, grid: Grid, route: Route, height: float) -> None:
        self._source, self._grid, self._route, self._height = source, grid, route, height
        self._crs = reference_of(route.parameters.target, has_heights=False)
        refuse_colours(source)
        tilt = route.tilt(extremes(grid.sample(height)))
        if abs(math.cos(tilt)) < 0.05:
            raise DatumFitError(
                say(
                    "The transformation tilts the raster by {0:.0f}°, onto its edge. Convert it "
                    "to points, and transform those.",
                    math.degrees(tilt),
                )
            )

    def move(
        self, output: str, resampling: str, north_up: bool, feedback: QgsFeedback
    ) -> tuple[str, list[FitWarning]]:
        """Write it, and return how that was done and what is doubtful."""
        source, grid, route, height = self._source, self._grid, self._route, self._height
        first, warnings, warper = source.GetRasterBand(1), list(self._doubts()), None
        if route.matrix is not None and not north_up:
            moved = affine_grid(grid, route.matrix, height)
            how = say("Only the georeferencing was changed: every pixel is kept.")
        else:
            is_coded = first.GetColorTable() or is_signed_byte(first)
            if is_coded and resampling not in ("near", "mode"):
                message = say(
                    "This raster's values cannot be blended, so the nearest one was taken."
                )
                warnings.append(FitWarning("resampling", message))
                resampling = "near"
            moved = north_up_grid(grid, route, [height])
            warper = Warper(source, grid, moved, Guide(grid, moved, route, height), resampling)
            how = say("The raster was warped to {0} × {1} cells.", moved.width, moved.height)
        with staged_geotiff(output) as file:
            if warper is None and copy_verbatim(source, file, progress_of(feedback)):
                with placed(file, output, moved, self._crs) as draft:
                    if any(name.lower().endswith(".aux.xml") for name in source.GetFileList()):
                        copy_description(source, draft.raster)
            else:
                self._rewrite(file, output, moved, warper, feedback)
            warnings += keep_transparency(source, str(file))
        return how, warnings

    def _rewrite(
        self, file: Path, output: str, moved: Grid, warper: Warper | None, feedback: QgsFeedback
    ) -> None:
        source = self._source
        bands = source.RasterCount, source.GetRasterBand(1).DataType
        side = min(max(int(math.sqrt(_MOST_SAMPLES / source.RasterCount)) // 256, 1), 4) * 256
        with created(file, output, moved, self._crs, bands, creation_options(source)) as draft:
            with writing(output):
                copy_description(source, draft.raster)
                _add_masks(draft.raster, warper.mask_count if warper else len(own_masks(source)))
            for window in blocks(moved, side, warper.source if warper else source, feedback):
                with reading(source):
                    pixels = warper.read(window) if warper else self._read(window)
                with writing(output):
                    draft.write(window, pixels)
            match_overviews(source, draft, feedback)

    def _read(self, window: Window) -> Pixels:
        masks = [mask.ReadRaster(*window) for mask in own_masks(self._source)]
        return Pixels(self._source.ReadRaster(*window), masks)

    def _doubts(self) -> Iterator[FitWarning]:
        matrix, first = self._route.matrix, self._source.GetRasterBand(1)
        may_tilt = matrix is None or np.abs(matrix[:2, 2]).max() > 1e-12
        if may_tilt and not self._route.parameters.ignores_heights:
            yield FitWarning(
                "assumed-height",
                say(
                    "A height of {0:.4f} in the layer's Z unit was assumed for the whole raster.",
                    self._height,
                ),
            )
        keeps_heights = matrix is not None and np.abs(matrix[2] - (0, 0, 1, 0)).max() < 1e-9
        if self._source.RasterCount == 1 and first.DataType != gdal.GDT_Byte and not keeps_heights:
            yield FitWarning(
                "heights",
                say(
                    "The cell values were not changed. If they are heights, use the elevation "
                    "option."
                ),
            )


def _add_masks(raster: gdal.Dataset, count: int) -> None:
    """One mask goes inside the GeoTIFF. One for each band needs a .msk file beside it."""
    with gdal_options(GDAL_TIFF_INTERNAL_MASK="YES" if count == 1 else "NO"):
        for number in range(1, count + 1):
            raster.GetRasterBand(number).CreateMaskBand(gdal.GMF_PER_DATASET * (count == 1))

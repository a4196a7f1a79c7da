"""Resampling a raster onto another grid, through GDAL's warper."""

from __future__ import annotations

import numpy as np
from osgeo import gdal

from .files import Pixels, bands_of, own_masks, reading
from .grid import Grid, Window
from .guide import Directions, Guide

# The cells keep their size. Left to guess that, GDAL blurs a turned raster.
_OPTIONS = ["XSCALE=1", "YSCALE=1", "NUM_THREADS=ALL_CPUS"]
_BENT_EDGES = ["SAMPLE_STEPS=65", "SOURCE_EXTRA=4"]  # which GDAL samples to know what to read


class Warper:
    """GDAL is shown no CRS. It would order the axes by them, and might shift the heights."""

    def __init__(
        self, source: gdal.Dataset, grid: Grid, moved: Grid, guide: Guide, resampling: str
    ) -> None:
        if own_masks(source) and source.GetRasterBand(1).GetOverviewCount():
            # GDAL crashes when it closes the view of a mask that has overviews.
            with reading(source):
                options = ["OVERVIEW_LEVEL=NONE"]
                source = gdal.OpenEx(source.GetDescription(), open_options=options)
        self.source, self._grid, self._moved = source, grid, moved
        self._guide, self._resampling = guide, resampling
        numbers = range(1, len(own_masks(source)) + 1)
        self._values = [self._view()]
        if len(numbers) > 1:  # the warper heeds only a mask that all its bands share
            self._values = [self._view(bandList=[n], maskBand=f"mask,{n}") for n in numbers]
        self._masks = [self._view(bandList=[f"mask,{n}"], maskBand="none") for n in numbers]
        # The corners that a warp leaves empty need a mask, unless something else can mark them.
        self._is_solid = source.GetRasterBand(1).GetMaskFlags() == gdal.GMF_ALL_VALID
        if self._is_solid and not self._masks:
            self._masks = [_placed(_solid(grid), grid)]
        self.mask_count = len(self._masks)

    def read(self, window: Window) -> Pixels:
        """A block of the new grid."""
        with self._guide.directions(window) as way:
            values = b"".join(self._warped(v, window, way, self._resampling) for v in self._values)
            size = np.array([[self._grid.width], [self._grid.height]])
            is_inside = ((way.cells > 0.25) & (way.cells < size - 0.25)).all()
            if self._is_solid and self.mask_count == 1 and is_inside:
                return Pixels(values, [b"\xff" * (window[2] * window[3])])
            return Pixels(values, [self._warped(mask, window, way, "near") for mask in self._masks])

    def _view(self, **options: object) -> gdal.Dataset:
        return _placed(gdal.Translate("", self.source, format="VRT", **options), self._grid)

    def _warped(
        self, view: gdal.Dataset, window: Window, way: Directions, resampling: str
    ) -> bytes:
        kind = view.GetRasterBand(1).DataType
        block = gdal.GetDriverByName("MEM").Create("", *window[2:], view.RasterCount, kind)
        block.SetGeoTransform(self._moved.geotransform(*window[:2]))
        block.SetMetadata(way.geolocation, "GEOLOCATION")
        for old, new in zip(bands_of(view), bands_of(block)):
            new.SetColorInterpretation(old.GetColorInterpretation())
            if old.GetNoDataValue() is not None:
                new.SetNoDataValue(old.GetNoDataValue())
                new.Fill(old.GetNoDataValue())
        if view.GetRasterBand(1).GetMaskFlags() == gdal.GMF_PER_DATASET | gdal.GMF_NODATA:
            for band, value in zip(bands_of(block), view.GetMetadataItem("NODATA_VALUES").split()):
                band.Fill(float(value))
        gdal.Warp(
            block,
            view,
            resampleAlg=resampling,
            overviewLevel="NONE",
            warpOptions=_OPTIONS + _BENT_EDGES * bool(way.geolocation),
            **way.options,
        )
        return block.ReadRaster()


def _placed(view: gdal.Dataset, grid: Grid) -> gdal.Dataset:
    view.SetProjection("")
    view.SetGeoTransform(grid.geotransform())
    return view


def _solid(grid: Grid) -> gdal.Dataset:
    """A raster that is 255 everywhere, and takes no memory."""
    return gdal.Open(
        f'<VRTDataset rasterXSize="{grid.width}" rasterYSize="{grid.height}">'
        '<VRTRasterBand dataType="Byte" band="1"><NoDataValue>255</NoDataValue>'
        "<HideNoDataValue>1</HideNoDataValue></VRTRasterBand></VRTDataset>"
    )

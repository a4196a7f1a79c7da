"""Resampling a raster onto another grid, through GDAL's warper."""

from __future__ import annotations

import numpy as np
from osgeo import gdal

from ...core.chain.text import affine_step, inverted, join
from ...core.proj import proj
from ...core.route import Route
from .files import bands_of, has_own_mask
from .grid import Grid, Window

_LARGEST_ERROR = 0.01  # in cells, of GDAL's interpolation between exactly transformed points


class Warper:
    """GDAL is shown no CRS. It would order the axes by them, and might shift the heights."""

    def __init__(
        self,
        source: gdal.Dataset,
        grid: Grid,
        moved: Grid,
        route: Route,
        height: float,
        resampling: str,
    ) -> None:
        self._source, self._grid, self._moved = source, grid, moved
        self._resampling = resampling
        self._values = _placed(gdal.Translate("", source, format="VRT"), grid)
        self._mask = _placed(
            gdal.Translate("", source, format="VRT", bandList=["mask"])
            if has_own_mask(source)
            else _solid(grid),
            grid,
        )
        # The warper works at Z = 0 on both sides.
        up = np.eye(4)
        up[2, 3] = height
        if route.matrix is None:
            down = np.eye(4)
            down[2, 3] = -route.apply(grid.sample(height))[:, 2].mean()
            self._steps = [affine_step(up), *(route.parameters.chain.text or ()), affine_step(down)]
        else:
            level = route.matrix @ up
            level[2], level[:2, 2] = (0, 0, 1, 0), 0
            self._steps = [affine_step(level)]

    def values(self, window: Window) -> bytes:
        """All bands of a block of the new grid."""
        return self._warped(self._values, window, self._resampling)

    def mask(self, window: Window) -> bytes:
        """255 where the block has values, and 0 elsewhere."""
        if not has_own_mask(self._source) and self._is_inside(window):
            return b"\xff" * (window[2] * window[3])
        return self._warped(self._mask, window, "near")

    def _is_inside(self, window: Window) -> bool:
        column, row, width, height = window
        part = Grid.from_gdal(width, height, self._moved.geotransform(column, row))
        back = proj().run(join(inverted(self._steps)), part.sample(0, inset=0.5)[::4])
        cells = self._grid.cells(back).T
        return bool(
            ((cells > 0.25) & (cells < (self._grid.width - 0.25, self._grid.height - 0.25))).all()
        )

    def _warped(self, source: gdal.Dataset, window: Window, resampling: str) -> bytes:
        first = source.GetRasterBand(1)
        block = gdal.GetDriverByName("MEM").Create(
            "", *window[2:], source.RasterCount, first.DataType
        )
        block.SetGeoTransform(self._moved.geotransform(*window[:2]))
        for old, new in zip(bands_of(source), bands_of(block)):
            new.SetColorInterpretation(old.GetColorInterpretation())
            if old.GetNoDataValue() is not None:
                new.SetNoDataValue(old.GetNoDataValue())
                new.Fill(old.GetNoDataValue())
        gdal.Warp(
            block,
            source,
            coordinateOperation=join(self._steps),
            resampleAlg=resampling,
            overviewLevel="NONE",
            errorThreshold=_LARGEST_ERROR,
            # The cells keep their size. Left to guess that, GDAL blurs a turned raster.
            warpOptions=["XSCALE=1", "YSCALE=1", "NUM_THREADS=ALL_CPUS"],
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

"""Telling GDAL's warper where each new cell comes from."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from uuid import uuid4

import numpy as np
from osgeo import gdal

from ...core.chain.text import affine_step, inverted, join
from ...core.proj import proj
from ...core.route import Route
from ...solver.arrays import Floats
from .grid import Grid, Window
from .lattice import traced

_LARGEST_ERROR = 0.01  # in cells
_NOWHERE = -1e30


@dataclass(frozen=True, eq=False)
class Directions:
    """For one block: what to give the new raster and gdal.Warp, and a sample of source cells."""

    geolocation: dict[str, str]
    options: dict[str, Any]
    cells: Floats


class Guide:
    """The way back from the new grid to an image that lies at one height.

    GDAL runs a PROJ pipeline where one serves. Otherwise it gets a lattice of source places.
    """

    def __init__(self, grid: Grid, moved: Grid, route: Route, height: float) -> None:
        self._grid, self._moved, self._route, self._height = grid, moved, route, height
        sample = grid.sample(height)
        landed = route.apply(sample)
        self._level = float(landed[:, 2].mean())
        self._steps = self._level_steps()
        if self._steps is not None:
            # Under a tilt the image lands at many heights, and a pipeline can assume only one.
            back = proj().run(join(inverted(self._steps)), landed * (1, 1, 0))
            if not np.abs(grid.cells(back) - grid.cells(sample)).max() < _LARGEST_ERROR / 10:
                self._steps = None

    @contextmanager
    def directions(self, window: Window) -> Iterator[Directions]:
        """They hold within the block."""
        if self._steps is not None:
            part = Grid.from_gdal(*window[2:], self._moved.geotransform(*window[:2]))
            back = proj().run(join(inverted(self._steps)), part.rim())
            way = {"coordinateOperation": join(self._steps), "errorThreshold": _LARGEST_ERROR}
            yield Directions({}, way, self._grid.cells(back))
            return
        # At a crease, the lattice misses by about as much as the coarser one that it is held to.
        lattice = traced(window, self._source_cells, _LARGEST_ERROR / 2)
        columns, rows = lattice.nodes
        places = np.nan_to_num(self._grid.points(columns, rows, 0).T[:2], nan=_NOWHERE)
        name, size = f"/vsimem/datumfit-{uuid4().hex}.tif", lattice.nodes.shape[:0:-1]
        geolocation = {"X_DATASET": name, "X_BAND": "1", "Y_DATASET": name, "Y_BAND": "2"}
        for axis in ("PIXEL", "LINE"):
            geolocation.update({f"{axis}_OFFSET": "0.5", f"{axis}_STEP": str(lattice.step)})
        way = {"transformerOptions": ["DST_METHOD=GEOLOC_ARRAY"], "errorThreshold": 0}
        try:
            file = gdal.GetDriverByName("GTiff").Create(name, *size, 2, gdal.GDT_Float64)
            file.GetRasterBand(1).SetNoDataValue(_NOWHERE)
            file.WriteRaster(0, 0, *size, places.tobytes())
            del file
            yield Directions(geolocation, way, lattice.nodes.reshape(2, -1))
        finally:
            gdal.Unlink(name)

    def _level_steps(self) -> list[str] | None:
        """The route for Z = 0 on both sides, which is where the warper works."""
        matrix, text = self._route.matrix, self._route.parameters.chain.text
        up, down = np.eye(4), np.eye(4)
        up[2, 3], down[2, 3] = self._height, -self._level
        if matrix is None:
            return None if text is None else [affine_step(up), *text, affine_step(down)]
        level = matrix @ up
        level[2], level[:2, 2] = (0, 0, 1, 0), 0
        return [affine_step(level)]

    def _source_cells(self, columns: Floats, rows: Floats) -> Floats:
        """Each new cell's plumb line is followed, by secants, to where it meets the image."""
        points = self._moved.points(columns, rows, self._level)
        back = self._route.undo(points)
        cells, rise = self._grid.cells(back), np.ones(len(points))
        for _ in range(8):
            lift = (self._height - back[:, 2]) / rise
            points[:, 2] += np.nan_to_num(lift)
            again = self._route.undo(points)
            np.divide(again[:, 2] - back[:, 2], lift, out=rise, where=np.abs(lift) > 1e-4)
            back, earlier, cells = again, cells, self._grid.cells(again)
            if not (np.abs(cells - earlier) > _LARGEST_ERROR / 10).any():
                break
        return cells

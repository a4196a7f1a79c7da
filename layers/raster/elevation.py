"""Moving a height grid: its cells and the heights in them."""

from __future__ import annotations

import math

import numpy as np
from osgeo import gdal

from ...core.route import Route
from ...solver import DatumFitError, FitWarning
from ...solver.arrays import Floats
from ...solver.messages import say, say_count
from .files import reading
from .grid import Grid, Window, affine_grid, north_up_grid
from .lattice import traced
from .surface import Surface

_STEEPEST = 45.0  # degrees
_MOST_FOLDED = 0.01  # of the cells
_RELIEF = 1000.0  # Z units
_LONGEST_LEAN = 3000  # cells
_LATTICE_ERROR = 4e-4  # cells and Z units, in a lattice half as fine as the one in use


class Terrain:
    """Call `survey` on every block of the source, then `plan`, then `heights` on the new grid.

    Under a tilt, where a cell lands depends on its height. So each new cell's plumb line is taken
    back into the source, where it leans, and is cut with the surface there.
    """

    def __init__(self, source: gdal.Dataset, grid: Grid, route: Route) -> None:
        self._source, self._grid, self._route = source, grid, route
        band = source.GetRasterBand(1)
        if source.RasterCount > 1 or band.GetColorTable() or gdal.DataTypeIsComplex(band.DataType):
            raise DatumFitError(
                say(
                    "The elevation option needs one band of heights, and this raster is something "
                    "else. Switch the option off, or extract that band."
                )
            )
        self._tilt = math.degrees(route.tilt(grid.sample(route.height)))
        if self._tilt > _STEEPEST:
            raise self._too_steep(say("a height grid can take {0:.0f}° at most", _STEEPEST))
        start = grid.points(np.array(grid.width / 2), np.array(grid.height / 2), route.height)
        above = route.undo(route.apply(start) + np.array([0, 0, 100]))
        # How many columns and rows a plumb line of the target crosses in a unit of height.
        self._lean = (grid.cells(above) - grid.cells(start))[:, 0] / (above - start)[0, 2]
        self._low, self._high = math.inf, -math.inf
        self._filled = self._folded = 0
        self._moved, self._in_place = grid, False
        self.moved_range = (0.0, 0.0)

    def survey(self, window: Window) -> None:
        """Note a block's heights, and where it would overhang."""
        values = self._read(window)
        filled = values[~np.isnan(values)]
        if filled.size:
            self._low, self._high = min(self._low, filled.min()), max(self._high, filled.max())
            self._filled += filled.size
            rises = (
                np.diff(values, axis=1)[1:] * self._lean[0]
                + np.diff(values, axis=0)[:, 1:] * self._lean[1]
            )
            self._folded += int(np.count_nonzero(rises >= 1))

    def plan(self, north_up: bool) -> tuple[Grid, str, list[FitWarning]]:
        """The new grid, how it is filled, and what is doubtful."""
        if not self._filled:
            raise DatumFitError(say("The raster holds no heights. Check its no-data value."))
        low, high, route = float(self._low), float(self._high), self._route
        lean = float(np.abs(self._lean).max()) * (high - low)
        if lean > _LONGEST_LEAN or max(-low, high) > 1e9:
            raise self._too_steep(
                say(
                    "its heights, from {0:.6g} to {1:.6g}, would slide {2:.3g} cells apart (if "
                    "they include a no-data value, declare it)",
                    low,
                    high,
                    lean,
                )
            )
        if self._folded > _MOST_FOLDED * self._filled:
            raise self._too_steep(
                say("{0:.0%} of its ground would overhang", self._folded / self._filled)
            )
        ends = route.apply(np.vstack([self._grid.sample(low), self._grid.sample(high)]))[:, 2]
        self.moved_range = (float(ends.min()), float(ends.max()))
        # Over any relief, so that flat tiles and steep ones are treated alike.
        is_upright = float(np.abs(self._lean).max()) * max(high - low, _RELIEF) < 1e-4
        if route.matrix is not None and is_upright and not north_up:
            self._moved, self._in_place = (
                affine_grid(self._grid, route.matrix, (low + high) / 2),
                True,
            )
            return self._moved, say("Every cell is kept, with its height transformed."), []
        self._moved = moved = north_up_grid(self._grid, route, [low, high])
        how = say(
            "The heights were interpolated bilinearly onto {0} × {1} cells.",
            moved.width,
            moved.height,
        )
        message = say_count(
            "Under the tilt, {0:,} cell on a steep face overhangs. A grid holds one height for "
            "each place, so part of that face is lost.",
            "Under the tilt, {0:,} cells on steep faces overhang. A grid holds one height for "
            "each place, so part of those faces is lost.",
            self._folded,
        )
        return moved, how, [FitWarning("tilt", message)] * bool(self._folded)

    def heights(self, window: Window) -> Floats:
        """A block of the new grid; NaN where it has no height."""
        column, row, width, height = window
        if self._in_place and self._route.matrix is not None:
            values = self._read(window)
            columns, rows = column + 0.5 + np.arange(width), row + 0.5 + np.arange(height)
            points = self._grid.points(columns, rows[:, None], values)
            return (points @ self._route.matrix[2, :3] + self._route.matrix[2, 3]).reshape(
                values.shape
            )
        bottom, top = self.moved_range[0] - 1, self.moved_range[1] + 1
        start, end = (self._traced(window, level).reshape(3, -1) for level in (bottom, top))
        rise = end[2] - start[2]
        lean = (end[:2] - start[:2]) / rise
        foot = start[:2] - lean * start[2]  # where each line is at height 0
        reach = np.hstack([foot + lean * self._low, foot + lean * self._high])
        size = np.array([self._grid.width, self._grid.height])
        first = np.clip(np.floor(np.nanmin(reach, axis=1, initial=size.max())) - 2, 0, size).astype(
            int
        )
        last = np.clip(np.ceil(np.nanmax(reach, axis=1, initial=0)) + 2, 0, size).astype(int)
        if (last <= first).any():
            return np.full((height, width), np.nan)
        left, upper, across, down = map(int, (*first, *(last - first)))
        found = Surface(self._read((left, upper, across, down))).cut(foot - first[:, None], lean)
        return (bottom + (found - start[2]) / rise * (top - bottom)).reshape(height, width)

    def _traced(self, window: Window, level: float) -> Floats:
        """(3, rows, columns): the source's column, row and Z for the new cells at this height."""

        def trace(columns: Floats, rows: Floats) -> Floats:
            back = self._route.undo(self._moved.points(columns, rows, level))
            return np.vstack([self._grid.cells(back), back[:, 2]])

        return traced(window, trace, _LATTICE_ERROR).spread(*window[2:])

    def _read(self, window: Window) -> Floats:
        band = self._source.GetRasterBand(1)
        with reading(self._source):
            data = band.ReadRaster(*window, buf_type=gdal.GDT_Float64)
            mask = band.GetMaskBand().ReadRaster(*window)
        values = np.frombuffer(data, float) * (band.GetScale() or 1) + (band.GetOffset() or 0)
        values[(np.frombuffer(mask, np.uint8) == 0) | np.isinf(values)] = np.nan
        return values.reshape(window[3], window[2])

    def _too_steep(self, reason: str) -> DatumFitError:
        return DatumFitError(
            say(
                "The transformation tilts the raster by {0:.3g}°, which is too steep: {1}. "
                "Convert the cells to points, and transform those.",
                self._tilt,
                reason,
            )
        )

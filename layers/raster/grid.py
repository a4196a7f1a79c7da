"""Where a raster's cells lie, before and after a transformation."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.crs.system import CrsKind
from ...core.route import Route
from ...solver import DatumFitError
from ...solver.arrays import Floats
from ...solver.messages import say

Window = tuple[int, int, int, int]  # first column, first row, width and height
_ALIKE = 0.02  # the share by which cells may grow or shrink, and keep their size
_SAMPLES = 65  # along each side


@dataclass(frozen=True, eq=False)
class Grid:
    """`placing` is 2 × 3 and takes (column, row, 1), counted from the first cell's corner."""

    width: int
    height: int
    placing: Floats

    @classmethod
    def from_gdal(cls, width: int, height: int, geotransform: Sequence[float]) -> Grid:
        """From GDAL's six numbers."""
        return cls(width, height, np.reshape(geotransform, (2, 3))[:, [1, 2, 0]].astype(float))

    def on(self, route: Route) -> Grid:
        """The grid in the coordinates that the route starts from: its own, or its pixels."""
        pixels = np.array([[1.0, 0, 0], [0, route.pixel_rows, 0]])
        return Grid(self.width, self.height, pixels) if route.pixel_rows else self

    def geotransform(self, column: int = 0, row: int = 0) -> list[float]:
        """GDAL's six numbers, for the part of the grid that starts at this cell."""
        origin = self.placing @ (column, row, 1)
        return np.column_stack([origin, self.placing[:, :2]]).ravel().tolist()

    def points(self, columns: np.ndarray, rows: np.ndarray, heights: Floats | float) -> Floats:
        """(n, 3) for these places in the grid, which broadcast against each other."""
        x, y = (a * columns + b * rows + c for a, b, c in self.placing)
        return np.array(np.broadcast_arrays(x, y, heights), float).reshape(3, -1).T

    def cells(self, points: Floats) -> np.ndarray:
        """(2, n): the columns and rows of (n, 2) or (n, 3) points."""
        return np.einsum(
            "ij,nj->in", np.linalg.inv(self.placing[:, :2]), points[:, :2] - self.placing[:, 2]
        )

    def sample(self, height: float, inset: float = 0.0) -> Floats:
        """(n, 3): a lattice over the grid and its edges, or `inset` cells within them."""
        columns, rows = (
            np.linspace(inset, size - inset, _SAMPLES) for size in (self.width, self.height)
        )
        return self.points(columns, rows[:, None], height)

    def rim(self) -> Floats:
        """(n, 3): points on the line through the outermost cells' middles, at height 0."""
        lattice = self.sample(0, inset=0.5).reshape(_SAMPLES, _SAMPLES, 3)
        return np.vstack([lattice[0], lattice[-1], lattice[:, 0], lattice[:, -1]])

    def windows(self, size: int) -> Iterator[Window]:
        """Blocks of at most size × size cells, row by row."""
        for row in range(0, self.height, size):
            for column in range(0, self.width, size):
                yield column, row, min(size, self.width - column), min(size, self.height - row)


def affine_grid(grid: Grid, matrix: Floats, height: float) -> Grid:
    """The same cells, moved by a 4 × 4 matrix at this height."""
    placing = matrix[:2, :2] @ grid.placing
    placing[:, 2] += matrix[:2, 2] * height + matrix[:2, 3]
    return Grid(grid.width, grid.height, placing)


def north_up_grid(grid: Grid, route: Route, heights: Sequence[float]) -> Grid:
    """A grid that covers the moved one at each of these heights, with cells of its size.

    Its corners are whole multiples of that size, so that tiles share one lattice.
    """
    inner = grid.sample(heights[0], inset=0.5)
    if not np.abs(grid.cells(route.undo(route.apply(inner))) - grid.cells(inner)).max() < 0.01:
        raise DatumFitError(
            say(
                "Part of the raster does not come back to its place from the target system. That "
                "happens past 180° of longitude or far outside a projection. Clip it to the site."
            )
        )
    moved = route.apply(np.vstack([grid.sample(height) for height in heights]))[:, :2]
    target = route.parameters.target
    if target.kind is CrsKind.GEOGRAPHIC:  # keep a raster on the antimeridian in one piece
        longitudes, turn = moved[:, int(target.units.swap_xy)], 2 * target.half_turn
        longitudes -= turn * np.round((longitudes - longitudes[0]) / turn)
    size = _cell_size(grid, route)
    low, high = np.floor(moved.min(axis=0) / size + 1e-3), np.ceil(moved.max(axis=0) / size - 1e-3)
    width, height = np.maximum(high - low, 1).astype(int).tolist()
    corner = low[0] * size[0], high[1] * size[1]
    return Grid(width, height, np.array([[size[0], 0, corner[0]], [0, -size[1], corner[1]]]))


def _cell_size(grid: Grid, route: Route) -> Floats:
    """Along the target's X and Y. It is the same for every tile, so it is taken at the control."""
    source, target = route.parameters.source, route.parameters.target
    middle = grid.points(np.array(grid.width / 2), np.array(grid.height / 2), route.height)[0]
    middle = middle if route.site is None else route.site[0]
    steps = np.column_stack([grid.placing[:, :2].T, np.zeros(2)])
    moved = route.apply(middle + np.vstack([np.zeros(3), steps]))[:, :2]
    size = np.linalg.norm(moved[1:] - moved[0], axis=0)
    sides = np.linalg.norm(steps, axis=1) * source.plan_unit / target.plan_unit
    for kept in (sides, sides[::-1]):
        if np.allclose(size, kept, _ALIKE, 0):
            return np.array([float(f"{side:.12g}") for side in kept])
    size = np.full(2, size.mean()) if math.isclose(*size, rel_tol=_ALIKE) else size
    digits = 2 if route.site is None else 3  # few, so that neighbours round alike
    return np.array([float(f"{side:.{digits}g}") for side in size])

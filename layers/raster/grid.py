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
    """A grid that covers the moved one at each of these heights, with cells of about its size."""
    inner = grid.sample(heights[0], inset=0.5)
    if not np.abs(grid.cells(route.undo(route.apply(inner))) - grid.cells(inner)).max() < 0.01:
        raise DatumFitError(
            say(
                "Part of the raster does not come back to its place from the target system. That "
                "happens past 180° of longitude or far outside a projection. Clip it to the site."
            )
        )
    steps = np.array([[0, 1, 0], [0, 0, 1]]) + np.array([[grid.width / 2], [grid.height / 2]])
    middle = grid.points(steps[0], steps[1], heights[0])
    moved = route.apply(np.vstack([middle, *(grid.sample(height) for height in heights)]))[:, :2]
    target = route.parameters.target
    if target.kind is CrsKind.GEOGRAPHIC:  # keep a raster on the antimeridian in one piece
        longitudes, turn = moved[:, int(target.units.swap_xy)], 2 * target.half_turn
        longitudes -= turn * np.round((longitudes - longitudes[0]) / turn)
    size = np.linalg.norm(moved[1:3] - moved[0], axis=0)
    if math.isclose(size[0], size[1], rel_tol=0.02):
        size[:] = size.mean()
    low, high = moved.min(axis=0), moved.max(axis=0)
    width, height = (max(math.ceil(count - 1e-3), 1) for count in (high - low) / size)
    return Grid(width, height, np.array([[size[0], 0, low[0]], [0, -size[1], high[1]]]))

"""Following a route back for a block of cells, exactly at some and by interpolation between."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...solver.arrays import Floats
from .grid import Window


@dataclass(frozen=True, eq=False)
class Lattice:
    """`nodes` is (values, rows, columns), at the middle of every `step`-th cell of a block."""

    nodes: Floats
    step: int

    def spread(self, width: int, height: int) -> Floats:
        """Bilinear values at every cell."""
        nodes, step = self.nodes, self.step
        before, part = np.divmod(np.arange(width), step)
        nodes = nodes[:, :, before] + np.diff(nodes, axis=2)[:, :, before] * (part / step)
        before, part = np.divmod(np.arange(height), step)
        return nodes[:, before] + np.diff(nodes, axis=1)[:, before] * (part / step)[:, None]


def traced(
    window: Window, trace: Callable[[np.ndarray, np.ndarray], Floats], tolerance: float
) -> Lattice:
    """A lattice so fine that one of half as many nodes each way agrees with it.

    `trace` gives (values, n) for columns and rows that broadcast against each other.
    """
    column, row, width, height = window
    for step in (32, 8, 2, 1):
        columns, rows = (
            np.arange(2 * (size // (2 * step) + 1) + 1) * step for size in (width, height)
        )
        nodes = trace(column + 0.5 + columns, row + 0.5 + rows[:, None])
        nodes = nodes.reshape(-1, len(rows), len(columns))
        between = Lattice(nodes[:, ::2, ::2], 2).spread(len(columns) - 1, len(rows) - 1)
        if (np.abs(between - nodes[:, :-1, :-1]) <= tolerance).all():
            break
    return Lattice(nodes, step)

"""Cutting leaning lines with the bilinear surface through a block of heights."""

from __future__ import annotations

import numpy as np

from ...solver.arrays import Floats

_CLOSE = 1e-6  # in the heights' unit


class Surface:
    """The heights stand at the cells' middles, and are NaN where there is none."""

    def __init__(self, heights: Floats) -> None:
        self._size = np.array(heights.shape[::-1])[:, None]
        # A line of one cell is doubled, so that every place has four corners.
        self._heights = np.pad(heights, [(0, int(size == 1)) for size in heights.shape], "edge")

    def cut(self, foot: Floats, lean: Floats) -> Floats:
        """The height at which each line meets the surface; NaN where it meets none.

        At height z, a line is at the column and row foot + z · lean, both (2, n).
        """
        found, holes = np.full(foot.shape[1], np.nan), np.isnan(self._heights)
        if holes.all():
            return found
        # The search runs on a surface with its holes bridged, so that it can cross them.
        whole = _bridged(self._heights) if holes.any() else self._heights
        active = np.flatnonzero(np.isfinite(foot + lean).all(axis=0))
        margin = 2 * np.ptp(whole) + 1  # the surface runs on for half a cell past its corners
        low: Floats = np.full(len(active), whole.min() - margin)
        high: Floats = np.full(len(active), whole.max() + margin)
        z, earlier = np.full(len(active), whole.mean()), None
        for turn in range(100):
            gap = self._at(whole, foot[:, active] + z * lean[:, active]) - z
            low, high = np.where(gap > 0, z, low), np.where(gap > 0, high, z)
            done = (np.abs(gap) < _CLOSE) | (high - low < _CLOSE)
            found[active[done]] = (z + np.where(np.abs(gap) < _CLOSE, gap, 0))[done]
            with np.errstate(divide="ignore", invalid="ignore"):
                step = gap if earlier is None else gap * (z - earlier[0]) / (earlier[1] - gap)
            # A secant step, or a halving where that leaves the bracket or has had its chance.
            trusted = (z + step > low) & (z + step < high) & (turn < 8 or turn % 2 == 0)
            following = np.where(trusted, z + step, (low + high) / 2)
            earlier = z[~done], gap[~done]
            active, z, low, high = active[~done], following[~done], low[~done], high[~done]
            if not len(active):
                break
        places = np.nan_to_num(foot + found * lean, nan=-1, posinf=-1, neginf=-1)
        missed = ((places < 0) | (places > self._size)).any(axis=0)
        if holes.any():
            missed |= np.abs(self._at(holes.astype(float), places)) > 1e-6
        return np.where(missed, np.nan, found)

    def _at(self, values: Floats, places: Floats) -> Floats:
        rows, columns = values.shape
        centred = np.clip(places, 0, self._size) - 0.5
        corner = np.clip(centred.astype(np.intp), 0, [[columns - 2], [rows - 2]])
        across, down = centred - corner
        flat, first = values.ravel(), corner[1] * columns + corner[0]
        upper, lower = (
            flat[start] + across * (flat[start + 1] - flat[start])
            for start in (first, first + columns)
        )
        return upper + down * (lower - upper)


def _bridged(heights: Floats) -> Floats:
    """With each hole filled linearly along its row, and then along its column."""
    whole = heights.copy()
    for lines in (whole, whole.T):
        holes, places = np.isnan(lines), np.arange(lines.shape[1])
        for index in np.flatnonzero(holes.any(axis=1) & ~holes.all(axis=1)):
            hole = holes[index]
            lines[index, hole] = np.interp(places[hole], places[~hole], lines[index, ~hole])
    return whole

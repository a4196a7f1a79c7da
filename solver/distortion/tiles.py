"""Evaluating a smooth field at many places that lie close together, such as a point cloud's."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from ..arrays import Floats, Indices

_ORDER = 8
_NODES = chebyshev.chebpts1(_ORDER)
_GRID = np.stack(np.meshgrid(_NODES, _NODES, indexing="ij"), axis=2).reshape(-1, 2)
_SOLVER = np.linalg.inv(chebyshev.chebvander(_NODES, _ORDER - 1))
_FEWEST = 10 * _ORDER**2
_TOLERANCE = 5e-7  # metres, in the series' last terms


def by_tiles(field: Callable[[Floats], Floats], places: Floats) -> Floats:
    """`field` at the places, from a Chebyshev series wherever one holds to about a micrometre."""
    if len(places) < _FEWEST:
        return field(places)
    parts, rest = [], []
    tiles: list[Indices] = [np.arange(len(places))]
    while tiles:  # a call of the field has a high fixed cost, so each size of tile shares one
        boxes = [_box(places[rows]) for rows in tiles]
        values = field(np.concatenate([middle + half * _GRID for middle, half in boxes]))
        halves = []
        for rows, (middle, half), own in zip(tiles, boxes, np.split(values, len(tiles))):
            series = _SOLVER @ own.T.reshape(-1, _ORDER, _ORDER) @ _SOLVER.T
            if max(np.abs(series[:, -2:]).max(), np.abs(series[:, :, -2:]).max()) < _TOLERANCE:
                parts.append((rows, _summed(series, (places[rows] - middle) / half)))
                continue
            lower = places[rows, half.argmax()] < middle[half.argmax()]
            if lower.all() or not lower.any():
                rest.append(rows)
            else:
                halves += [rows[lower], rows[~lower]]
        rest += [rows for rows in halves if len(rows) < _FEWEST]
        tiles = [rows for rows in halves if len(rows) >= _FEWEST]
    if rest:
        rows = np.concatenate(rest)
        parts.append((rows, field(places[rows])))
    found = np.empty((len(places), values.shape[1]))
    for rows, part in parts:
        found[rows] = part
    return found


def _box(places: Floats) -> tuple[Floats, Floats]:
    low, high = places.min(axis=0), places.max(axis=0)
    return (low + high) / 2, np.maximum((high - low) / 2, 1e-6)


def _summed(series: Floats, within: Floats) -> Floats:
    across, down = (chebyshev.chebvander(x, _ORDER - 1) for x in within.T)
    return np.column_stack([np.einsum("ni,ni->n", across @ terms, down) for terms in series])

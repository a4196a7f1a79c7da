"""Evaluating a smooth field at many places that lie close together, such as a point cloud's."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from ..arrays import Floats

_ORDER = 8
_NODES = chebyshev.chebpts1(_ORDER)
_SOLVER = np.linalg.inv(chebyshev.chebvander(_NODES, _ORDER - 1))
_FEWEST = 10 * _ORDER**2
_TOLERANCE = 5e-7  # metres, in the series' last terms


def by_tiles(field: Callable[[Floats], Floats], places: Floats) -> Floats:
    """`field` at the places, from a Chebyshev series wherever one holds to about a micrometre."""
    if len(places) < _FEWEST:
        return field(places)
    low, high = places.min(axis=0), places.max(axis=0)
    middle, half = (low + high) / 2, np.maximum((high - low) / 2, 1e-6)
    nodes = np.stack(np.meshgrid(_NODES, _NODES, indexing="ij"), axis=2).reshape(-1, 2)
    values = field(middle + half * nodes).T.reshape(-1, _ORDER, _ORDER)
    series = _SOLVER @ values @ _SOLVER.T
    if max(np.abs(series[:, -2:]).max(), np.abs(series[:, :, -2:]).max()) < _TOLERANCE:
        across, down = (chebyshev.chebvander(x, _ORDER - 1) for x in ((places - middle) / half).T)
        return np.column_stack([np.einsum("ni,ni->n", across @ terms, down) for terms in series])
    axis = half.argmax()
    lower = places[:, axis] < middle[axis]
    if lower.all() or not lower.any():
        return field(places)
    found = np.empty((len(places), len(series)))
    found[lower], found[~lower] = by_tiles(field, places[lower]), by_tiles(field, places[~lower])
    return found

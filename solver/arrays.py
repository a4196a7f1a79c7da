"""Array types, and working through long arrays.

The types are aliases for the type checker alone, since numpy 1.20 lacks NDArray.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Floats = NDArray[np.float64]
    Flags = NDArray[np.bool_]
    Indices = NDArray[np.intp]
else:
    Floats = Flags = Indices = np.ndarray

_BLOCK = 8192


def blocks(count: int) -> list[slice]:
    """Runs of rows that are short enough for their arithmetic to stay in the processor's cache."""
    return [slice(start, start + _BLOCK) for start in range(0, count, _BLOCK)]


def times(points: Floats, matrix: Floats) -> Floats:
    """`points @ matrix`. A long one has each column in one piece, where numpy is quickest.

    A whole product would wake the threads of BLAS, which then spin while others have work.
    """
    if len(points) <= _BLOCK:
        return points @ matrix
    found = np.empty((matrix.shape[1], len(points)))
    for rows in blocks(len(points)):
        found[:, rows] = matrix.T @ points[rows].T
    return found.T


def any_in_row(flags: Flags) -> Flags:
    """Whether any is set along the last axis."""
    return np.asarray(flags.any(axis=-1))


def inverse_of(matrices: Floats) -> Floats:
    """The inverse of a matrix, or of each in a stack."""
    return np.asarray(np.linalg.inv(matrices), dtype=float)


def moments(first: Floats, second: Floats, shares: Floats) -> Floats:
    """The 3 × 3 sum of share · first · secondᵀ over the rows."""
    parts = [(first[rows].T * shares[rows]) @ second[rows] for rows in blocks(len(shares))]
    return np.sum(parts, axis=0)

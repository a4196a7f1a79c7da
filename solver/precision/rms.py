"""The size of a group of residuals, in plan and in height."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats
from .variance_components import by_group


@dataclass(frozen=True)
class Misses:
    """The unweighted RMS and the largest of a group's residuals, in metres; None if it has none."""

    count: int
    horizontal: float | None
    vertical: float | None
    largest: float


def misses_of(local: Floats, trusted: Flags) -> Misses:
    """From (n, 3) residuals along east, north and up, and which of them count."""
    return from_squares(np.where(trusted[:, [0, 2]], by_group(local**2), np.nan))


def from_squares(squares: Floats) -> Misses:
    """From (n, 2) squares in plan and in height, which are NaN where they do not count."""
    known = np.isfinite(squares)
    horizontal, vertical = (
        math.sqrt(column[own].mean()) if own.any() else None
        for column, own in zip(squares.T, known.T)
    )
    largest = math.sqrt(np.nansum(squares, axis=1).max())
    return Misses(int(known.any(axis=1).sum()), horizontal, vertical, largest)

"""The points of one side, as a file or a layer holds them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

import numpy as np

from ...solver import FitWarning, Role, Use
from ...solver.arrays import Floats
from .precision import Axes

_BY_ROW = (
    "ids",
    "coordinates",
    "weights",
    "sigma",
    "correlation",
    "roles",
    "uses",
    "features",
    "descriptions",
    "lines",
)


class Order(IntEnum):
    """How it is known which of X and Y is east, from the surest to the least sure."""

    STATED = 0
    LIKELY = 1
    ASSUMED = 2
    DOUBTED = 3  # assumed, although the size of the numbers suggests the other


@dataclass(frozen=True)
class Spread:
    """How many rows were averaged into a point, and the metres between the furthest."""

    count: int
    plan: float
    height: float


@dataclass(frozen=True, eq=False)
class PointSet:
    """Named points, with whatever their file or layer says about each.

    `coordinates` is (n, 3), as stored, easting or longitude first; Z is NaN where it is missing.
    `sigma` is (n, 3) in metres, along `axes`; `correlation` has its XY, XZ and YZ.
    `weights` is (n,). `skipped` are the ids of points that `warnings` say were left out.
    `name` stands for the file or layer in messages, and `features` are a layer's feature ids,
    or `lines` a file's line numbers. `repeats` has the points that are means, by id.
    The rest is what a file states: a CRS in any spelling, the metres in its units, and the
    coordinates' `epoch` as a decimal year.
    """

    name: str
    ids: Sequence[str]
    coordinates: Floats
    weights: Floats | None = None
    skipped: Sequence[str] = ()
    warnings: tuple[FitWarning, ...] = ()
    sigma: Floats | None = None
    roles: Sequence[Role] | None = None
    uses: Sequence[Use] | None = None
    features: Sequence[int] = ()
    descriptions: Sequence[str] = ()
    crs: str = ""
    xy_unit: float | None = None
    z_unit: float | None = None
    in_degrees: bool = False
    lines: Sequence[int] | np.ndarray = ()
    order: Order = Order.STATED
    repeats: Mapping[str, Spread] = field(default_factory=dict)
    correlation: Floats | None = None
    axes: Axes = Axes.LEVEL
    epoch: float | None = None

    def rows(self, rows: Sequence[int]) -> PointSet:
        """A copy of these rows."""
        index = np.array(rows, int)
        chosen: dict[str, Any] = {
            name: values[index] if isinstance(values, np.ndarray) else [values[r] for r in rows]
            for name in _BY_ROW
            if (values := getattr(self, name)) is not None and len(values)
        }
        return replace(self, **chosen)

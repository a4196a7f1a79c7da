"""The points of one side, as a file or a layer holds them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ...solver import FitWarning, Role, Use
from ...solver.arrays import Floats


@dataclass(frozen=True, eq=False)
class PointSet:
    """Named points, with whatever their file or layer says about each.

    `coordinates` is (n, 3), as stored, easting or longitude first; Z is NaN where it is missing.
    `sigma` is (n, 3) in metres.
    `weights` is (n,). `skipped` are the ids of points that `warnings` say were left out.
    `name` stands for the file or layer in messages, and `features` are a layer's feature ids.
    The rest is what a file states: a CRS in any spelling, and the metres in its units.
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

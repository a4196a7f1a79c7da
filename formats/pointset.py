"""The points of one side, as a file or a layer holds them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..solver import FitWarning, Role, Use
from ..solver.arrays import Floats


@dataclass(frozen=True, eq=False)
class PointSet:
    """Named points, with whatever their file or layer says about each.

    `coordinates` is (n, 3), as stored, easting or longitude first; Z is NaN where it is missing.
    `weights` is (n,). `sigma` is (n, 3) in metres. `crs` is the text that a file gives for its CRS.
    `name` stands for the file or layer in messages.
    """

    name: str
    ids: Sequence[str]
    coordinates: Floats
    weights: Floats | None = None
    sigma: Floats | None = None
    roles: Sequence[Role] | None = None
    uses: Sequence[Use] | None = None
    descriptions: Sequence[str] | None = None
    crs: str = ""
    warnings: tuple[FitWarning, ...] = ()

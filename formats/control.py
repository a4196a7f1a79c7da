"""Control: the pairs that enter a fit, and the choices that steer it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..solver import FitWarning, HeightModel, Method, Model, Role, Use
from ..solver.arrays import Floats


@dataclass(frozen=True, eq=False)
class Control:
    """Paired points with their coordinates as stored: (n, 3), Z NaN where it is missing.

    `weights` is (n,), both sides combined. The sigmas are (n, 3) in metres, along east, north and
    up for a geocentric frame. `source_only` and `target_only` are the ids that found no partner.
    """

    ids: Sequence[str]
    source: Floats
    target: Floats
    weights: Floats | None = None
    source_sigma: Floats | None = None
    target_sigma: Floats | None = None
    roles: Sequence[Role] | None = None
    uses: Sequence[Use] | None = None
    source_name: str = "source"
    target_name: str = "target"
    source_only: Sequence[str] = ()
    target_only: Sequence[str] = ()
    warnings: tuple[FitWarning, ...] = ()


@dataclass(frozen=True)
class FitOptions:
    """How to fit. With no `model`, it is `similarity`, or `similarity-2d` where a side has no Z."""

    model: Model | None = None
    method: Method = Method.ORTHONORMAL
    scale: float | None = None
    robust: bool = False
    height_model: HeightModel = HeightModel.PLANE

"""The step from stored units and axis order to metres."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ...solver.arrays import Floats
from ..records import field, positive
from .step import Step


@dataclass(frozen=True)
class Units(Step):
    """The metres in a stored unit. `xy_unit` is 1 where a conversion deals with X and Y."""

    xy_unit: float = 1.0
    z_unit: float = 1.0
    swap_xy: bool = False

    @property
    def matrix(self) -> Floats:
        matrix = np.diag([self.xy_unit, self.xy_unit, self.z_unit, 1.0])
        return matrix[[1, 0, 2, 3]] if self.swap_xy else matrix

    def record(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def read(cls, record: object) -> Units:
        """The step that `record` gave these entries for."""
        swap = field(record, "swap_xy", bool)
        return cls(positive(record, "xy_unit"), positive(record, "z_unit"), swap)


def contradicts(stated: float | None, unit: float) -> bool:
    """Whether a file states another unit than this one. Its "ft" may be either foot."""
    return stated is not None and not math.isclose(stated, unit, rel_tol=1e-5)

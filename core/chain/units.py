"""The step from stored units and axis order to metres."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...solver.arrays import Floats
from ..records import field, optional, positive
from .step import Step


@dataclass(frozen=True)
class Units(Step):
    """The metres in a stored unit. `xy_unit` is 1 where a conversion deals with X and Y.

    `z_unit` is negative for a depth.
    """

    xy_unit: float = 1.0
    z_unit: float = 1.0
    swap_xy: bool = False

    @property
    def matrix(self) -> Floats:
        matrix = np.diag([self.xy_unit, self.xy_unit, self.z_unit, 1.0])
        return matrix[[1, 0, 2, 3]] if self.swap_xy else matrix

    def record(self) -> dict[str, Any]:
        own = {"xy_unit": self.xy_unit, "z_unit": abs(self.z_unit), "swap_xy": self.swap_xy}
        return {**own, "z_down": True} if self.z_unit < 0 else own

    @classmethod
    def read(cls, record: object) -> Units:
        """The step that `record` gave these entries for."""
        swap, up = field(record, "swap_xy", bool), -1 if optional(record, "z_down", False) else 1
        return cls(positive(record, "xy_unit"), up * positive(record, "z_unit"), swap)

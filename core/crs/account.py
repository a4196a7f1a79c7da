"""What a set of coordinates is. Readers and layers report it, and only the door acts on it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ...solver.arrays import Floats
from ...solver.choices import Choice
from ...solver.messages import say
from .system import System


class Witness(Choice):
    """Who said so."""

    USER = "user"
    CRS = "crs"  # a CRS, or the coded keys of one
    FILE = "file"  # the words of a header, whose "ft" may be either foot
    TEMPLATE = "template"  # a header that often keeps what a template had
    DEFAULT = "default"  # nobody: its format does not say


@dataclass(frozen=True, eq=False)
class Account:
    """None stands for what the input does not state, and an empty `system` for "no CRS".

    The CRS says whether Z points up or down, and what heights are measured from. Units are in
    metres, and are given where they are stated beside a CRS or in place of one. `sample` has some
    of the (n, 3) stored points, with NaN for a Z that is missing or not looked at. `pixels`
    are a raster's width and height.
    """

    name: str = say("The data")
    system: System | None = None
    crs_by: Witness = Witness.DEFAULT
    xy_unit: float | None = None
    z_unit: float | None = None
    units_by: Witness = Witness.FILE
    in_degrees: bool = False
    order_is_assumed: bool = False
    has_heights: bool = True
    epoch: float | None = None
    pixels: tuple[int, int] | None = None
    sample: Floats = field(default_factory=lambda: np.empty((0, 3)))

    def told(self, system: System | None = None, epoch: float | None = None) -> Account:
        """With what the user says in place of what the input does."""
        told = self if epoch is None else replace(self, epoch=epoch)
        return replace(told, system=system, crs_by=Witness.USER) if system and system.wkt else told

    @property
    def middle(self) -> Floats | None:
        """Of the sample, with 0 for a Z that it lacks."""
        placed = self.sample[np.isfinite(self.sample[:, :2]).all(axis=1)]
        return np.median(np.nan_to_num(placed), axis=0) if len(placed) else None

"""A model that moves positions from one ellipsoid to another, and keeps heights as they are."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from ...solver.arrays import Floats
from .conversion import Conversion
from .fitted import Fitted
from .text import inverted

_TO_ZERO = "+proj=set +v_3=0"


@dataclass(frozen=True, eq=False)
class Draped(Fitted):
    """Each point is moved as if it lay on its ellipsoid, as EPSG's 2D methods do.

    `start` and `end` are the PROJ steps to geocentric on the two ellipsoids.
    """

    start: str = ""
    end: str = ""
    back: bool = False

    @property
    def matrix(self) -> None:
        return None

    @property
    def text(self) -> tuple[str, ...]:
        model: tuple[str, ...] = (self.start, *super().text, *inverted([self.end]))
        if self.back:
            # The way out ends a little off the ellipsoid. A first pass finds how far.
            keep = "+proj=push +v_1 +v_2", *model, "+proj=pop +v_1 +v_2"
            model = (*keep, "+proj=affine +s33=-1", *model)
        flat = "+proj=push +v_3", _TO_ZERO, *model, _TO_ZERO, "+proj=pop +v_3"
        return (*inverted([self.start]), *flat, self.end)

    def inverse(self) -> Draped:
        back = self.transform.inverse()
        return replace(self, transform=back, start=self.end, end=self.start, back=not self.back)

    def record(self) -> dict[str, Any]:
        return {**super().record(), "heights": "kept"}


def grounded(points: Floats, to_geocentric: str) -> Floats:
    """Geocentric points, taken down onto their ellipsoid."""
    return Conversion((*inverted([to_geocentric]), _TO_ZERO, to_geocentric)).apply(points)

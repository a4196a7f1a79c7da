"""What a route does around a place. Places are complex numbers: easting + i · northing."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ....core.route import Route
from ....solver.arrays import Floats

TOLERANCE = 0.001  # metres

_CELL = 20.0  # metres, within which scale and turn are taken to be the same


class Local(NamedTuple):
    """A step d in plan becomes direct · d + mirrored · conj(d). All are in stored units.

    `rise` is what a unit of level becomes, and `lean` how far it shifts a point in plan.
    `slope` is the steepest change of level along a unit in plan.
    """

    direct: complex
    mirrored: complex
    rise: float
    lean: float
    slope: float

    @property
    def mirrors(self) -> bool:
        """Whether left and right change places."""
        return abs(self.mirrored) > abs(self.direct)

    @property
    def scale(self) -> float:
        """The root of what an area grows by."""
        return math.sqrt(abs(abs(self.direct) ** 2 - abs(self.mirrored) ** 2))

    def step(self, step: complex) -> complex:
        """What a short step becomes."""
        return self.direct * step + self.mirrored * step.conjugate()


class Ground:
    """`middle` stands in for the place of what has none."""

    def __init__(self, route: Route, middle: complex) -> None:
        self.route, self.middle = route, middle
        self._metre = 1 / route.parameters.source.plan_unit
        self._is_affine = route.matrix is not None
        self._known: dict[tuple[int, int], Local] = {}

    def probe(self, places: Any, levels: Any) -> tuple[Any, Floats]:
        """The new places and levels. A level of NaN is taken at the control's mean height."""
        places, levels = np.broadcast_arrays(np.asarray(places, complex), levels)
        if not len(places):
            return places, np.empty(0)
        levels = np.where(np.isnan(levels), self.route.height, levels)
        moved = self.route.apply(np.column_stack([places.real, places.imag, levels]))
        return moved[:, 0] + 1j * moved[:, 1], moved[:, 2]

    def level(self, place: complex, level: float) -> float:
        """What one level becomes. NaN stays NaN."""
        return level if math.isnan(level) else float(self.probe([place], level)[1][0])

    def local(self, place: complex | None = None) -> Local:
        """By central differences."""
        place = self.middle if place is None or self._is_affine else place
        cell = place / (_CELL * self._metre)
        key = round(cell.real), round(cell.imag)
        if key not in self._known:
            step = 10 * self._metre
            places, levels = self.probe(
                place + step * np.array([1, -1, 1j, -1j, 0, 0]),
                self.route.height + step * np.array([0, 0, 0, 0, 1, -1]),
            )
            east, north, up = ((places[::2] - places[1::2]) / (2 * step)).tolist()
            *slopes, rise = ((levels[::2] - levels[1::2]) / (2 * step)).tolist()
            direct, mirrored = (east - 1j * north) / 2, (east + 1j * north) / 2
            self._known[key] = Local(direct, mirrored, rise, abs(up), math.hypot(*slopes))
        return self._known[key]

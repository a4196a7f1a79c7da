"""Whether some coordinates are those that a CRS gives, or simply made from them.

Points are complex numbers in metres, X + iY, so that a similarity is one product and one sum.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...solver.arrays import Floats
from ...solver.choices import Choice
from ...solver.precision.distributions import f_tail

Plane = NDArray[np.complexfloating[Any, Any]]

GROUND = 0.002  # a combined factor is this close to 1
_DRIFT = 2.0  # metres, by which frames that go by one name differ
_MOST_NOISE = 3.0  # metres: a handheld receiver's
_NOISE = {1: 1.0, 2: 0.03}  # metres, where so few points cannot show their own
_ROUNDING = 0.005  # metres
_UNLIKELY = 0.002
_FARTHEST_PIVOT = 50_000.0  # metres from the site
_STEPS = (1e6, 1e5, 1e4, 1e3)  # of a round offset, in the coordinates' unit


class Relation(Choice):
    """How coordinates stand to a CRS."""

    SAME = "same"
    OFFSET = "offset"  # by round numbers, as when leading digits are dropped
    GROUND = "ground"  # scaled about the origin, or about a point
    NONE = "none"


class Likeness(NamedTuple):
    """given = pivot + factor · (grid − pivot) + offset, with an RMS `miss`. All are in metres."""

    relation: Relation
    miss: float
    offset: complex = 0j
    factor: float = 1.0
    pivot: complex = 0j


@dataclass(frozen=True, eq=False)
class Agreement:
    """`given` points beside a CRS's, which came by a datum shift of this `accuracy` and `strain`.

    `turn` is the scale and rotation between them, `radius` their RMS distance from their middle,
    and `noise` the RMS that no similarity explains.
    """

    given: Plane
    grid: Plane
    accuracy: float
    strain: float
    turn: complex
    radius: float
    noise: float

    @classmethod
    def of(cls, given: Plane, grid: Plane, accuracy: float = 0.0, strain: float = 0.0) -> Agreement:
        """Fit the similarity."""
        ours, theirs, count = given - given.mean(), grid - grid.mean(), len(given)
        radius = _rms(theirs)
        turn = (
            complex(np.vdot(theirs, ours)) / (count * radius**2) if radius > _ROUNDING else 1 + 0j
        )
        noise = _NOISE.get(count) or _rms(ours - turn * theirs) * math.sqrt(count / (count - 2))
        return cls(given, grid, accuracy, strain, turn, radius, noise)

    @property
    def miss(self) -> float:
        """The RMS distance, with nothing fitted."""
        return _rms(self.given - self.grid)

    @property
    def reach(self) -> float:
        """The greatest miss that the datum shift and the points' own errors explain."""
        return _DRIFT + 2 * self.accuracy + 3 * min(self.noise, _MOST_NOISE)

    def has_shape(self, factor: float = 1.0, within: float = 0.0) -> bool:
        """Whether the points are not turned, and are at this scale, or `within` so much of it."""
        errors = cmath.phase(self.turn), abs(self.turn) - factor
        return all(self._is_noise(abs(error) - within) for error in errors)

    def as_it_is(self) -> Likeness:
        """The coordinates are the CRS's, or they are not."""
        fits = self.miss <= self.reach and self.has_shape()
        return Likeness(Relation.SAME if fits else Relation.NONE, self.miss)

    def with_offset(self, unit: float, rivals: int) -> Likeness | None:
        """Offset by round numbers of a `unit`, more closely than one of the `rivals` is by luck."""
        shift = complex(np.mean(self.given - self.grid))
        for step in (unit * step for step in _STEPS):
            offset = step * complex(round(shift.real / step), round(shift.imag / step))
            miss = _rms(self.given - self.grid - offset)
            luck = rivals * math.pi * (miss / step) ** 2
            if offset and miss <= self.reach and luck < _UNLIKELY and self.has_shape():
                return Likeness(Relation.OFFSET, miss, offset)
        return None

    def at_ground(self) -> Likeness | None:
        """Scaled about the origin, or else about a point near the site."""
        if self.radius <= _ROUNDING:
            return None
        found = []
        factor = float(np.vdot(self.grid, self.given).real / np.vdot(self.grid, self.grid).real)
        if self.has_shape(factor):
            found.append((factor, 0j))
        factor, middle = abs(self.turn), complex(self.grid.mean())
        if self.has_shape(factor) and not self.has_shape():
            pivot = middle - (complex(self.given.mean()) - middle) / (factor - 1)
            found += [(factor, pivot)] * (abs(pivot - middle) < _FARTHEST_PIVOT + self.radius)
        for factor, pivot in found:
            miss = _rms(self.given - pivot - factor * (self.grid - pivot))
            # A factor takes up any shift away from the origin, so the rest must be all the closer.
            if abs(factor - 1) <= GROUND and miss <= self.reach - self.accuracy:
                return Likeness(Relation.GROUND, miss, factor=factor, pivot=pivot)
        return None

    def _is_noise(self, error: float) -> bool:
        """For an error of scale, or of rotation in radians."""
        count = len(self.given)
        excess = error * self.radius - _ROUNDING - min(2 * self.accuracy, self.strain * self.radius)
        if excess <= 0:
            return True
        ratio = excess / max(self.noise / math.sqrt(2 * count), 1e-9)
        if count in _NOISE:
            return ratio < 3
        return ratio < 30 and f_tail(ratio**2, 1, 2 * count - 4) > _UNLIKELY


def plane(points: Floats) -> Plane:
    """The X and Y of some points."""
    return points[:, 0] + 1j * points[:, 1]


def _rms(values: Plane) -> float:
    return math.sqrt(np.vdot(values, values).real / len(values))

"""The new pose of a scan or an image, and whether that alone moves it well enough."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ....solver.arrays import Floats
from ....solver.choices import Method
from ....solver.estimation.rotation import best_rotation
from .tree import posed

TOLERANCE = 0.001  # metres
_UNSEEN = 1e-6  # metres, by which a stand-in for the way may miss it
_LATTICE = np.array(list(product((-1.0, 0.0, 1.0), repeat=3)))
_LEAST = 0.5  # metres; half the side of the smallest box, which gives a flat scan a sure rotation

Way = Callable[[Floats], Floats]  # from (n, 3) points of the input to those of the output


@dataclass(frozen=True, eq=False)
class Placing:
    """The way, seen from a frame with the `old` pose. All poses are 3 × 4 matrices.

    `rigid` and `affine` are the best fits over a `box` of points in that frame. With
    `terms`, a quadratic stands in for the way inside the box.
    """

    way: Way
    old: Floats
    box: Floats
    rigid: Floats
    affine: Floats
    terms: Floats | None = None

    @classmethod
    def over(cls, way: Way, old: Floats, points: Floats) -> Placing:
        """Fitted to the box around these points."""
        low, high = points.min(axis=0), points.max(axis=0)
        middle, half = (low + high) / 2, np.maximum((high - low) / 2, _LEAST)
        spokes = _LATTICE * half
        moved = way(posed(old, middle + spokes))
        centre = moved.mean(axis=0)
        products = (moved - centre).T @ spokes
        linear = products / (spokes**2).sum(axis=0)
        # A pose cannot mirror. That is left to the points, along Y so that Z stays up.
        flip = (1, np.copysign(1, np.linalg.det(linear)), 1)
        turn = best_rotation(products * flip, Method.ORTHONORMAL)
        rigid, affine = (np.column_stack([m, centre - m @ middle]) for m in (turn, linear))
        return cls(way, old, middle + spokes, rigid, affine)

    @property
    def mirrors(self) -> bool:
        """Whether the way changes the hand of the axes."""
        return bool(np.linalg.det(self.affine[:, :3]) < 0)

    def moved(self, points: Floats) -> Floats:
        """Where points of the frame belong in the output."""
        if self.terms is None:
            return self.way(posed(self.old, points))
        return (self.terms @ self._powers(points)).T

    def quickened(self, sample: Floats) -> Placing:
        """With a quadratic, if that is as good. It is many times faster than a projection."""
        points = np.vstack([self.box, sample])
        moved, powers = self.moved(points), self._powers(points).T
        terms = np.linalg.lstsq(powers, moved - moved[0], rcond=None)[0]
        terms[0] += moved[0]
        is_good = np.abs(powers @ terms - moved).max() < _UNSEEN
        return replace(self, terms=terms.T) if is_good else self

    def is_rigid(self, sample: Floats, every: Callable[[], Iterable[Floats]]) -> bool:
        """Whether `rigid` is within the tolerance. A close call is settled on `every` point."""
        miss = self._miss(sample)
        if self.mirrors or miss > TOLERANCE:
            return False
        is_clear = max(miss, self._miss(self.box)) < TOLERANCE / 2
        return is_clear or max(map(self._miss, every()), default=0) <= TOLERANCE

    def upright(self, is_placed: bool = True) -> Floats:
        """The pose that keeps the origin on the scanner or camera, if one stood there."""
        origin = self.way(self.old[:, 3:].T)[0] if is_placed else self.affine[:, 3]
        return np.column_stack([self.rigid[:, :3], origin])

    def carrying(self, pose: Floats) -> Floats:
        """The new pose of something that is fixed to this frame, as `rigid` moves it."""
        turn = self.rigid[:, :3] @ self.old[:, :3].T
        shift = turn @ (pose[:, 3] - self.old[:, 3]) + self.rigid[:, 3]
        return np.column_stack([turn @ pose[:, :3], shift])

    def _powers(self, points: Floats) -> Floats:
        """The (10, n) values of 1, x, y, z and their products, with the box from 0 to 1."""
        powers = np.ones((10, len(points)))
        powers[1:4] = (points.T - self.box[:1].T) / (self.box[-1:] - self.box[:1]).T
        np.multiply(powers[1:4], powers[1:4], out=powers[4:7])
        np.multiply(powers[1:4], powers[[2, 3, 1]], out=powers[7:])
        return powers

    def _miss(self, points: Floats) -> float:
        return float(np.linalg.norm(self.moved(points) - posed(self.rigid, points), axis=1).max())

"""A transformation between two Cartesian frames."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..choices import Convention
from ..errors import DatumFitError
from ..messages import say
from .angles import angles_from_rotation


@dataclass(frozen=True, eq=False)
class Transform:
    """target = scale · rotation · source + translation, in metres (Eq. 1)."""

    scale: float
    rotation: Floats
    translation: Floats

    @property
    def linear(self) -> Floats:
        """The 3 × 3 part of `matrix`."""
        return self.scale * self.rotation

    @property
    def matrix(self) -> Floats:
        """The 4 × 4 matrix that takes the column (x, y, z, 1) from source to target."""
        matrix = np.eye(4)
        matrix[:3, :3] = self.linear
        matrix[:3, 3] = self.translation
        return matrix

    def angles(self, convention: Convention | str) -> Floats:
        """rx, ry, rz in radians, in the named convention."""
        return angles_from_rotation(self.rotation, Convention(convention))

    def apply(self, points: ArrayLike) -> Floats:
        """Transform one point or an (n, 3) array; (n, 2) too, where X and Y do not depend on Z."""
        array, linear = np.asarray(points, dtype=float), self.linear
        size = array.shape[-1] if array.ndim else 0
        if size != 3 and (size != 2 or linear[:2, 2].any()):
            raise DatumFitError(
                say("The points have shape {0}. Pass an (n, 3) array of X, Y and Z.", array.shape)
            )
        moved = array @ linear[:size, :size].T
        moved += self.translation[:size]
        return moved

    def inverse(self) -> Transform:
        """The exact inverse, from target to source."""
        back = self.rotation.T
        return Transform(1 / self.scale, back, np.divide(-back @ self.translation, self.scale))

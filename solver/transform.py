"""A transformation between two Cartesian frames."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .angles import angles_from_rotation
from .arrays import Floats
from .choices import Convention
from .errors import DatumFitError


@dataclass(frozen=True, eq=False)
class Transform:
    """target = scale · rotation · source + translation, in metres (Eq. 1).

    `affine` replaces scale · rotation where the transformation is no pure similarity: a 2D model
    leaves Z unscaled, a site calibration inclines it, and published small-angle parameters are
    not quite orthonormal. `matrix` and `apply` hold in every case.
    """

    scale: float
    rotation: Floats
    translation: Floats
    affine: Floats | None = None

    @property
    def linear(self) -> Floats:
        """The 3 × 3 part of `matrix`."""
        return self.scale * self.rotation if self.affine is None else self.affine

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
        array = np.asarray(points, dtype=float)
        size = array.shape[-1] if array.ndim else 0
        linear = self.linear
        if size != 3 and (size != 2 or linear[:2, 2].any()):
            raise DatumFitError(
                f"The points have shape {array.shape}, and this transformation needs X, Y and Z. "
                "Pass an (n, 3) array."
            )
        moved = array @ linear[:size, :size].T
        moved += self.translation[:size]
        return moved

    def inverse(self) -> Transform:
        """The exact inverse, from target to source."""
        affine = None if self.affine is None else np.linalg.inv(self.affine)
        linear = self.rotation.T / self.scale if affine is None else affine
        return Transform(1 / self.scale, self.rotation.T, -linear @ self.translation, affine)

"""What a fit is asked to do, and the closed form of each model."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Flags, Floats, blocks
from .choices import Method, Model
from .rotation import best_rotation, turn_about_z

# The unknowns of every model, about the centroid. The slopes incline a site calibration's heights.
UNKNOWNS = ("tx", "ty", "tz", "rx", "ry", "rz", "scale", "slope_x", "slope_y")


@dataclass(frozen=True, eq=False)
class Problem:
    """Checked input. The points are (n, 3); a 2D model has Z at zero.

    `trusted` (n, 3) marks the components that count, along `target_axes` or else X, Y and Z.
    The covariances are (n, 3, 3) in each side's frame. `scale` is None where it is estimated.
    """

    source: Floats
    target: Floats
    weights: Floats
    trusted: Flags
    control: Flags
    check: Flags
    source_covariance: Floats | None
    target_covariance: Floats | None
    source_axes: Floats | None
    target_axes: Floats | None
    model: Model
    method: Method
    scale: float | None
    inclined: bool
    ids: Sequence[str] | None

    @cached_property
    def estimated(self) -> Flags:
        """Which of `UNKNOWNS` the model estimates."""
        model = self.model
        turns = [model.tilts, model.tilts, model is not Model.TRANSLATION]
        return np.array(
            [True, True, not model.is_2d, *turns, self.scale is None, *[self.inclined] * 2]
        )

    @property
    def has_sigmas(self) -> bool:
        """Whether standard deviations were given, which makes sigma0 a ratio."""
        return self.source_covariance is not None or self.target_covariance is not None

    @cached_property
    def plain_weights(self) -> Floats:
        """One weight a point, for the closed form."""
        given = [c for c in (self.source_covariance, self.target_covariance) if c is not None]
        if not given:
            return self.weights
        return self.weights / sum(np.einsum("nii->n", c) for c in given)

    @cached_property
    def scaled_axes(self) -> Floats:
        """1 for each axis that the scale acts on."""
        return np.array([1.0, 1.0, float(self.model.scales_z)])

    def name(self, row: int) -> str:
        """A point's id, or else its row number."""
        return str(row + 1) if self.ids is None else str(self.ids[row])

    def local(self, vectors: Floats) -> Floats:
        """One target-frame vector a point, as east, north and up."""
        axes = self.target_axes
        return vectors if axes is None else np.einsum("nij,nj->ni", axes, vectors)

    def squares(self, vectors: Floats, weights: Floats) -> float:
        """The weighted sum of the squared components that count."""
        local = self.local(vectors)
        parts = ((local[r] ** 2 * self.trusted[r]).T @ weights[r] for r in blocks(len(local)))
        return float(sum(part.sum() for part in parts))

    def linear(self, rotation: Floats, scale: float) -> Floats:
        """The model's matrix, without slopes."""
        return np.where(self.scaled_axes, scale, 1.0)[:, None] * rotation

    def closed_rotation(self, d: Floats) -> Floats:
        """The model's best rotation for D (Eq. 29)."""
        if self.model.tilts:
            return best_rotation(d, self.method)
        if self.model is Model.TRANSLATION:
            return np.eye(3)
        return turn_about_z(math.atan2(d[1, 0] - d[0, 1], d[0, 0] + d[1, 1]))

    def closed_scale(self, d: Floats, rotation: Floats, squares: Floats) -> float:
        """Eq. 22. `squares` are the source's weighted mean squares along X, Y and Z."""
        if self.scale is not None:
            return self.scale
        return float(
            np.sum(d * rotation, axis=1)
            @ self.scaled_axes
            / max(squares @ self.scaled_axes, 1e-300)
        )

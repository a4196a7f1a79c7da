"""What a fit is asked to do, and the closed form of each model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats, Indices, blocks
from ..choices import Method, Model
from .context import Survey
from .rotation import best_rotation, best_turn

# An affine model's matrix is R · U. These are the entries of U, which is upper triangular.
STRETCHES = {
    **{f"scale_{axis}": (index, index) for index, axis in enumerate("xyz")},
    **{"shear_xy": (0, 1), "shear_xz": (0, 2), "shear_yz": (1, 2)},
}
# The unknowns of every model, about the centroid. The slopes incline a site calibration's heights.
UNKNOWNS = ("tx", "ty", "tz", "rx", "ry", "rz", "scale", "slope_x", "slope_y", *STRETCHES)
_PER_POINT = (
    *("source", "target", "weights", "trusted", "control", "check"),
    *("source_covariance", "target_covariance", "source_axes", "target_axes"),
)
_STRETCHED = {
    Model.AFFINE_2D: ("scale_x", "scale_y", "shear_xy"),
    Model.AFFINE: tuple(STRETCHES),
    Model.THREE_SCALE: ("scale_x", "scale_y", "scale_z"),
}


@dataclass(frozen=True, eq=False)
class Problem:
    """Checked input. The points are (n, 3); a 2D model has Z at zero.

    `trusted` (n, 3) marks the components that count, along `target_axes` or else X, Y and Z.
    The covariances are (n, 3, 3) in each side's frame. `scale` is None where it is estimated.
    On a surface, `held` of the unknowns stay at zero: first the two tilts go free, then the
    shift along the vertical.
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
    survey: Survey
    held: int = 0

    def take(self, rows: Indices | slice) -> Problem:
        """The same problem on some of the points."""
        arrays = {k: v[rows] for k in _PER_POINT if (v := getattr(self, k)) is not None}
        return replace(self, ids=None, **arrays)

    @cached_property
    def estimated(self) -> Flags:
        """Which of `UNKNOWNS` the model estimates."""
        model = self.model
        turns = [model.tilts, model.tilts, model is not Model.TRANSLATION]
        shared = [True, True, not model.is_2d, *turns, self.scale is None, *[self.inclined] * 2]
        return np.array(shared + [name in _STRETCHED.get(model, ()) for name in STRETCHES])

    @property
    def unknown_count(self) -> int:
        """How many unknowns are free."""
        return int(self.estimated.sum()) - self.held

    @property
    def fewest_points(self) -> int:
        """How many positions it needs."""
        return 2 if self.held == 3 else self.model.fewest_points

    @property
    def can_roll(self) -> bool:
        """Whether control on a line leaves a roll to be assumed."""
        return self.model.tilts and not (self.model.is_affine or self.survey.on_surface)

    @property
    def has_heights(self) -> bool:
        """Whether the model says anything about heights."""
        return not (self.model.is_2d or self.survey.on_surface)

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
        return best_turn(d)

    def closed_scale(self, d: Floats, rotation: Floats, squares: Floats) -> float:
        """Eq. 22. `squares` are the source's weighted mean squares along X, Y and Z."""
        if self.scale is not None:
            return self.scale
        return float(
            np.sum(d * rotation, axis=1)
            @ self.scaled_axes
            / max(squares @ self.scaled_axes, 1e-300)
        )

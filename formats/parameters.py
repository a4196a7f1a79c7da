"""A transformation from one CRS to another, with the evidence for it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..solver import FitWarning, Geometry, Model, Transform
from ..solver.arrays import Floats
from .control import Control, FitOptions
from .side import Side


@dataclass(frozen=True, eq=False)
class Parameters:
    """What a parameter file holds. Published parameters have no control.

    `residuals` is (n, 3) in the target frame, NaN where undefined. `small_angle` marks published
    parameters whose matrix is the small-angle one. `precision` holds the fit's statistics as JSON
    values, for people and other programs to read.
    """

    model: Model
    transform: Transform
    source: Side
    target: Side
    sigma0: float | None = None
    geometry: Geometry | None = None
    warnings: tuple[FitWarning, ...] = ()
    control: Control | None = None
    options: FitOptions | None = None
    residuals: Floats | None = None
    small_angle: bool = False
    precision: dict[str, Any] | None = None

    def reversed(self) -> Parameters:
        """The exact way back. It is for applying and exporting, so it has no residuals."""
        control = self.control and Control(
            self.control.ids,
            self.control.target,
            self.control.source,
            self.control.weights,
            self.control.target_sigma,
            self.control.source_sigma,
            self.control.roles,
            self.control.uses,
            self.control.target_name,
            self.control.source_name,
        )
        return replace(
            self,
            transform=self.transform.inverse(),
            source=self.target,
            target=self.source,
            control=control,
            options=None,
            residuals=None,
            small_angle=False,
            precision=None,
        )

    @property
    def stored_matrix(self) -> Floats | None:
        """The 4 × 4 matrix on stored coordinates, or None where a side needs PROJ."""
        if self.source.conversion or self.target.conversion:
            return None
        before, after = np.eye(4), np.eye(4)
        before[:3, :3] = self.source.prescale
        after[:3, :3] = np.linalg.inv(self.target.prescale)
        return after @ self.transform.matrix @ before

    @property
    def mean_height(self) -> float:
        """The source control's mean Z as stored: the best guess for data that has none."""
        if self.control is None:
            return 0.0
        heights = self.control.source[:, 2]
        if np.isnan(heights).all():
            # The fit took the missing heights from the other side.
            heights = self.control.target[:, 2] * self.target.z_unit / self.source.z_unit
            if self.target.holds_xyz or np.isnan(heights).all():
                return 0.0
        return float(np.nanmean(heights))

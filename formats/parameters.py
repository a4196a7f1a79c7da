"""A transformation from one CRS to another, with the evidence for it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..solver import FitWarning, Geometry, Model, Role, Transform
from ..solver.arrays import Floats
from .control import Control, FitOptions
from .heights import fill_heights
from .side import Side


@dataclass(frozen=True, eq=False)
class Parameters:
    """What a parameter file holds.

    `residuals` is (n, 3), in metres in the target frame. A file may come without control.
    `precision` holds the fit's statistics as JSON values, for people and other programs.
    """

    model: Model
    transform: Transform
    source: Side
    target: Side
    options: FitOptions | None = None
    sigma0: float | None = None
    geometry: Geometry | None = None
    warnings: tuple[FitWarning, ...] = ()
    control: Control | None = None
    residuals: Floats | None = None
    precision: dict[str, Any] | None = None

    def reversed(self) -> Parameters:
        """The exact way back. It is for applying, so it has no residuals."""
        control = self.control
        if control is not None:
            control = replace(
                control,
                source=control.target,
                target=control.source,
                source_sigma=control.target_sigma,
                target_sigma=control.source_sigma,
            )
        return replace(
            self,
            transform=self.transform.inverse(),
            source=self.target,
            target=self.source,
            control=control,
            residuals=None,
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
    def site(self) -> Floats | None:
        """The source's control points that took part, as stored, with stand-ins for missing Z."""
        if self.control is None:
            return None
        filled, _ = fill_heights(self.control, self.source, self.target, self.model)
        used = filled.weights > 0
        if filled.roles is not None:
            used &= [role is Role.CONTROL for role in filled.roles]
        if self.options and self.options.robust:
            left_out = {id_ for w in self.warnings if w.code == "outlier" for id_ in w.ids}
            used &= [id_ not in left_out for id_ in filled.ids]
        return filled.source[used]

"""A transformation from one CRS to another, with the evidence for it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ..solver import DatumFitError, FitWarning, Geometry, Model, Role, Transform
from ..solver.arrays import Floats
from ..solver.messages import Unit
from .chain.chain import Chain
from .chain.draped import Draped
from .chain.drifting import NEEDS_EPOCH
from .chain.fitted import Fitted
from .control.heights import fill_heights
from .control.pairs import Control, FitOptions
from .crs.side import Frame, Side, site_unit
from .promise import Promise


@dataclass(frozen=True, eq=False)
class Parameters:
    """What a parameter file holds.

    `link` leads from the source's frame to the target's. `residuals` is (n, 3), in metres in the
    target frame. A file may come without control. `left_out` are the ids that a robust fit did
    not use. `precision` holds the fit's statistics as JSON values, for people and other programs.
    """

    model: Model
    link: Chain
    source: Side
    target: Side
    options: FitOptions | None = None
    sigma0: float | None = None
    geometry: Geometry | None = None
    warnings: tuple[FitWarning, ...] = ()
    control: Control | None = None
    left_out: tuple[str, ...] = ()
    residuals: Floats | None = None
    precision: dict[str, Any] | None = None
    promise: Promise | None = None

    @cached_property
    def chain(self) -> Chain:
        """From the source CRS to the target CRS, in their own units, easting or longitude first."""
        sides = self.source, self.target
        projected = any(s.frame is not Frame.GEOCENTRIC and s.chain.matrix is None for s in sides)
        link = (replace(s, projected=projected) if isinstance(s, Fitted) else s for s in self.link)
        return Chain((*self.source.chain, *link, *self.target.chain.inverse()))

    @property
    def transform(self) -> Transform:
        """The model's own part of `link`."""
        if self.link.drifts:
            raise DatumFitError(NEEDS_EPOCH)
        return next(step.transform for step in self.link if isinstance(step, Fitted))

    @property
    def on_surface(self) -> bool:
        """Whether positions alone are moved, from one ellipsoid to the other."""
        return any(isinstance(step, Draped) for step in self.link)

    @property
    def unit(self) -> Unit:
        """That in which its lengths are shown."""
        return site_unit(self.source, self.target)

    @property
    def keeps_heights(self) -> bool:
        """Whether heights took no part in the fit, and pass through it."""
        return self.model.is_2d or self.on_surface

    @property
    def ignores_heights(self) -> bool:
        """Whether a point's new position is the same at any height."""
        upright = Frame.GEOCENTRIC not in (self.source.frame, self.target.frame)
        return not self.source.holds_xyz and (self.on_surface or (upright and not self.model.tilts))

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
                source_correlation=control.target_correlation,
                target_correlation=control.source_correlation,
            )
        promise = self.promise
        return replace(
            self,
            promise=promise and replace(promise, forecast=promise.forecast.after(self.transform)),
            link=self.link.inverse(),
            source=self.target,
            target=self.source,
            control=control,
            residuals=None,
        )

    @cached_property
    def site(self) -> Floats | None:
        """The source's control points that took part, as stored, with stand-ins for missing Z."""
        if self.control is None:
            return None
        filled, _ = fill_heights(
            self.control, self.source, self.target, self.model, self.on_surface
        )
        used = filled.weights > 0
        if filled.roles is not None:
            used &= [role is Role.CONTROL for role in filled.roles]
        if self.left_out:
            left_out = set(self.left_out)
            used &= [id_ not in left_out for id_ in filled.ids]
        return filled.source[used]

"""A transformation from one CRS to another, with the evidence for it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from ..solver import DatumFitError, FitWarning, Geometry, Model, Role, Transform
from ..solver.arrays import Floats
from ..solver.geometry.forms import simplest
from ..solver.messages import Unit
from .chain.chain import Chain
from .chain.draped import Draped
from .chain.drifting import NEEDS_EPOCH
from .chain.fitted import Fitted, beside_projection
from .chain.step import Step
from .control.heights import fill_heights
from .control.pairs import Control, FitOptions
from .crs.side import Frame, Side, site_unit
from .promise import Promise

_AROUND = np.vstack([np.eye(3), -np.eye(3)]) * (1000, 1000, 100)  # metres


@dataclass(frozen=True, eq=False)
class Part:
    """One of the transformations that were joined, as its own file had it.

    `entry` leads into the frame that it starts from, and `exit` into the one that it ends in.
    """

    parameters: Parameters
    inverse: bool
    entry: Side
    exit: Side

    @cached_property
    def way(self) -> Parameters:
        """In the direction in which it runs."""
        return self.parameters.reversed() if self.inverse else self.parameters

    def joint(self, before: Part | None) -> Chain:
        """From the frame that the part before ends in."""
        if before is None or before.exit == self.entry:
            return Chain()
        return Chain((*before.exit.chain.inverse(), *self.entry.chain))

    def reversed(self) -> Part:
        """As the way back has it."""
        return Part(self.parameters, not self.inverse, self.exit, self.entry)


@dataclass(frozen=True, eq=False)
class Parameters:
    """What a parameter file holds.

    `link` leads from the source's frame to the target's. `residuals` is (n, 3), in metres in the
    target frame. A file may come without control. `left_out` are the ids that a robust fit did
    not use. `precision` holds the fit's statistics as JSON values, for people and other programs.
    A combination has `parts`, and they have its control. A calibration has none, and its
    `origin`, a point as the source stores it, says where the site is.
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
    parts: tuple[Part, ...] = ()
    origin: Floats | None = None

    @cached_property
    def chain(self) -> Chain:
        """From the source CRS to the target CRS, in their own units, easting or longitude first."""
        sides = self.source, self.target
        projected = any(s.frame is not Frame.GEOCENTRIC and s.chain.matrix is None for s in sides)
        link = beside_projection(self.link) if projected else self.link
        return Chain((*self.source.chain, *link, *self.target.chain.inverse()))

    @property
    def transform(self) -> Transform:
        """The model's own part of `link`."""
        if self.link.drifts:
            raise DatumFitError(NEEDS_EPOCH)
        own = [step.transform for step in self.link if isinstance(step, Fitted)]
        if len(own) > 1:  # with conversions between them, so that this only describes the way
            return simplest(reduce(np.matmul, (each.matrix for each in own[::-1])))[1]
        return own[0]

    @property
    def legs(self) -> tuple[Part, ...]:
        """Its parts, or else itself as the only one."""
        return self.parts or (Part(self, False, self.source, self.target),)

    def crossing(self, points: Floats) -> Iterator[tuple[Part, Floats]]:
        """Each leg, with these points of the source's frame in the frame that it starts from."""
        before = None
        for leg in self.legs:
            if before is not None:
                points = leg.joint(before).apply(before.way.link.apply(points))
            yield leg, points
            before = leg

    @property
    def on_surface(self) -> bool:
        """Whether positions alone are moved, from one ellipsoid to the other."""
        return not self.parts and any(isinstance(step, Draped) for step in self.link)

    @property
    def unit(self) -> Unit:
        """That in which its lengths are shown."""
        return site_unit(self.source, self.target)

    @property
    def keeps_heights(self) -> bool:
        """Whether heights took no part in the fit, and pass through it."""
        if self.parts:
            return all(part.parameters.keeps_heights for part in self.parts)
        return self.model.is_2d or self.on_surface

    @property
    def ignores_heights(self) -> bool:
        """Whether a point's new position is the same at any height."""
        if self.parts:
            return all(part.way.ignores_heights for part in self.parts)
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
            origin=None if self.origin is None else self.chain.apply(self.origin[None])[0],
            parts=tuple(part.reversed() for part in self.parts[::-1]),
        )

    @cached_property
    def site(self) -> Floats | None:
        """The source's control points that took part, as stored, with stand-ins for missing Z.

        Of a combination, they are those of the part whose control covers the least.
        """
        if self.control is None:
            return min(self._sites(), key=lambda site: site[0], default=(0, None))[1]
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

    @cached_property
    def ground(self) -> Floats | None:
        """Stored points to try an export on: `site`, or near an origin if the place matters."""
        if self.origin is None or self.chain.matrix is not None:
            return self.site
        chain = self.source.without_geoid.chain
        return chain.undo(chain.apply(self.origin[None]) + _AROUND)

    def _sites(self) -> Iterator[tuple[float, Floats]]:
        steps: list[Step] = list(self.source.chain)
        for before, part in zip((None, *self.parts), self.parts):
            steps += part.joint(before)
            if part.way.site is not None:
                framed = part.way.source.chain.apply(part.way.site)
                site = Chain(beside_projection(steps)).undo(framed)
                if np.isfinite(site).all():  # which it need not be, beyond an earlier part's grid
                    yield float(np.linalg.norm(np.ptp(framed, axis=0))), site
            steps += part.way.link

"""The way from a layer's coordinates to their new place."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..solver import DatumFitError, FitWarning
from ..solver.arrays import Floats
from ..solver.choices import Distortion
from .chain.drifting import NEEDS_EPOCH
from .chain.text import inverted, join, split
from .crs.epoch import checked_epoch, is_dynamic
from .crs.frames import crs_side
from .crs.geodetic import from_geocentric, same_datum
from .crs.plausible import refuse_impossible
from .crs.side import Frame, Side
from .crs.system import CrsKind, System
from .parameters import Parameters
from .reach import Reach

_SAME_DATE = 0.5  # years


@dataclass(frozen=True, eq=False)
class Route:
    """Parameters turned to run from a layer's CRS to the output's.

    `fitted` is the same transformation from the CRS that its control was in. `height` is the Z to
    assume for data that has none, in the layer's unit.
    """

    parameters: Parameters
    fitted: Parameters
    warnings: tuple[FitWarning, ...]
    height: float

    @property
    def matrix(self) -> Floats | None:
        """The 4 × 4 matrix on stored coordinates, or None where the way is not affine."""
        return self.parameters.chain.matrix

    @property
    def needs_z(self) -> bool:
        """Whether the source is tilted, so that a point's place depends on its Z."""
        parameters = self.parameters
        return not parameters.source.conversion and bool(parameters.transform.linear[:2, 2].any())

    def apply(self, points: Floats) -> Floats:
        """Move (n, 3) stored points, and refuse any that cannot be in the layer's CRS."""
        refuse_impossible(self.parameters.source, points)
        moved = self.parameters.chain.apply(points)
        if not np.isfinite(moved).all():
            point = points[np.isfinite(moved).all(axis=1).argmin()]
            reason = self.parameters.chain.refusal_of(point) or (
                "Check its coordinates, the layer's CRS and the direction of the transformation."
            )
            raise DatumFitError(
                f"The point ({', '.join(f'{value:.10g}' for value in point)}) has no place in "
                f"{self.parameters.target.system.name or 'the target system'}. {reason}"
            )
        return moved

    def undo(self, points: Floats) -> Floats:
        """Take moved points back. Those that have no place come back as NaN."""
        back = self.parameters.chain.undo(points)
        return np.where(np.isfinite(back), back, np.nan)

    def tilt(self, points: Floats) -> float:
        """The largest angle, in radians, between the two sides' verticals at these points."""
        raised = points + np.array([0, 0, 100 / self.parameters.source.units.z_unit])
        target = self.parameters.target
        low, high = self.apply(points), self.apply(raised)
        gaps = target.chain.apply(high) - target.chain.apply(low)
        cosines = (high - low)[:, 2] * target.units.z_unit / np.linalg.norm(gaps, axis=1)
        return float(np.arccos(np.clip(cosines.min(), -1, 1)))

    def far_warning(self, points: Floats) -> FitWarning | None:
        """A warning if any of these stored points is far from the control, or off its triangles."""
        parameters = self.parameters
        points = points[np.isfinite(points).all(axis=1)] if np.isnan(points).any() else points
        if not len(points):
            return None
        outermost = points[np.concatenate([points.argmin(axis=0), points.argmax(axis=0)])]
        far = self._reach.warning(parameters.source.chain.apply(outermost))
        options = parameters.options
        has_triangles = options is not None and options.distortion is Distortion.TRIANGLES
        return far or (parameters.chain.warning(points) if has_triangles else None)

    @cached_property
    def _reach(self) -> Reach:
        return Reach(self.fitted)


def at_epoch(
    parameters: Parameters, given: float | None, stated: float | None = None, inverse: bool = False
) -> Parameters:
    """The parameters for data at the epoch that the user has `given`, or else that it has `stated`.

    Those that change with time are refused with neither.
    """
    epoch = stated if given is None else given
    if epoch is None:
        if parameters.link.drifts:
            raise DatumFitError(NEEDS_EPOCH)
        return parameters
    epoch, sides = checked_epoch(epoch), (parameters.source, parameters.target)
    if not parameters.link.drifts:
        doubts = _aged(*(sides[::-1] if inverse else sides), epoch)
        return replace(parameters, warnings=(*parameters.warnings, *doubts))
    # Beside a dynamic CRS, a static one's coordinates hold at any date.
    dated = [side for side in sides if is_dynamic(side.system)] or sides
    source, target = (replace(side, epoch=epoch) if side in dated else side for side in sides)
    return replace(parameters, link=parameters.link.at(epoch), source=source, target=target)


def _aged(start: Side, end: Side, epoch: float) -> list[FitWarning]:
    """The warning for data that has drifted since the control was measured."""
    if start.epoch is None or abs(epoch - start.epoch) < _SAME_DATE or not is_dynamic(start.system):
        return []
    if end.epoch == start.epoch and is_dynamic(end.system):  # the two drift together
        return []
    message = (
        f"The data is at epoch {epoch:g} and the control at {start.epoch:g}. In "
        f"{start.system.name} the ground drifts by centimetres a year, which this transformation "
        "does not allow for. Fit control of the data's date, or use published rates."
    )
    return [FitWarning("epoch", message)]


def route_for(parameters: Parameters, system: System | None, inverse: bool = False) -> Route:
    """The route for a layer. One in a CRS that the parameters cannot serve is refused.

    With None for its CRS, the data is taken to be where the parameters start. Those that change
    with time must have been through `at_epoch`.
    """
    parameters = at_epoch(parameters, None)
    fitted = parameters.reversed() if inverse else parameters
    side, notes = _layer_side(fitted, system)
    height = _mean_height(fitted) / side.units.z_unit
    control = fitted.control if side is fitted.source else None
    turned = replace(fitted, source=side, control=control)
    return Route(turned, fitted, (*fitted.warnings, *notes), height)


def file_route(parameters: Parameters, system: System | None, inverse: bool) -> Route:
    """The route for a file that states this CRS, or none.

    Parameters with no vertical datum serve a file with any, as they do a layer, unless they
    take its heights for ellipsoidal ones and subtract a geoid.
    """
    start = parameters.target if inverse else parameters.source
    if system is not None and system.vertical and not (start.system.vertical or start.geoid):
        system = system.horizontal
    return route_for(parameters, system, inverse)


def _layer_side(fitted: Parameters, system: System | None) -> tuple[Side, list[FitWarning]]:
    side, expected = fitted.source, fitted.source.system
    if system is None:
        return side, side.assumed()
    if system.same_as(expected):
        return side, []
    kind, name = system.kind, system.name
    said = (
        f"The layer has {name or 'no CRS'}, and the parameters start from "
        f"{side.system.name or 'coordinates with no CRS'}."
    )
    as_stored = [FitWarning("crs", f"{said} Its coordinates are taken as they are stored.")]
    is_target = kind is not CrsKind.NONE and system.same_as(fitted.target.system)
    if kind is CrsKind.NONE and side.kind is CrsKind.LOCAL:
        return side, as_stored
    if side.kind is CrsKind.NONE and kind is not CrsKind.GEOGRAPHIC and not is_target:
        return side, as_stored
    if kind.on_earth and side.kind.on_earth and same_datum(system, expected):
        # A Z unit or a swap that the user gave for the control need not hold for this layer.
        usual_z = side.units.z_unit == expected.z_unit and not side.units.swap_xy
        at_site = side.frame is Frame.LOCAL_PROJECTION and kind is not CrsKind.GEOCENTRIC
        # Heights above sea level are not the ellipsoidal ones that a geoid is for.
        usual_z &= not (side.geoid and system.vertical)
        if (side.frame is Frame.GEOCENTRIC or at_site) and usual_z and not is_target:
            converted = _converted(side, system)
            note = f"{said} They share a datum, so the layer is converted. {converted.describe()}."
            return converted, [FitWarning("crs", note)]
    remedy = (
        f"If its coordinates are in {side.system.name}, assign it that CRS; if not, reproject it."
    )
    if side.kind is CrsKind.NONE:
        remedy = "If its coordinates are of that kind, clear the layer's CRS."
    if side.geoid and system.vertical:
        remedy = (
            "Its heights are above sea level already, and the geoid would be taken from them again."
        )
        remedy += " Fit without the geoid for this data."
    if is_target:
        remedy = f"That is where they end: switch the direction (inverse). {remedy}"
    raise DatumFitError(f"{said} {remedy}")


def _converted(side: Side, system: System) -> Side:
    """The side for data in another CRS on the same datum."""
    own = crs_side(system, Frame.GEOCENTRIC)
    steps = (*own.down, *inverted(side.down), *side.conversion)
    geoid = side.geoid and replace(side.geoid, down=own.down, geocentric=own.holds_xyz)
    conversion = tuple(step for step in split(join(steps)) if step != "+proj=noop")
    own = replace(own, frame=side.frame, projection=side.projection, epoch=side.epoch)
    return replace(own, conversion=conversion, geoid=geoid)


def _mean_height(fitted: Parameters) -> float:
    """The source control's mean height in metres: the best guess for data that has none."""
    site = fitted.site
    if site is None:
        return 0.0
    points = fitted.source.units.apply(site)
    if fitted.source.holds_xyz:
        points = from_geocentric(fitted.source.system).apply(points)
    return float(points[:, 2].mean())

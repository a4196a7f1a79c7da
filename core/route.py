"""The way from some data's coordinates to their new place."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..solver import DatumFitError, FitWarning
from ..solver.arrays import Floats
from ..solver.choices import Distortion
from ..solver.errors import NOTE
from ..solver.geometry.hull import outermost
from ..solver.messages import joined, say, sentences
from .chain.drifting import NEEDS_EPOCH
from .crs.epoch import checked_epoch, is_dynamic
from .crs.geodetic import from_geocentric
from .crs.plausible import refuse_impossible
from .crs.side import Side
from .parameters import Parameters
from .reach import Reach

FAR_ABOVE = 30.0  # metres; with the control this far from 0, a Z of 0 is hardly a height
_LEVEL = np.radians(5)  # the tilt up to which Z is a height on both sides
_SAME_DATE = 0.5  # years


@dataclass(frozen=True, eq=False)
class Route:
    """Parameters turned to run from a layer's CRS to the output's.

    `fitted` is the same transformation from the CRS that its control was in. The `warnings` have
    notes among them, on what was converted. With `swaps_columns`, the reader is to exchange X and
    Y before it moves them. With `pixel_rows`, a raster's X is its column, and Y that times its row.
    """

    parameters: Parameters
    fitted: Parameters
    warnings: tuple[FitWarning, ...]
    swaps_columns: bool = False
    zero_is_missing: bool = False
    pixel_rows: int = 0

    @cached_property
    def site(self) -> Floats | None:
        """The control that took part, in the data's own coordinates."""
        site, ours, theirs = self.fitted.site, self.parameters.source, self.fitted.source
        return site if site is None or ours == theirs else ours.chain.undo(theirs.chain.apply(site))

    @cached_property
    def height(self) -> float:
        """The Z to assume for data that has none: the control's mean height, as the data has it."""
        site, side = self.site, self.parameters.source
        if site is None:
            return 0.0
        if side.holds_xyz:
            places = from_geocentric(side.system).apply(side.units.apply(site))
            return float((places[:, 2] / side.units.z_unit).mean())
        return float(site[:, 2].mean())

    def seems_flat(self, points: Floats) -> bool:
        """Whether every Z of these stored points is 0, where that can hardly be a height."""
        side, fitted = self.parameters.source, self.fitted
        heights = points[~np.isnan(points[:, 2]), 2]
        if not len(heights) or heights.any() or side.holds_xyz or self.site is None:
            return False
        if fitted.keeps_heights and not (side.geoid or fitted.target.geoid):
            return False
        levels = self.site[:, 2] * side.units.z_unit
        gap = max(levels.min(), -levels.max())
        return bool(gap > max(FAR_ABOVE, np.ptp(levels)) and self.tilt(self.site[:1]) < _LEVEL)

    @property
    def matrix(self) -> Floats | None:
        """The 4 × 4 matrix on stored coordinates, or None where the way is not affine."""
        return self.parameters.chain.matrix

    @property
    def needs_z(self) -> bool:
        """Whether the source is tilted, so that a point's place depends on its Z."""
        ways = (leg.way for leg in self.fitted.legs)
        return any(not way.source.conversion and way.transform.linear[:2, 2].any() for way in ways)

    def apply(self, points: Floats) -> Floats:
        """Move (n, 3) stored points, and refuse any that cannot be in the layer's CRS."""
        refuse_impossible(self.parameters.source, points)
        moved = self.parameters.chain.apply(points)
        if not np.isfinite(moved).all():
            point = points[np.isfinite(moved).all(axis=1).argmin()]
            reason = self.parameters.chain.refusal_of(point) or (
                say(
                    "Check its coordinates, the layer's CRS and the direction of the "
                    "transformation."
                )
            )
            shown = joined(", ", (f"{value:.10g}" for value in point))
            system = self.parameters.target.system.name or say("the target system")
            raise DatumFitError(
                sentences(say("The point ({0}) has no place in {1}.", shown, system), reason)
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
        framed = parameters.source.chain.apply(extremes(points))
        crossed = zip(self._reaches, self.fitted.crossing(framed))
        far = next(filter(None, (reach.warning(there) for reach, (_, there) in crossed)), None)
        return far or (parameters.chain.warning(points) if self.has_triangles else None)

    @property
    def has_triangles(self) -> bool:
        """Whether they correct the distortion."""
        chosen = (leg.parameters.options for leg in self.fitted.legs)
        return any(options and options.distortion is Distortion.TRIANGLES for options in chosen)

    def outlook(self, points: Floats) -> list[FitWarning]:
        """The note on the error to expect at the worst of these stored points, or the warning."""
        framed = self.parameters.source.chain.apply(extremes(points))
        framed = framed[np.isfinite(framed).all(axis=1)]
        crossed = self.fitted.crossing(framed) if len(framed) else ()
        asked = [(leg.way.promise, there) for leg, there in crossed if leg.way.promise]
        total = sum(p.forecast.variances(p.forecast.places(there)) for p, there in asked)
        said = [promise.doubt(there, np.asarray(total)) for promise, there in asked]
        return sorted(said, key=lambda warning: warning.code == NOTE)[:1]

    @cached_property
    def _reaches(self) -> list[Reach]:
        return [Reach(leg.way) for leg in self.fitted.legs]


def extremes(points: Floats) -> Floats:
    """A few of (n, 3) points, among which is the one where the error is largest, or nearly so."""
    if len(points) < 64:
        return points
    return np.vstack([outermost(points, 8), points[[points[:, 2].argmin(), points[:, 2].argmax()]]])


def at_epoch(parameters: Parameters, epoch: float | None, inverse: bool = False) -> Parameters:
    """The parameters for data at this epoch. Those that change with time are refused with none."""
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
    message = say(
        "The data is at epoch {0:g} and the control at {1:g}. In {2} the ground drifts by "
        "centimetres a year, which this transformation does not allow for. Fit control of the "
        "data's date, or use published rates.",
        epoch,
        start.epoch,
        start.system.name,
    )
    return [FitWarning("epoch", message)]

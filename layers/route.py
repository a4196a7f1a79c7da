"""The way from a layer's coordinates to their new place."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..formats.las_files import read_header, stated_crs
from ..formats.parameters import Parameters
from ..formats.pipeline import apply_matrix, pipeline, to_frame
from ..formats.reach import Reach
from ..formats.side import CrsKind, Frame, Side
from ..solver import DatumFitError, FitWarning
from ..solver.arrays import Floats
from . import crs as parts
from .crs import Crs
from .frames import crs_of, crs_side
from .plausible import impossible, outside_crs
from .proj import run_pipeline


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

    @cached_property
    def crs(self) -> Crs:
        """The output's CRS."""
        return crs_of(self.parameters.target)

    @cached_property
    def pipeline(self) -> str:
        """The PROJ pipeline, easting or longitude first."""
        return pipeline(self.parameters)

    @cached_property
    def matrix(self) -> Floats | None:
        """The 4 × 4 matrix on stored coordinates, or None where PROJ is needed."""
        return self.parameters.stored_matrix

    def apply(self, points: Floats) -> Floats:
        """Move (n, 3) stored points, and refuse any that cannot be in the layer's CRS."""
        side = self.parameters.source
        bad = impossible(side, points)
        if bad.any():
            raise outside_crs(side, "A point", points[bad.argmax()])
        if self.matrix is None:
            moved = run_pipeline(self.pipeline, points)
        else:
            moved = apply_matrix(self.matrix, points)
        if not np.isfinite(moved).all():
            point = points[np.isfinite(moved).all(axis=1).argmin()]
            raise DatumFitError(
                f"The point ({', '.join(f'{value:.10g}' for value in point)}) has no place in "
                f"{self.parameters.target.crs_name or 'the target system'}. Check its coordinates, "
                "the layer's CRS and the direction of the transformation."
            )
        return moved

    def undo(self, points: Floats) -> Floats:
        """Take moved points back. Those that have no place come back as NaN."""
        if self.matrix is not None:
            return np.linalg.solve(self.matrix[:3, :3], (points - self.matrix[:3, 3]).T).T
        back = run_pipeline(self._pipeline_back, points)
        return np.where(np.isfinite(back), back, np.nan)

    def tilt(self, points: Floats) -> float:
        """The largest angle, in radians, between the two sides' verticals at these points."""
        raised = points + np.array([0, 0, 100 / self.parameters.source.z_unit])
        target = self.parameters.target
        low, high = self.apply(points), self.apply(raised)
        gaps = to_frame(target, high, run_pipeline) - to_frame(target, low, run_pipeline)
        cosines = (high - low)[:, 2] * target.z_unit / np.linalg.norm(gaps, axis=1)
        return float(np.arccos(np.clip(cosines.min(), -1, 1)))

    def far_warning(self, points: Floats) -> FitWarning | None:
        """A warning if any of these stored points lies far outside the control."""
        return self._reach.warning(to_frame(self.parameters.source, points, run_pipeline))

    @cached_property
    def _pipeline_back(self) -> str:
        return pipeline(self.parameters.reversed())

    @cached_property
    def _reach(self) -> Reach:
        return Reach(self.fitted, run_pipeline)


def route_for(parameters: Parameters, layer_crs: Crs | None, inverse: bool = False) -> Route:
    """The route for a layer. One in a CRS that the parameters cannot serve is refused.

    With None for its CRS, the data is taken to be where the parameters start.
    """
    fitted = parameters.reversed() if inverse else parameters
    side, notes = _layer_side(fitted, layer_crs)
    height = _mean_height(fitted) / side.z_unit
    control = fitted.control if side is fitted.source else None
    turned = replace(fitted, source=side, control=control)
    return Route(turned, fitted, (*fitted.warnings, *notes), height)


def cloud_route(parameters: Parameters, path: str, chosen: Crs, inverse: bool) -> Route:
    """The route for a cloud, in the `chosen` CRS or else its header's.

    Parameters with no vertical datum serve a cloud with any, as they do a layer.
    """
    start = parameters.target if inverse else parameters.source
    text = parts.wkt_of(chosen) or stated_crs(read_header(path))
    crs = parts.from_text(text, vertical=start.crs.startswith("COMPOUNDCRS"))
    return route_for(parameters, crs if crs.isValid() else None, inverse)


def _layer_side(fitted: Parameters, crs: Crs | None) -> tuple[Side, list[FitWarning]]:
    side, expected = fitted.source, crs_of(fitted.source)
    if crs is None:
        return side, side.assumed()
    kind, name = parts.kind_of(crs), parts.name_of(crs)
    if parts.wkt_of(crs) == side.crs or parts.same_crs(crs, expected):
        return side, []
    said = (
        f"The layer has {name or 'no CRS'}, and the parameters start from "
        f"{side.crs_name or 'coordinates with no CRS'}."
    )
    as_stored = [FitWarning("crs", f"{said} Its coordinates are taken as they are stored.")]
    is_target = kind is not CrsKind.NONE and parts.same_crs(crs, crs_of(fitted.target))
    if kind is CrsKind.NONE and side.kind is CrsKind.LOCAL:
        return side, as_stored
    if side.kind is CrsKind.NONE and kind is not CrsKind.GEOGRAPHIC and not is_target:
        return side, as_stored
    if kind.on_earth and side.kind.on_earth and parts.same_datum(crs, expected):
        # A Z unit or a swap that the user gave for the control need not hold for this layer.
        usual_z = side.z_unit == parts.linear_units(expected)[1] and not side.swap_xy
        at_site = side.frame is Frame.LOCAL_PROJECTION and kind is not CrsKind.GEOCENTRIC
        if (side.frame is Frame.GEOCENTRIC or at_site) and usual_z and not is_target:
            converted = crs_side(crs, Frame.GEOCENTRIC)
            if at_site:
                steps = (*converted.conversion[:-1], side.conversion[-1])
                converted = replace(converted, frame=side.frame, conversion=steps)
            note = f"{said} They share a datum, so the layer is converted. {converted.describe()}."
            return converted, [FitWarning("crs", note)]
    remedy = f"If its coordinates are in {side.crs_name}, assign it that CRS; if not, reproject it."
    if side.kind is CrsKind.NONE:
        remedy = "If its coordinates are of that kind, clear the layer's CRS."
    if is_target:
        remedy = f"That is where they end: switch the direction (inverse). {remedy}"
    raise DatumFitError(f"{said} {remedy}")


def _mean_height(fitted: Parameters) -> float:
    """The source control's mean height in metres: the best guess for data that has none."""
    site = fitted.site
    if site is None:
        return 0.0
    points = site @ fitted.source.prescale.T
    if fitted.source.holds_xyz:
        points = run_pipeline(parts.geocentric_to_geographic(crs_of(fitted.source))[0], points)
    return float(points[:, 2].mean())

"""Trying an export in PROJ, on the control points."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.chain.chain import Chain
from ...core.chain.draped import grounded
from ...core.chain.fitted import Fitted
from ...core.crs.geodetic import to_geocentric
from ...core.crs.side import local_axes
from ...core.crs.system import System
from ...core.parameters import Parameters
from ...core.proj import proj
from ...solver import DatumFitError
from ...solver.arrays import Floats
from ...solver.messages import say, sentences

TOLERANCE = 0.001  # metres that an export may miss by without a warning
UNUSABLE = 0.1  # metres beyond which it is refused
_MOST_POINTS = 2000
NO_CORRECTION = say(
    "This form cannot hold the distortion correction. Export it as a grid (ntv2, geotiff-grid or "
    "tinshift), which PROJ and QGIS read, or fit without the correction."
)


@dataclass(frozen=True, eq=False)
class Trial:
    """Where the parameters put the control, to hold an export against.

    Without control they are tried around their origin, or over the smaller area of use.
    `points`, as the source stores them, take the place of either.
    """

    parameters: Parameters
    points: Floats | None = None

    @cached_property
    def framed(self) -> Floats:
        """The trial points in the source frame."""
        source, points = self.parameters.source, self.parameters.ground
        if self.points is not None:
            return source.chain.apply(self.points)
        if points is not None:
            outermost = points[[*points.argmin(axis=0), *points.argmax(axis=0)]]
            if len(points) > _MOST_POINTS:
                points = np.vstack([points[:: len(points) // _MOST_POINTS + 1], outermost])
            return source.chain.apply(points)
        boxes = [side.system.area_of_use for side in (source, self.parameters.target)]
        south, west, north, east = min(boxes, key=lambda b: (b.north - b.south) * (b.east - b.west))
        inside = np.linspace(0.02, 0.98, 5)
        grid = np.meshgrid(west + inside * (east - west), south + inside * (north - south))
        lon, lat = np.radians(grid).reshape(2, -1)
        unit = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        major, minor = source.ellipsoid or (6.4e6, 6.4e6)
        return unit * (major, major, minor)

    @cached_property
    def expected(self) -> Floats:
        """Where they belong, in the target frame."""
        return self.parameters.link.apply(self.framed)

    @cached_property
    def source(self) -> Floats:
        """The trial points as the source stores them."""
        return self.parameters.source.chain.undo(self.framed)

    @cached_property
    def target(self) -> Floats:
        """Where they belong, as the target stores them."""
        return self.parameters.target.chain.undo(self.expected)

    @property
    def steps(self) -> tuple[str, ...]:
        """The transformation as PROJ steps."""
        text = self.parameters.chain.text
        if text is None:
            raise DatumFitError(NO_CORRECTION)
        return text

    @cached_property
    def bare(self) -> Trial:
        """The trial of the model alone, for the forms that hold nothing else.

        A correction is refused. `left_out` says what else is missing.
        """
        parameters = self.parameters
        if parameters.link.text is None:
            raise DatumFitError(NO_CORRECTION)
        if parameters.parts and parameters.link.matrix is None:
            raise DatumFitError(
                say(
                    "This combination is no single model, since it converts between its parts. "
                    "Export it as a pipeline (proj) or a grid."
                )
            )
        source, target = (replace(s, geoid=None) for s in (parameters.source, parameters.target))
        link = Chain((Fitted(parameters.transform),))
        bare = replace(parameters, link=link, source=source, target=target)
        if parameters.on_surface:
            return Trial(
                bare, source.chain.undo(grounded(self.framed, to_geocentric(source.system)))
            )
        return Trial(bare, source.chain.undo(self.framed))

    @property
    def left_out(self) -> str:
        """What the user of the `bare` model must add."""
        parameters = self.parameters
        source, target, notes = parameters.source.geoid, parameters.target.geoid, []
        if source:
            notes.append(
                say(
                    "This form leaves out the geoid {0}: it holds for the source's heights above "
                    "sea level, and not for its ellipsoidal ones.",
                    source.grid.path.name,
                )
            )
        if target:
            notes.append(
                say(
                    "This form leaves out the geoid {0}: it holds for the target's heights above "
                    "sea level, and not for its ellipsoidal ones.",
                    target.grid.path.name,
                )
            )
        if parameters.on_surface:
            notes.append(
                say("The values are for positions alone: use them at height 0, and keep heights.")
            )
        return sentences(*notes)

    def frame_gap(self, moved: Floats) -> float:
        """The largest miss in metres, of points in the target frame."""
        return float(np.linalg.norm(moved - self.expected, axis=1).max())

    def gap(self, moved: Floats) -> float:
        """The largest miss in metres, of points as the target stores them."""
        if not np.isfinite(moved).all():
            return np.inf
        return self.frame_gap(self.parameters.target.chain.apply(moved))

    def plan_gap(self, moved: Floats) -> float:
        """As `gap`, for a way that moves no heights."""
        if not self.parameters.target.holds_xyz:
            return self.gap(np.column_stack([moved[:, :2], self.target[:, 2]]))
        if not np.isfinite(moved).all():
            return np.inf
        miss = self.parameters.target.chain.apply(moved) - self.expected
        if self.parameters.target.conversion:
            return float(np.hypot(*miss[:, :2].T).max())
        level = local_axes(self.parameters.target, self.expected)[:, :2]
        return float(np.linalg.norm(np.einsum("nij,nj->ni", level, miss), axis=1).max())

    def crs_gap(self, crs: str, northing_first: bool, heights: Floats, target: System) -> float:
        """The largest miss in plan when PROJ takes the trial points from `crs` to `target`."""
        points = np.column_stack([self.source[:, [1, 0] if northing_first else [0, 1]], heights])
        moved = own_order(target, proj().reproject(crs, target.wkt, points))
        return self.plan_gap(moved[:, [1, 0, 2]] if self.parameters.target.units.swap_xy else moved)


def own_order(system: System, points: Floats) -> Floats:
    """Points in GIS order as the CRS orders them, or back."""
    return points[:, [1, 0, 2]] if system.northing_first else points

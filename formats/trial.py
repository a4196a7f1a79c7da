"""Trying an export in PROJ, on the control points."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Callable

import numpy as np

from ..solver.arrays import Floats
from . import wkt
from .parameters import Parameters
from .pipeline import Runner, inverted, join, side_steps, to_frame
from .side import Side, local_axes

TOLERANCE = 0.001  # metres that an export may miss by without a warning
UNUSABLE = 0.1  # metres beyond which it is refused
_MOST_POINTS = 2000


@dataclass(frozen=True)
class Proj:
    """A way to PROJ. `reproject` takes two CRSs and points; it and WKT use the CRS's axis order."""

    run: Runner
    reproject: Callable[[str, str, Floats], Floats]


@dataclass(frozen=True, eq=False)
class Trial:
    """Where the parameters put the control, to hold an export against.

    Parameters without control are tried over the smaller of their CRSs' areas of use.
    `points`, as the source stores them, take the place of either.
    """

    parameters: Parameters
    proj: Proj | None
    points: Floats | None = None

    @property
    def run(self) -> Runner | None:
        """PROJ's pipeline runner, if there is one."""
        return None if self.proj is None else self.proj.run

    @cached_property
    def framed(self) -> Floats:
        """The trial points in the source frame."""
        source, points = self.parameters.source, self.parameters.site
        if self.points is not None:
            return to_frame(source, self.points, self.run)
        if points is not None:
            outermost = points[[*points.argmin(axis=0), *points.argmax(axis=0)]]
            if len(points) > _MOST_POINTS:
                points = np.vstack([points[:: len(points) // _MOST_POINTS + 1], outermost])
            return to_frame(source, points, self.run)
        boxes = [wkt.area_of_use(side) for side in (source, self.parameters.target)]
        south, west, north, east = min(boxes, key=lambda b: (b[2] - b[0]) * (b[3] - b[1]))
        inside = np.linspace(0.02, 0.98, 5)
        grid = np.meshgrid(west + inside * (east - west), south + inside * (north - south))
        lon, lat = np.radians(grid).reshape(2, -1)
        unit = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        major, minor = source.ellipsoid or (6.4e6, 6.4e6)
        return unit * (major, major, minor)

    @cached_property
    def expected(self) -> Floats:
        """Where they belong, in the target frame."""
        return self.parameters.transform.apply(self.framed)

    @cached_property
    def source(self) -> Floats:
        """The trial points as the source stores them."""
        return self._stored(self.parameters.source, self.framed)

    @cached_property
    def target(self) -> Floats:
        """Where they belong, as the target stores them."""
        return self._stored(self.parameters.target, self.expected)

    def frame_gap(self, moved: Floats) -> float:
        """The largest miss in metres, of points in the target frame."""
        return float(np.linalg.norm(moved - self.expected, axis=1).max())

    def gap(self, moved: Floats) -> float:
        """The largest miss in metres, of points as the target stores them."""
        if not np.isfinite(moved).all():
            return np.inf
        return self.frame_gap(to_frame(self.parameters.target, moved, self.run))

    def plan_gap(self, moved: Floats) -> float:
        """As `gap`, for a way that moves no heights."""
        if not self.parameters.target.holds_xyz:
            return self.gap(np.column_stack([moved[:, :2], self.target[:, 2]]))
        if not np.isfinite(moved).all():
            return np.inf
        miss = to_frame(self.parameters.target, moved, self.run) - self.expected
        if self.parameters.target.conversion:
            return float(np.hypot(*miss[:, :2].T).max())
        level = local_axes(self.parameters.target, self.expected)[:, :2]
        return float(np.linalg.norm(np.einsum("nij,nj->ni", level, miss), axis=1).max())

    def crs_gap(self, proj: Proj, crs: str, target_crs: str, heights: Floats) -> float:
        """The largest miss in plan when PROJ takes the trial points as being in `crs`."""
        points = np.column_stack([self.source[:, :2], heights])
        moved = proj.reproject(crs, target_crs, own_order(crs, points))
        return self.plan_gap(own_order(target_crs, moved))

    def _stored(self, side: Side, framed: Floats) -> Floats:
        if not side.conversion or self.run is None:
            return framed @ np.linalg.inv(side.prescale).T
        return self.run(join(inverted(side_steps(side))), framed)


def own_order(crs: str, points: Floats) -> Floats:
    """Points in GIS order as the CRS orders them, or back."""
    return points[:, [1, 0, 2]] if wkt.northing_first(crs) else points


@dataclass(frozen=True)
class Draft:
    """An export's text, and how to measure its mismatch in metres. `note` is a limit to state."""

    text: str
    measure: Callable[[Proj], float]
    note: str = ""

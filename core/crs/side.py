"""How one side's stored coordinates become metres in a Cartesian frame."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...solver.arrays import Floats
from ...solver.choices import Choice
from ...solver.messages import Unit, joined, put, say
from ..chain.chain import Chain
from ..chain.conversion import Conversion
from ..chain.geoid import Geoid
from ..chain.text import inverted
from ..chain.units import Units
from .geodetic import FROM_DEGREES, geodetic_steps, to_geocentric
from .lengths import DEGREE, FOOT, US_FOOT, length_of, same_length
from .restated import with_z_unit
from .system import CrsKind, System, unit_of

_SHOWN = (Unit(), Unit(FOOT, "ft"), Unit(US_FOOT, "US ft"))


class Frame(Choice):
    """The Cartesian frame in which a side enters the fit."""

    GEOCENTRIC = "geocentric"
    CARTESIAN = "cartesian"
    LOCAL_PROJECTION = "local-projection"


@dataclass(frozen=True)
class Side:
    """A CRS and the way from it to a frame.

    Stored coordinates have the easting or longitude first. `conversion` is empty where they are
    Cartesian already. `ellipsoid` has the two semi-axes in metres. `projection` names the CRS
    whose projection a side borrows, if it does. `epoch` is the decimal year at which the
    coordinates hold, if that is known. `unit_stated` is for a side with no CRS, whose metres are
    otherwise only a default.
    """

    system: System = field(default_factory=System)
    kind: CrsKind = CrsKind.NONE
    frame: Frame = Frame.CARTESIAN
    units: Units = field(default_factory=Units)
    conversion: tuple[str, ...] = ()
    ellipsoid: tuple[float, float] | None = None
    geoid: Geoid | None = None
    projection: str = ""
    epoch: float | None = None
    unit_stated: bool = False

    @cached_property
    def chain(self) -> Chain:
        """From stored coordinates to metres in the frame."""
        conversion = Conversion(self.conversion) if self.conversion else None
        return Chain(tuple(step for step in (self.units, self.geoid, conversion) if step))

    @property
    def without_geoid(self) -> Side:
        """For places that the geoid's grid may not reach, and whose height hardly matters."""
        return replace(self, geoid=None)

    @property
    def down(self) -> tuple[str, ...]:
        """The PROJ steps from what `units` gives to radians and height, for a side on the Earth."""
        if self.holds_xyz:
            return tuple(inverted([to_geocentric(self.system)]))
        stored = () if self.conversion else Units(1 / self.units.xy_unit).text or ()
        return (*stored, *geodetic_steps(self.system))

    def geodetic(self, points: Floats) -> Floats:
        """Stored points in radians, with their height as stored in metres."""
        degrees = Conversion((*self.down, *inverted([FROM_DEGREES]))).apply(
            self.units.apply(points)
        )
        return degrees * (math.pi / 180, math.pi / 180, 1)

    @property
    def holds_xyz(self) -> bool:
        """Whether the stored coordinates are Earth-centred, so that Z is no height."""
        return self.kind is CrsKind.GEOCENTRIC

    @property
    def half_turn(self) -> int:
        """180°, in a geographic side's own unit."""
        return round(math.pi / unit_of(self.system.axes[0]))

    @property
    def plan_unit(self) -> float:
        """The metres in a stored unit of X and Y. Angles count as 1."""
        return self.system.xy_unit if self.system.wkt else self.units.xy_unit

    @property
    def metres(self) -> Floats:
        """The metres in a stored unit of X, of Y and of Z. An angle's are along a meridian."""
        is_angle = self.kind is CrsKind.GEOGRAPHIC
        plan = DEGREE * 180 / self.half_turn if is_angle else self.plan_unit
        return np.array([plan, plan, abs(self.units.z_unit)])

    @property
    def knows_unit(self) -> bool:
        """Whether a CRS, a file or the user has said what `plan_unit` is."""
        return bool(self.system.wkt) or self.unit_stated or self.units.xy_unit != 1

    @property
    def heights_name(self) -> str:
        """Such as "depths in feet"."""
        unit = length_of(abs(self.units.z_unit)).name
        is_depth = self.system.z_down or self.units.z_unit < 0
        return say("depths in {0}", unit) if is_depth else say("heights in {0}", unit)

    @property
    def label(self) -> System:
        """The CRS for a file of such coordinates. It has their unit of Z, if that is set apart."""
        return with_z_unit(self.system, abs(self.units.z_unit))

    def describe(self) -> str:
        """Say which CRS and frame were used and how heights were read."""
        unit = length_of(abs(self.units.z_unit)).name
        heights = say("Z read in {0}", unit)
        if not self.conversion:
            frame = say("cartesian frame, as stored")
            if self.holds_xyz:
                frame = say("geocentric frame, as stored")
            if self.units.xy_unit != 1:
                frame = say("{0}, X and Y in {1}", frame, length_of(self.units.xy_unit).name)
        else:
            frame = say("geocentric frame on its own ellipsoid")
            if self.frame is Frame.LOCAL_PROJECTION:
                frame = say("local transverse Mercator at the site")
            if self.projection:
                frame = say("in the projection of {0}", self.projection)
            if not (self.system.vertical or (self.projection and self.kind is CrsKind.PROJECTED)):
                heights = say("Z read as ellipsoidal height in {0}", unit)
        if self.holds_xyz and self.conversion:
            heights = say("heights are ellipsoidal")
        if self.units.z_unit < 0:
            heights = say("Z read as depth in {0}", unit)
        if self.geoid:
            heights = say("{0}, less the geoid {1}", heights, self.geoid.grid.path.name)
        name = self.system.name or say("No CRS")
        if self.epoch is not None:
            name = say("{0} at epoch {1}", name, str(round(self.epoch, 4)))
        parts = frame, *[say("X and Y swapped")] * self.units.swap_xy, heights
        return put("{0}: {1}", name, joined("; ", parts))


def local_axes(side: Side, points: Floats) -> Floats:
    """East, north and up, as the rows of (n, 3, 3), at points in a geocentric frame."""
    major, minor = side.ellipsoid or (1.0, 1.0)
    # Up is the normal of the similar ellipsoid through the point: right to 0.1″ per km of height.
    x, y, z = points.T
    longitude = np.arctan2(y, x)
    latitude = np.arctan2(z * (major / minor) ** 2, np.hypot(x, y))
    sin_lon, cos_lon = np.sin(longitude), np.cos(longitude)
    sin_lat, cos_lat = np.sin(latitude), np.cos(latitude)
    east = [-sin_lon, cos_lon, np.zeros_like(x)]
    north = [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat]
    up = [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat]
    return np.array([east, north, up]).transpose(2, 0, 1)


def site_unit(source: Side, target: Side) -> Unit:
    """The unit that a job's lengths are shown in: its target grid's, or else its source grid's."""
    grids = (s for s in (target, source) if s.kind not in (CrsKind.GEOGRAPHIC, CrsKind.GEOCENTRIC))
    # Coordinates with no CRS are in metres only for want of anything better.
    found = (
        u for s in grids for u in _SHOWN if s.knows_unit and same_length(u.metres, s.plan_unit)
    )
    return next(found, Unit())

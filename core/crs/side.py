"""How one side's stored coordinates become metres in a Cartesian frame."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Callable

import numpy as np

from ...solver.arrays import Floats
from ...solver.choices import Choice
from ..chain.chain import Chain
from ..chain.conversion import Conversion
from ..chain.geoid import Geoid
from ..chain.text import inverted
from ..chain.units import Units
from .geodetic import FROM_DEGREES, geodetic_steps, to_geocentric
from .lengths import length_of
from .restated import with_z_unit
from .system import CrsKind, System, unit_of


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
    def knows_unit(self) -> bool:
        """Whether a CRS, a file or the user has said what `plan_unit` is."""
        return bool(self.system.wkt) or self.unit_stated or self.units.xy_unit != 1

    @property
    def heights_name(self) -> str:
        """Such as "depths in feet"."""
        unit = length_of(abs(self.units.z_unit)).name
        is_depth = self.system.z_down or self.units.z_unit < 0
        return f"depths in {unit}" if is_depth else f"heights in {unit}"

    @property
    def label(self) -> System:
        """The CRS for a file of such coordinates. It has their unit of Z, if that is set apart."""
        return with_z_unit(self.system, abs(self.units.z_unit))

    def describe(self, tr: Callable[[str], str] = str) -> str:
        """Say which CRS and frame were used and how heights were read."""
        unit = tr(length_of(abs(self.units.z_unit)).name)
        if not self.conversion:
            frame = tr("{} frame, as stored").format(tr(self.frame.value))
            if self.units.xy_unit != 1:
                frame += tr(", X and Y in {}").format(tr(length_of(self.units.xy_unit).name))
            heights = tr("Z read in {}").format(unit)
        else:
            frame = tr("geocentric frame on its own ellipsoid")
            if self.frame is Frame.LOCAL_PROJECTION:
                frame = tr("local transverse Mercator at the site")
            if self.projection:
                frame = tr("in the projection of {}").format(self.projection)
            heights = tr("Z read as ellipsoidal height in {}").format(unit)
            if self.system.vertical or (self.projection and self.kind is CrsKind.PROJECTED):
                heights = tr("Z read in {}").format(unit)
        if self.holds_xyz and self.conversion:
            heights = tr("heights are ellipsoidal")
        if self.units.z_unit < 0:
            heights = tr("Z read as depth in {}").format(unit)
        if self.geoid:
            heights += tr(", less the geoid {}").format(self.geoid.grid.path.name)
        if self.units.swap_xy:
            frame += tr("; X and Y swapped")
        dated = "" if self.epoch is None else tr(" at epoch {}").format(round(self.epoch, 4))
        return f"{self.system.name or tr('No CRS')}{dated}: {frame}; {heights}"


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

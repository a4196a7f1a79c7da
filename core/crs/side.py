"""How one side's stored coordinates become metres in a Cartesian frame."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Callable

import numpy as np

from ...solver import FitWarning
from ...solver.arrays import Floats
from ...solver.choices import Choice
from ..chain.chain import Chain
from ..chain.conversion import Conversion
from ..chain.geoid import Geoid
from ..chain.text import inverted
from ..chain.units import Units, contradicts
from .geodetic import FROM_DEGREES, geodetic_steps, to_geocentric
from .system import CrsKind, System, unit_of

_UNIT_NAMES = {1.0: "metres", 0.3048: "feet", 1200 / 3937: "US survey feet"}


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
    coordinates hold, if that is known.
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

    def assumed(self) -> list[FitWarning]:
        """The warning for data that states no CRS and is taken to be on this side."""
        message = f"The data states no known CRS, and was taken to be in {self.system.name}."
        return [FitWarning("crs", message)] if self.kind.on_earth else []

    def z_unit_doubts(self, stated: float | None) -> list[FitWarning]:
        """The warning for data whose file gives its heights in another unit than this side's."""
        if not contradicts(stated, self.units.z_unit):
            return []
        message = (
            f"The file gives its heights in units of {stated:.7g} m, and they were read in units "
            f"of {self.units.z_unit:.7g} m, as the control's are. Convert them, or fit with that "
            "Z unit."
        )
        return [FitWarning("unit-scale", message)]

    def describe(self, tr: Callable[[str], str] = str) -> str:
        """Say which CRS and frame were used and how heights were read."""
        unit = _unit_name(self.units.z_unit, tr)
        if not self.conversion:
            frame = tr("{} frame, as stored").format(tr(self.frame.value))
            if self.units.xy_unit != 1:
                frame += tr(", X and Y in {}").format(_unit_name(self.units.xy_unit, tr))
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
        if self.geoid:
            heights += tr(", less the geoid {}").format(self.geoid.grid.path.name)
        if self.units.swap_xy:
            frame += tr("; X and Y swapped")
        dated = "" if self.epoch is None else tr(" at epoch {}").format(round(self.epoch, 4))
        return f"{self.system.name or tr('No CRS')}{dated}: {frame}; {heights}"


def _unit_name(metres: float, tr: Callable[[str], str]) -> str:
    known = (name for size, name in _UNIT_NAMES.items() if math.isclose(size, metres, rel_tol=1e-7))
    return next(map(tr, known), tr("units of {:.7g} m").format(metres))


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

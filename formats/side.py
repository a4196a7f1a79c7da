"""How one side's stored coordinates become metres in a Cartesian frame."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..solver.arrays import Floats
from ..solver.choices import Choice


class Frame(Choice):
    """The Cartesian frame in which a side enters the fit."""

    GEOCENTRIC = "geocentric"
    CARTESIAN = "cartesian"
    LOCAL_PROJECTION = "local-projection"


class CrsKind(Choice):
    """What a side's stored coordinates are."""

    NONE = "none"
    LOCAL = "local"
    PROJECTED = "projected"
    GEOGRAPHIC = "geographic"
    GEOCENTRIC = "geocentric"

    @property
    def on_earth(self) -> bool:
        """Whether such a CRS has a geodetic datum."""
        return self not in (CrsKind.NONE, CrsKind.LOCAL)


@dataclass(frozen=True)
class Side:
    """A CRS and the way from it to a frame.

    Stored coordinates (easting or longitude first) pass through `prescale`, then through the
    PROJ steps of `conversion`, which is empty where they are Cartesian already. `xy_unit` is the
    metres in a stored unit of X and Y; it is 1 where `conversion` deals with the unit. `crs` is
    WKT2, and `ellipsoid` the two semi-axes in metres.
    """

    crs: str = ""
    crs_name: str = ""
    kind: CrsKind = CrsKind.NONE
    frame: Frame = Frame.CARTESIAN
    xy_unit: float = 1.0
    z_unit: float = 1.0
    swap_xy: bool = False
    conversion: tuple[str, ...] = ()
    ellipsoid: tuple[float, float] | None = None

    @property
    def prescale(self) -> Floats:
        """The 3 × 3 matrix that swaps axes and converts linear units to metres."""
        matrix = np.diag([self.xy_unit, self.xy_unit, self.z_unit])
        return matrix[[1, 0, 2]] if self.swap_xy else matrix

    @property
    def holds_xyz(self) -> bool:
        """Whether the stored coordinates are Earth-centred, so that Z is no height."""
        return self.kind is CrsKind.GEOCENTRIC

    def describe(self) -> str:
        """Say which CRS and frame were used and how heights were read."""
        unit = "metres" if self.z_unit == 1 else f"units of {self.z_unit:.12g} m"
        if not self.conversion:
            frame = f"{self.frame} frame, as stored"
            if self.xy_unit != 1:
                frame += f", X and Y in units of {self.xy_unit:.12g} m"
            heights = f"Z read in {unit}"
        else:
            frame = "geocentric frame on its own ellipsoid"
            if self.frame is Frame.LOCAL_PROJECTION:
                frame = "local transverse Mercator at the site"
            heights = f"Z read as ellipsoidal height in {unit}"
        if self.holds_xyz and self.conversion:
            heights = "heights are ellipsoidal"
        if self.swap_xy:
            frame += "; X and Y swapped"
        return f"{self.crs_name or 'No CRS'}: {frame}; {heights}"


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

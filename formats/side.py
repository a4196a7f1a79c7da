"""How one side's stored coordinates become metres in a Cartesian frame."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..solver import FitWarning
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

    @property
    def half_turn(self) -> int:
        """180°, in a geographic side's own unit."""
        return 200 if "+xy_in=grad" in self.conversion[0] else 180

    def assumed(self) -> list[FitWarning]:
        """The warning for data that states no CRS and is taken to be on this side."""
        message = f"The data states no known CRS, and was taken to be in {self.crs_name}."
        return [FitWarning("crs", message)] if self.kind.on_earth else []

    def z_unit_doubts(self, stated: float | None) -> list[FitWarning]:
        """The warning for data whose file gives its heights in another unit than this side's."""
        if not stated or abs(stated / self.z_unit - 1) < 1e-5:
            return []
        message = (
            f"The file gives its heights in units of {stated:.7g} m, and they were read in units "
            f"of {self.z_unit:.7g} m, as the control's are. Convert them, or fit with that Z unit."
        )
        return [FitWarning("unit-scale", message)]

    def describe(self, tr: Callable[[str], str] = str) -> str:
        """Say which CRS and frame were used and how heights were read."""
        unit = tr("metres") if self.z_unit == 1 else tr("units of {:.12g} m").format(self.z_unit)
        if not self.conversion:
            frame = tr("{} frame, as stored").format(tr(self.frame.value))
            if self.xy_unit != 1:
                frame += tr(", X and Y in units of {:.12g} m").format(self.xy_unit)
            heights = tr("Z read in {}").format(unit)
        else:
            frame = tr("geocentric frame on its own ellipsoid")
            if self.frame is Frame.LOCAL_PROJECTION:
                frame = tr("local transverse Mercator at the site")
            heights = tr("Z read as ellipsoidal height in {}").format(unit)
        if self.holds_xyz and self.conversion:
            heights = tr("heights are ellipsoidal")
        if self.swap_xy:
            frame += tr("; X and Y swapped")
        return f"{self.crs_name or tr('No CRS')}: {frame}; {heights}"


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

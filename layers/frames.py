"""Choosing the frame in which each side enters the fit."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..formats.pipeline import join, number, side_steps
from ..formats.side import CrsKind, Frame, Side
from ..solver import DatumFitError, Model
from ..solver.arrays import Floats
from . import crs as parts
from .crs import Crs
from .proj import run_pipeline

# What the user picks from. Saved models store a position, so entries are only ever appended.
FRAMES = {"automatic": None, "geocentric": Frame.GEOCENTRIC, "cartesian": Frame.CARTESIAN}
Z_UNITS = {"as the CRS": None, "metres": 1.0, "feet": 0.3048, "US survey feet": 1200 / 3937}

_ON_ELLIPSOID = (CrsKind.GEOGRAPHIC, CrsKind.GEOCENTRIC)


@dataclass(frozen=True)
class FrameOptions:
    """What the user says about one side. None leaves it to the CRS; `z_unit` is in metres."""

    frame: Frame | None = None
    z_unit: float | None = None
    swap_xy: bool = False


def crs_of(side: Side) -> Crs:
    """A side's CRS; an invalid one where it has none."""
    crs = parts.from_wkt(side.crs)
    if side.crs and not crs.isValid():
        raise DatumFitError(
            f"This QGIS cannot read the parameters' CRS, {side.crs_name}. "
            "Estimate the parameters again in this QGIS."
        )
    return crs


def default_frame(crs: Crs, other: Crs, model: Model = Model.SIMILARITY) -> Frame:
    """The frame for `crs` when the user does not choose one."""
    kind, other_kind = parts.kind_of(crs), parts.kind_of(other)
    if model.needs_z_up:
        return Frame.LOCAL_PROJECTION if kind in _ON_ELLIPSOID else Frame.CARTESIAN
    crosses_datums = other_kind in _ON_ELLIPSOID or (
        other_kind is CrsKind.PROJECTED and not parts.same_crs(crs, other)
    )
    if kind in _ON_ELLIPSOID or (kind is CrsKind.PROJECTED and crosses_datums):
        return Frame.GEOCENTRIC
    return Frame.CARTESIAN


def crs_side(crs: Crs, frame: Frame, z_unit: float | None = None, swap_xy: bool = False) -> Side:
    """Take a CRS in a frame, with Z in the CRS's own unit unless `z_unit` says otherwise."""
    kind, name = parts.kind_of(crs), parts.name_of(crs)
    if kind is CrsKind.GEOCENTRIC and frame is Frame.CARTESIAN:
        frame = Frame.GEOCENTRIC
    if kind is CrsKind.GEOGRAPHIC and frame is Frame.CARTESIAN:
        raise DatumFitError(
            f"{name} holds angles, which are not Cartesian. Take that side in the geocentric "
            "frame, or give the layer its true CRS."
        )
    if not kind.on_earth and frame is not Frame.CARTESIAN:
        raise DatumFitError(
            f"The {frame} frame needs a CRS on the Earth, and that side has {name or 'none'}. "
            "Take it in the cartesian frame, or give the layer its CRS."
        )
    xy_unit, own_z_unit = parts.linear_units(crs)
    if kind is CrsKind.GEOCENTRIC and z_unit not in (None, own_z_unit):
        raise DatumFitError(
            f"{name} is geocentric, so Z has the unit of X and Y. Leave the Z unit to the CRS."
        )
    side = Side(
        crs=parts.wkt_of(crs),
        crs_name=name,
        kind=kind,
        frame=frame,
        xy_unit=xy_unit,
        z_unit=own_z_unit if z_unit is None else z_unit,
        swap_xy=swap_xy,
        ellipsoid=parts.semi_axes(crs) if kind.on_earth else None,
    )
    if frame is Frame.CARTESIAN or side.holds_xyz:
        return side
    steps = (*parts.geodetic_steps(crs), f"+proj=cart {parts.ellipsoid_terms(crs)}")
    return replace(side, xy_unit=1.0, conversion=steps)


def site_side(geocentric: Side, site: Floats) -> Side:
    """The same side in a transverse Mercator with true scale at the middle of its points."""
    ellipsoid = parts.ellipsoid_terms(crs_of(geocentric))
    down = geocentric.conversion[:-1] or (f"+inv +proj=cart {ellipsoid}",)
    steps = [
        *side_steps(replace(geocentric, conversion=down)),
        "+proj=unitconvert +xy_in=rad +xy_out=deg",
    ]
    angles = np.radians(run_pipeline(join(steps), np.nan_to_num(site))[:, :2])
    # The mean of directions, so that a site on the antimeridian is centred on it.
    longitude = math.degrees(np.angle(np.exp(1j * angles[:, 0]).mean()))
    latitude = math.degrees(angles[:, 1].mean())
    origin = f"+lat_0={number(round(latitude, 6))} +lon_0={number(round(longitude, 6))}"
    conversion = (*down, f"+proj=tmerc {origin} +k=1 {ellipsoid}")
    return replace(geocentric, frame=Frame.LOCAL_PROJECTION, conversion=conversion)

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

_ON_ELLIPSOID = (CrsKind.GEOGRAPHIC, CrsKind.GEOCENTRIC)


@dataclass(frozen=True)
class FrameOptions:
    """What the user says about one side. None leaves it to the CRS; units are in metres."""

    frame: Frame | None = None
    z_unit: float | None = None
    xy_unit: float | None = None
    swap_xy: bool = False


def crs_of(side: Side) -> Crs:
    """A side's CRS; an invalid one where it has none."""
    crs = Crs.fromWkt(side.crs) if side.crs else Crs()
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
        other_kind is CrsKind.PROJECTED and crs != other
    )
    if kind in _ON_ELLIPSOID or (kind is CrsKind.PROJECTED and crosses_datums):
        return Frame.GEOCENTRIC
    return Frame.CARTESIAN


def crs_side(
    crs: Crs, frame: Frame, options: FrameOptions | None = None, site: Floats | None = None
) -> Side:
    """Take a CRS in a frame. A local projection is centred on the stored points in `site`."""
    options = options or FrameOptions()
    kind, name = parts.kind_of(crs), parts.name_of(crs)
    on_earth = kind not in (CrsKind.NONE, CrsKind.LOCAL)
    if kind is CrsKind.GEOCENTRIC and frame is Frame.CARTESIAN:
        frame = Frame.GEOCENTRIC
    if kind is CrsKind.GEOGRAPHIC and frame is Frame.CARTESIAN:
        raise DatumFitError(
            f"{name} holds angles, which are not Cartesian. Take that side in the geocentric "
            "frame, or give the layer its true CRS."
        )
    if not on_earth and frame is not Frame.CARTESIAN:
        raise DatumFitError(
            f"The {frame} frame needs a CRS on the Earth, and that side has {name or 'none'}. "
            "Take it in the cartesian frame, or give the layer its CRS."
        )
    xy_unit, z_unit = parts.linear_units(crs)
    if options.xy_unit is not None and not math.isclose(options.xy_unit, xy_unit):
        if on_earth:
            raise DatumFitError(
                f"The unit of X and Y is set by the CRS, {name}. If the coordinates have another "
                "unit, give the layer the CRS that has it."
            )
        xy_unit = z_unit = options.xy_unit
    side = Side(
        crs=parts.wkt_of(crs),
        crs_name=name,
        kind=kind,
        frame=frame,
        xy_unit=xy_unit,
        z_unit=z_unit if options.z_unit is None else options.z_unit,
        swap_xy=options.swap_xy,
        ellipsoid=parts.semi_axes(crs) if on_earth else None,
    )
    if frame is Frame.CARTESIAN or (frame is Frame.GEOCENTRIC and side.holds_xyz):
        return side
    geodetic = parts.geodetic_steps(crs)
    side = replace(side, xy_unit=xy_unit if side.holds_xyz else 1.0, conversion=tuple(geodetic))
    last = "+proj=cart" if frame is Frame.GEOCENTRIC else _site_projection(side, site)
    return replace(side, conversion=(*geodetic, f"{last} {parts.ellipsoid_terms(crs)}"))


def _site_projection(geodetic: Side, site: Floats | None) -> str:
    """A transverse Mercator with true scale at the middle of the site."""
    if site is None:
        raise DatumFitError("A local projection needs control points to centre it on.")
    steps = [*side_steps(geodetic), "+proj=unitconvert +xy_in=rad +xy_out=deg"]
    angles = np.radians(run_pipeline(join(steps), np.nan_to_num(site))[:, :2])
    # The mean of directions, so that a site on the antimeridian is centred on it.
    longitude = math.degrees(np.angle(np.exp(1j * angles[:, 0]).mean()))
    latitude = math.degrees(angles[:, 1].mean())
    origin = f"+lat_0={number(round(latitude, 6))} +lon_0={number(round(longitude, 6))}"
    return f"+proj=tmerc {origin} +k=1"

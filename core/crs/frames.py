"""Choosing the frame in which each side enters the fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ...solver import DatumFitError, Model
from ...solver.arrays import Floats
from ...solver.messages import say
from ..chain.units import Units
from .epoch import checked_epoch
from .geodetic import geodetic_steps, semi_axes, to_geocentric
from .lengths import LENGTHS
from .plausible import refuse_impossible
from .projections import at_site
from .restated import same_plan
from .side import Frame, Side
from .system import CrsKind, System
from .vertical import same_surface

# What the user picks from. Saved models store a position, so entries are only ever appended.
FRAMES = {"automatic": None, "geocentric": Frame.GEOCENTRIC, "cartesian": Frame.CARTESIAN}
XY_UNITS = {say("as stated"): None, **{length.name: length.metres for length in LENGTHS}}
Z_UNITS = {say("as the CRS"): None, **{length.name: length.metres for length in LENGTHS}}

_ON_ELLIPSOID = (CrsKind.GEOGRAPHIC, CrsKind.GEOCENTRIC)


@dataclass(frozen=True)
class FrameOptions:
    """What the user says about one side. None leaves it to the input.

    Units are in metres, and `epoch` a decimal year. `packed` reads degrees as DD.MMSS.
    """

    frame: Frame | None = None
    z_unit: float | None = None
    swap_xy: bool = False
    epoch: float | None = None
    xy_unit: float | None = None
    packed: bool = False


@dataclass(frozen=True)
class SideChoice:
    """A side's CRS and options, once through the door. Only one with no CRS has an `xy_unit`."""

    system: System = field(default_factory=System)
    options: FrameOptions = field(default_factory=FrameOptions)


def default_frame(system: System, other: System, model: Model = Model.SIMILARITY) -> Frame:
    """The frame for `system` when the user does not choose one."""
    kind, other_kind = system.kind, other.kind
    if model.needs_z_up:
        return Frame.LOCAL_PROJECTION if kind in _ON_ELLIPSOID else Frame.CARTESIAN
    is_same = system.same_as(other) or (same_surface(system, other) and same_plan(system, other))
    crosses_datums = other_kind in _ON_ELLIPSOID or (
        other_kind is CrsKind.PROJECTED and not is_same
    )
    if kind in _ON_ELLIPSOID or (kind is CrsKind.PROJECTED and crosses_datums):
        return Frame.GEOCENTRIC
    return Frame.CARTESIAN


def crs_side(
    system: System, frame: Frame, z_unit: float | None = None, swap_xy: bool = False
) -> Side:
    """Take a CRS in a frame, with Z in the CRS's own unit unless `z_unit` says otherwise."""
    kind, name = system.kind, system.name
    if kind is CrsKind.GEOCENTRIC and frame is Frame.CARTESIAN:
        frame = Frame.GEOCENTRIC
    if kind is CrsKind.GEOGRAPHIC and frame is Frame.CARTESIAN:
        raise DatumFitError(
            say(
                "{0} holds angles, which are not Cartesian. Take that side in the geocentric "
                "frame, or give the layer its true CRS.",
                name,
            )
        )
    if not kind.on_earth and frame is not Frame.CARTESIAN:
        raise DatumFitError(
            say(
                "The {0} frame needs a CRS on the Earth, and that side has {1}. Take it in the "
                "cartesian frame, or give the layer its CRS.",
                frame,
                name or say("none"),
            )
        )
    if kind is CrsKind.GEOCENTRIC and z_unit not in (None, system.z_unit):
        raise DatumFitError(
            say(
                "{0} is geocentric, so Z has the unit of X and Y. Leave the Z unit to the CRS.",
                name,
            )
        )
    units = Units(system.xy_unit, (z_unit or system.z_unit) * (-1 if system.z_down else 1), swap_xy)
    side = Side(system, kind, frame, units, ellipsoid=semi_axes(system) if kind.on_earth else None)
    if frame is Frame.CARTESIAN or side.holds_xyz:
        return side
    steps = (*geodetic_steps(system), to_geocentric(system))
    return replace(side, units=replace(units, xy_unit=1.0), conversion=steps)


def choice_for(side: Side, other: Side, model: Model) -> SideChoice:
    """The choice that gives this side again, with all that is automatic left so."""
    system, units = side.system, side.units
    usual = default_frame(system, other.system, model), Frame.LOCAL_PROJECTION
    frame = None if side.frame in usual else side.frame
    xy_unit = units.xy_unit if side.knows_unit and not system.wkt else None
    z_unit = None if abs(units.z_unit) == (xy_unit or system.z_unit) else abs(units.z_unit)
    return SideChoice(system, FrameOptions(frame, z_unit, units.swap_xy, side.epoch, xy_unit))


def checked_side(
    choice: SideChoice, frame: Frame, points: Floats, ids: Sequence[str], name: str
) -> Side:
    """The side for these stored points, if they can be in its CRS."""
    is_local, options = frame is Frame.LOCAL_PROJECTION, choice.options
    frame = Frame.GEOCENTRIC if is_local else frame
    side = crs_side(choice.system, frame, options.z_unit or options.xy_unit, options.swap_xy)
    if options.epoch is not None:
        side = replace(side, epoch=checked_epoch(options.epoch))
    if options.xy_unit:
        side = replace(side, units=replace(side.units, xy_unit=options.xy_unit), unit_stated=True)
    refuse_impossible(
        side, points, lambda row: say("Point {0} of {1}", ids[row], name), round_trip=True
    )
    return at_site(side, points) if is_local else side

"""The two level frames between which a calibration acts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...solver import DatumFitError
from ...solver.arrays import Floats
from ...solver.errors import side_name
from ...solver.messages import say
from ..chain.geoid import Geoid
from ..crs.frames import SideChoice, checked_side
from ..crs.lengths import length_of, same_length
from ..crs.projections import in_projection
from ..crs.side import Frame, Side
from ..crs.system import CrsKind, System
from ..grid_file import open_grid
from .given import Calibration, Pair

NAMES = ("source", "target")
_COMPASS = {"east": (1, 0), "north": (0, 1), "west": (-1, 0), "south": (0, -1)}


def level_sides(given: Calibration) -> tuple[Side, Side]:
    """Without any geoid. A side that states no unit has the other's."""
    source, target = given.source, given.target
    if CrsKind.GEOGRAPHIC in (source.system.kind, target.system.kind):
        if given.matrix is not None:
            raise DatumFitError(
                say(
                    "Coefficients act on lengths, and a geographic CRS holds angles. Give that "
                    "side the projected CRS that they were made for."
                )
            )
        if given.end is None:
            raise DatumFitError(say("With a geographic CRS, give the origin on both sides."))
    if given.reproject and {source.system.kind, target.system.kind} != {CrsKind.PROJECTED}:
        raise DatumFitError(
            say("To take the other side's projection, both sides need a projected CRS.")
        )
    return (
        _side(source, target, given.start, "source", given.reproject == "source"),
        _side(target, source, given.end or given.start, "target", given.reproject == "target"),
    )


def with_geoid(given: Calibration, source: Side, target: Side) -> tuple[Side, Side]:
    """It goes to the side that is named, else to a geographic one, else to one on the Earth."""
    if not given.geoid:
        return source, target
    sides = [source, target]
    ranks = [(not s.system.vertical, s.kind is CrsKind.GEOGRAPHIC) for s in sides]
    likely = max((0, 1), key=lambda index: (sides[index].kind.on_earth, ranks[index]))
    index = NAMES.index(given.geoid_side) if given.geoid_side else likely
    side = sides[index]
    if not side.kind.on_earth or (side.system.vertical and not given.geoid_side):
        raise DatumFitError(
            say(
                "A geoid needs a side on the Earth with ellipsoidal heights. Give the GNSS side "
                "its CRS, or leave the geoid out."
            )
        )
    sides[index] = replace(side, geoid=Geoid(open_grid(given.geoid), side.down, False))
    return sides[0], sides[1]


def compasses(source: Side, target: Side) -> tuple[Floats, Floats]:
    """Each frame's X and Y as columns of east and north. One that states none has the other's."""
    ours, theirs = (None if s.projection else _compass(s.system) for s in (source, target))
    stated = [axes for axes in (ours, theirs) if axes is not None] or [np.eye(2)]
    return stated[0], stated[-1]


def framed(side: Side, point: Pair) -> Floats:
    """A stored position, in metres in the frame."""
    return side.without_geoid.chain.apply(np.array([[*point, 0.0]]))[0, :2]


def stored(side: Side, position: Floats) -> Pair:
    """The inverse of `framed`."""
    x, y, _ = side.without_geoid.chain.undo(np.array([[*position, 0.0]]))[0].tolist()
    return x, y


def _compass(system: System) -> Floats | None:
    if not system.wkt:
        return None
    axes = system.axes[1::-1] if system.northing_first else system.axes[:2]
    found = np.array([_COMPASS.get(axis["direction"], (0, 0)) for axis in axes], dtype=float).T
    return found if np.linalg.det(found) else np.eye(2)  # as at a pole, where both lead north


def _side(own: SideChoice, other: SideChoice, origin: Pair, name: str, borrows: bool) -> Side:
    system, options = own.system, own.options
    if system.kind is CrsKind.GEOCENTRIC:
        raise DatumFitError(
            say(
                "A calibration is level, and {0} is geocentric. Use the geographic CRS of its "
                "datum, or seven parameters.",
                system.name,
            )
        )
    is_geographic = system.kind is CrsKind.GEOGRAPHIC
    if system.wkt and options.xy_unit:
        if is_geographic or not same_length(options.xy_unit, system.xy_unit):
            raise DatumFitError(
                say(
                    "{0} is not in {1}. Leave the unit to the CRS, or choose another CRS.",
                    system.name,
                    length_of(options.xy_unit).name,
                )
            )
        options = replace(options, xy_unit=None)
    if not system.wkt and not options.xy_unit:
        lent = other.system.xy_unit if other.system.wkt else other.options.xy_unit
        options = replace(options, xy_unit=None if lent == 1 else lent)
    borrows |= is_geographic and other.system.kind is CrsKind.PROJECTED
    frame = Frame.LOCAL_PROJECTION if is_geographic else Frame.CARTESIAN
    side = checked_side(
        SideChoice(system, options),
        Frame.GEOCENTRIC if borrows else frame,
        np.array([[*origin, 0.0]]),
        [say("“origin”")],
        side_name(name),
    )
    return in_projection(side, other.system) if borrows else side

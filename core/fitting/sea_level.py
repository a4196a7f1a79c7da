"""Ellipsoidal heights against heights above sea level: the geoid, and the lack of one."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...solver import DatumFitError, FitWarning
from ...solver.arrays import Floats
from ...solver.errors import name_some
from ...solver.messages import Length, say
from ..chain.geoid import Geoid
from ..control.pairs import Control, FitOptions
from ..crs.side import Side
from ..crs.system import CrsKind
from ..grid_file import GridFile, open_grid

_NAMES = ("source", "target")
_SHIFTS = (2.0, 110.0)  # metres between a geoid and its ellipsoid, where that can be told
_ALIKE = 5.0  # metres within which two modern datums agree, as does a world geoid with a local one
_WORLD_GEOIDS = ("us_nga_egm96_15.tif", "egm96_15.gtx")
# How surely a side's heights are ellipsoidal.
_NEVER, _PERHAPS, _LIKELY, _STATED = range(4)


def with_geoid(control: Control, source: Side, target: Side, options: FitOptions) -> list[Side]:
    """Both sides, the GNSS one with the geoid."""
    grid, sides = open_grid(options.geoid), [source, target]
    ranks = [_rank(side) for side in sides]
    if options.geoid_side:
        index = _NAMES.index(options.geoid_side)
    elif _NEVER in ranks or ranks.count(_STATED) == 1:
        index = int(ranks[1] > ranks[0] or not source.kind.on_earth)
    else:
        index = _by_sign(control, source, target, grid)
    side, points = sides[index], (control.source, control.target)[index]
    if not side.kind.on_earth:
        has = side.system.name or say("no CRS")
        raise DatumFitError(
            say(
                "A geoid needs the GNSS side's place on the Earth, and the target has {0}. Give "
                "it its CRS, or choose the other side.",
                has,
            )
            if index
            else say(
                "A geoid needs the GNSS side's place on the Earth, and the source has {0}. Give "
                "it its CRS, or choose the other side.",
                has,
            )
        )
    if side.system.vertical and not options.geoid_side:
        raise DatumFitError(
            say(
                "No side has ellipsoidal heights for the geoid: {0} has heights above sea level. "
                "Leave the geoid out, or say which side is the GNSS one.",
                side.system.name,
            )
        )
    outside = np.flatnonzero(~np.isfinite(grid.heights(side.geodetic(np.nan_to_num(points)))))
    if len(outside):
        raise DatumFitError(
            say(
                "These points lie outside the geoid grid {0}: {1}. Choose a grid that covers "
                "them, and check their CRS.",
                grid.path.name,
                name_some([control.ids[row] for row in outside]),
            )
        )
    sides[index] = replace(side, geoid=Geoid(grid, side.down, side.holds_xyz))
    return sides


def with_geoid_of(options: FitOptions, source: Side, target: Side) -> FitOptions:
    """The options that give these sides their geoid again."""
    for name, side in zip(_NAMES, (source, target)):
        if side.geoid:
            return replace(options, geoid=str(side.geoid.grid.path), geoid_side=name)
    return options


def height_datum_doubts(
    control: Control, source: Side, target: Side, uneven: bool
) -> list[FitWarning]:
    """The warning where the heights seem to be of two kinds.

    `uneven` says that the fit leaves a pattern in the heights, as a missing geoid does.
    """
    sides, sets = (source, target), _with_heights(control)
    ranks = [_rank(side) for side in sides]
    if not len(sets[0]) or max(ranks) == _NEVER:
        return []
    rise = _rise(source, target, sets)
    for index, side in enumerate(sides):
        if side.geoid:
            return _needless(
                side, sets[index], -rise if index else rise, sides[1 - index], sets[1 - index]
            )
    index = int(ranks[1] > ranks[0])
    gnss, other = sides[index], sides[1 - index]
    if min(ranks) == _STATED:
        return []
    evidence = say(
        "the two sides' heights differ by {0}, as a geoid would make them", Length(abs(rise), ".1f")
    )
    if ranks[index] == _STATED and other.system.vertical:
        evidence = say("{0} has heights above sea level", other.system.name)
    elif not _SHIFTS[0] < abs(rise) < _SHIFTS[1]:
        return []
    elif not (other.system.vertical or (uneven and ranks[index] >= _LIKELY)):
        # An old datum's ellipsoid, or a local origin, shifts heights as far and is no fault.
        places = gnss.geodetic(sets[index])
        same_datum = (
            other.kind.on_earth and _apart(places, other.geodetic(sets[1 - index])) < _ALIKE
        )
        could_be = same_datum or not other.kind.on_earth
        if not ((same_datum and ranks[index] >= _LIKELY) or (could_be and _is_geoid(places, rise))):
            return []
    message = say(
        "One side's heights seem to be ellipsoidal and the other's above sea level: {0}. The fit "
        "takes up the geoid's mean height and slope, but not its bends, which can reach a metre "
        "in mountains. Give the geoid grid of the area.",
        evidence,
    )
    return [FitWarning("height-datum", message)]


def _needless(
    side: Side, points: Floats, above: float, other: Side, theirs: Floats
) -> list[FitWarning]:
    """The warning for a geoid that takes heights apart which agreed without it."""
    if side.geoid is None or not other.kind.on_earth:
        return []
    places = side.geodetic(points)
    left = above - float(np.median(side.geoid.grid.heights(places)))
    if abs(left) < max(abs(above), _SHIFTS[0]) or _apart(places, other.geodetic(theirs)) > _ALIKE:
        return []
    message = say(
        "With the geoid the two sides' heights differ by {0}, and without it by {1}. Check that "
        "it is on the GNSS side, and that those heights are ellipsoidal.",
        Length(abs(left), ".1f"),
        Length(abs(above), ".1f"),
    )
    return [FitWarning("height-datum", message)]


def _rank(side: Side) -> int:
    if not side.kind.on_earth or side.system.vertical:
        return _NEVER
    if len(side.system.axes) > 2:
        return _STATED
    return _LIKELY if side.kind is CrsKind.GEOGRAPHIC else _PERHAPS


def _with_heights(control: Control) -> list[Floats]:
    """A bounded number of the pairs that have both heights, a side at a time."""
    rows = np.flatnonzero(~np.isnan(control.source[:, 2] + control.target[:, 2]))
    return [points[rows[:: len(rows) // 500 + 1]] for points in (control.source, control.target)]


def _rise(source: Side, target: Side, sets: list[Floats]) -> float:
    """How far the source's heights usually are above the target's, in metres."""
    ours, theirs = (
        (side.geodetic if side.holds_xyz else side.units.apply)(points)[:, 2]
        for side, points in zip((source, target), sets)
    )
    return float(np.median(ours - theirs))


def _by_sign(control: Control, source: Side, target: Side, grid: GridFile) -> int:
    """Where the CRSs do not tell: the side on which the geoid brings the heights together."""
    sets = _with_heights(control)
    if len(sets[0]):
        rise, geoid = _rise(source, target, sets), np.median(grid.heights(source.geodetic(sets[0])))
        if min(abs(rise - geoid), abs(rise + geoid)) < abs(rise):
            return int(rise * geoid < 0)
        if not np.isfinite(geoid):
            return 0  # where it is said which points lie outside the grid
    if _rank(source) != _rank(target):
        return int(_rank(target) > _rank(source))
    raise DatumFitError(
        say(
            "Neither the CRSs nor the heights tell which side is the GNSS one. Choose the geoid's "
            "side."
        )
    )


def _apart(ours: Floats, theirs: Floats) -> float:
    """About how far apart two sets of longitudes and latitudes usually are, in metres."""
    east, north = np.sin(ours - theirs)[:, :2].T
    return 6.4e6 * float(np.median(np.hypot(east * np.cos(ours[:, 1]), north)))


def _is_geoid(places: Floats, above: float) -> bool:
    """Whether a world geoid, if PROJ has one installed, is about this far above the ellipsoid."""
    for name in _WORLD_GEOIDS:
        with suppress(DatumFitError):
            return bool(
                abs(abs(above) - abs(np.median(open_grid(name).heights(places)))) < _ALIKE / 2
            )
    return False

"""Any level transformation as a calibration, rounded to the digits that its site needs."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ...solver import DatumFitError
from ...solver.arrays import Floats
from ...solver.messages import Length, say, sentences
from ..crs.frames import SideChoice, choice_for
from ..crs.side import Frame, Side
from ..crs.system import CrsKind
from ..parameters import Parameters
from .given import Calibration, Pair, Sense
from .link import Link, link_of
from .sides import NAMES, compasses, framed, stored

AGREEMENT = 1e-4  # metres
_STEP = 1e-5  # metres by which the last digit of a value may move a point
_BOX = np.array(list(product((-1.0, 0.0, 1.0), repeat=3)))
# Half the site in metres, where no control says: all of a grid, or what is near an origin.
_ANYWHERE, _NEARBY = (1e7, 1e7, 1e4), (5e3, 5e3, 1e3)


@dataclass(frozen=True, eq=False)
class Expressed:
    """`miss` is the largest over the site, in metres, when `calibration` is defined again.

    `decimals` are by the name of the value. `unscaled` is the best height shift for a program that
    cannot scale heights, and its largest miss in metres.
    """

    calibration: Calibration
    link: Link
    decimals: dict[str, int]
    miss: float
    unscaled: tuple[float, float]


def express(parameters: Parameters, usual: Floats) -> Expressed:
    """Raises where no calibration agrees. `usual` are stored points for want of any control."""
    site, sides = parameters.ground, (parameters.source, parameters.target)
    if (
        site is None
        and parameters.chain.matrix is None
        and not any(map(_has_own_projection, sides))
    ):
        site = usual
    given = _blank(parameters, site)
    link, points, moved = _samples(parameters, given, site)
    plan = np.linalg.lstsq(points[:, :2] - points[:, :2].mean(axis=0), moved[:, :2], rcond=None)[0]
    if np.linalg.det(plan) * np.linalg.det(link.matrix[:2, :2]) < 0:  # a mirror image
        name = NAMES[bool(given.source.system.wkt) and not given.target.system.wkt]
        choice = getattr(given, name)
        options = replace(choice.options, swap_xy=not choice.options.swap_xy)
        given = replace(given, **{name: replace(choice, options=options)})
        link, points, moved = _samples(parameters, given, site)
    decimals = _decimals(link, points, moved)
    given = _fitted(given, link, points, moved, decimals)

    again = link_of(given)
    ends = link.source.chain.undo(points), link.target.chain.undo(moved)
    miss = float(np.linalg.norm(again.misses(np.stack(ends, axis=1)), axis=1).max())
    if not miss <= AGREEMENT:
        raise _refusal(miss)
    extra = (given.height_scale - 1) * np.array([points[:, 2].min(), points[:, 2].max()])
    shift = given.height_shift + float(extra.mean()) / abs(again.target.units.z_unit)
    return Expressed(given, again, decimals, miss, (shift, float(np.ptp(extra)) / 2))


def _refusal(miss: float) -> DatumFitError:
    cause = say("An origin, a rotation, a scale and a plane of heights cannot hold this fit.")
    size = say("The nearest misses by {0}.", Length(miss, ".4f")) if math.isfinite(miss) else ""
    remedy = say("Fit it as a site calibration, or export another form.")
    return DatumFitError(sentences(cause, size, remedy))


def _blank(parameters: Parameters, site: Floats | None) -> Calibration:
    """The sides and the origins."""
    source, target, chain = parameters.source, parameters.target, parameters.chain
    if _has_own_projection(source):  # which is centred on the origin
        origin = np.array([*stored(source, np.zeros(2)), 0.0])
    elif _has_own_projection(target):
        origin = chain.undo(np.array([[*stored(target, np.zeros(2)), 0.0]]))[0]
    elif parameters.origin is not None:
        origin = parameters.origin
    elif site is None:
        origin = np.zeros(3)
    else:
        origin = source.chain.undo(source.chain.apply(site).mean(axis=0)[None])[0]
    origin = origin.round(8 if source.kind is CrsKind.GEOGRAPHIC else 3) + 0.0
    end = chain.apply(origin[None])[0]
    if not np.isfinite(end).all():
        raise _refusal(math.inf)
    geoids = [(n, s.geoid) for n, s in zip(NAMES, (source, target)) if s.geoid is not None]
    borrowers = [
        name
        for name, side, other in zip(NAMES, (source, target), (target, source))
        if side.kind is other.kind is CrsKind.PROJECTED and side.conversion
    ]
    return Calibration(
        _choice(source, target, parameters),
        _choice(target, source, parameters),
        _pair(origin),
        _pair(end),
        reproject=next(iter(borrowers), None),
        geoid=str(geoids[0][1].grid.path) if geoids else "",
        geoid_side=geoids[0][0] if geoids else None,
    )


def _has_own_projection(side: Side) -> bool:
    return side.frame is Frame.LOCAL_PROJECTION and not side.projection


def _choice(side: Side, other: Side, parameters: Parameters) -> SideChoice:
    """A side whose metres were only a default keeps them, unless the scale says otherwise."""
    choice = choice_for(side, other, parameters.model)
    options = replace(choice.options, frame=None, epoch=None)
    if not side.knows_unit and other.plan_unit != 1 and 0.5 < parameters.transform.scale < 2:
        options = replace(options, xy_unit=1.0)
    return replace(choice, options=options)


def _samples(
    parameters: Parameters, given: Calibration, site: Floats | None
) -> tuple[Link, Floats, Floats]:
    """A box around the site, in the calibration's two frames."""
    link = link_of(given)
    if site is None:
        middle = np.array([*link.origin, 0.0])
        half = np.array(_NEARBY if parameters.chain.matrix is None else _ANYWHERE)
    else:
        site = link.source.chain.apply(site)
        middle = (site.min(axis=0) + site.max(axis=0)) / 2
        half = np.maximum(np.ptp(site, axis=0) / 2, (1, 1, 1 if parameters.control else _NEARBY[2]))
    points = middle + _BOX * half
    if not np.isfinite(points).all():
        raise _refusal(math.inf)
    moved = link.target.chain.apply(parameters.chain.apply(link.source.chain.undo(points)))
    if not np.isfinite(moved).all():
        raise _refusal(math.inf)
    return link, points, moved


def _decimals(link: Link, points: Floats, moved: Floats) -> dict[str, int]:
    def enough(metres: float) -> int:
        return max(math.ceil(math.log10(metres / _STEP)), 0)

    before = float(np.hypot(*(points[:, :2] - link.origin).T).max())
    after = float(np.hypot(*(moved[:, :2] - link.landing).T).max())
    is_geographic = link.target.kind is CrsKind.GEOGRAPHIC
    return {
        "start": 8 if link.source.kind is CrsKind.GEOGRAPHIC else 3,
        "end": enough(1e5 if is_geographic else link.target.plan_unit),
        "rotation": enough(math.radians(after)),
        "scale": enough(before),
        "height_shift": enough(abs(link.target.units.z_unit)),
        "slopes": enough(before * 1e-6),
        "height_scale": enough(float(np.abs(points[:, 2]).max())),
    }


def _fitted(
    given: Calibration, link: Link, points: Floats, moved: Floats, decimals: dict[str, int]
) -> Calibration:
    """By least squares, which is exact for a level fit."""

    def rounded(name: str, value: float) -> float:
        return round(float(value), decimals[name]) + 0.0

    ours, theirs = compasses(link.source, link.target)
    offsets = points - np.array([*framed(link.source, given.start), 0.0])
    before, after = offsets[:, :2] @ ours.T @ (1, 1j), moved[:, :2] @ theirs.T @ (1, 1j)
    centred = before - before.mean()
    factor = complex(np.vdot(centred, after - after.mean()) / np.vdot(centred, centred))
    landing = after.mean() - factor * before.mean()
    x, y = stored(link.target, theirs.T @ (landing.real, landing.imag))
    rises = moved[:, 2] - moved[:, 2].mean()
    plane = np.linalg.lstsq(offsets - offsets.mean(axis=0), rises, rcond=None)[0]
    plane[2] = rounded("height_scale", plane[2])
    if plane[2] <= 0:  # upside down
        raise _refusal(float(np.abs(rises - (offsets[:, 2] - offsets[:, 2].mean())).max()))
    shift = (moved[:, 2] - offsets @ plane).mean() / abs(link.target.units.z_unit)
    along_x, along_y = plane[1::-1] if link.source.units.swap_xy else plane[:2]
    degrees = rounded("rotation", math.degrees(cmath.phase(factor)))
    return replace(
        given,
        end=(rounded("end", x), rounded("end", y)),
        rotation=abs(degrees),
        sense=Sense.ANTICLOCKWISE if degrees > 0 else Sense.CLOCKWISE,
        scale=rounded("scale", abs(factor)),
        height_shift=rounded("height_shift", shift),
        slopes=(rounded("slopes", along_x * 1e6), rounded("slopes", along_y * 1e6)),
        height_scale=float(plane[2]),
    )


def _pair(point: Floats) -> Pair:
    return float(point[0]), float(point[1])

"""Whether data in one CRS can go where a transformation starts, and the side that leads there."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...solver import DatumFitError, FitWarning
from ...solver.messages import put, say, sentences
from ..chain.text import inverted, join, split
from ..chain.units import Units
from ..crs.account import Account, Witness
from ..crs.frames import crs_side
from ..crs.geodetic import same_datum
from ..crs.restated import in_unit, same_plan
from ..crs.side import Frame, Side
from ..crs.system import CrsKind, System
from ..parameters import Parameters

_AROUND = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [-1, -1, 0], [1, -2, 0], [-2, 1, 0.0]])
_SPAN = 10_000.0  # metres, over which two projections differ by far more than rounding


class WrongCrs(DatumFitError):
    """The parameters cannot serve the CRS that the data is said to be in."""


def crs_doubts(account: Account, system: System, fitted: Parameters) -> list[FitWarning]:
    """What there is to say about data in this CRS. One that the parameters cannot serve raises."""
    start, end = fitted.source, fitted.target.system
    if account.system is None:
        message = say(
            "The data states no known CRS, and was taken to be in {0}.", start.system.name
        )
        is_owed = account.crs_by is not Witness.DEFAULT and start.kind.on_earth
        return [FitWarning("crs", message)] * is_owed
    said = _both(account, system, start)
    if same_plan(system, start.system):
        is_end = not system.same_as(start.system) and system.same_as(end)
        message = sentences(said, say("That is where they end, so check the direction (inverse)."))
        return [FitWarning("crs", message)] * is_end
    is_end = bool(system.wkt) and same_plan(system, end)
    if not is_end and is_as_stored(system, start):
        return [
            FitWarning("crs", sentences(said, say("Its coordinates are taken as they are stored.")))
        ]
    if not is_end and (_in_other_unit(system, start) or _on_one_datum(system, start)):
        return []
    remedy = say(
        "If its coordinates are in {0}, assign it that CRS; if not, reproject it.",
        start.system.name,
    )
    if start.kind is CrsKind.NONE:
        remedy = say("If its coordinates are of that kind, clear its CRS.")
    if is_end:
        remedy = sentences(say("That is where they end: switch the direction (inverse)."), remedy)
    raise WrongCrs(sentences(said, remedy))


def is_as_stored(system: System, start: Side) -> bool:
    """Whether nothing relates the two CRSs, and nothing says that they differ."""
    if start.kind is CrsKind.NONE:
        return system.kind is not CrsKind.GEOGRAPHIC
    return system.kind is CrsKind.NONE and start.kind is CrsKind.LOCAL


def has_plan_of(system: System, start: Side) -> bool:
    """Whether X and Y are the control's, in whatever unit."""
    return same_plan(system, start.system) or _in_other_unit(system, start)


def side_in(system: System, start: Side, z_unit: float) -> Side:
    """The side that takes this CRS to the frame of `start`. `z_unit` leads to metres there."""
    if same_plan(system, start.system):
        return replace(start, system=system, units=replace(start.units, z_unit=z_unit))
    swap = start.units.swap_xy and has_plan_of(system, start)
    if has_plan_of(system, start) and not start.conversion:
        xy_unit = start.units.xy_unit * system.xy_unit / start.system.xy_unit
        return replace(start, system=system, units=Units(xy_unit, z_unit, swap))
    own = crs_side(system, Frame.GEOCENTRIC)
    steps = split(join((*own.down, *inverted(start.down), *start.conversion)))
    return replace(
        own,
        frame=start.frame,
        units=Units(own.units.xy_unit, z_unit, swap),
        conversion=tuple(step for step in steps if step != "+proj=noop"),
        geoid=start.geoid and replace(start.geoid, down=own.down, geocentric=own.holds_xyz),
        projection=start.projection or ("" if start.conversion else start.system.name),
        epoch=start.epoch,
    )


def projection_doubts(account: Account, side: Side, start: Side) -> list[FitWarning]:
    """The warning for data that is converted by more than its unit, its axes and its origin."""
    if has_plan_of(side.system, start) or _is_rearranged(account, side, start):
        return []
    said = _both(account, side.system, start)
    return [
        FitWarning(
            "crs",
            sentences(
                said, say("They share a datum, so it is converted."), put("{0}.", side.describe())
            ),
        )
    ]


def _both(account: Account, system: System, start: Side) -> str:
    return say(
        "{0} has {1}, and the parameters start from {2}.",
        account.name,
        system.name or say("no CRS"),
        start.system.name or say("coordinates with no CRS"),
    )


def _in_other_unit(system: System, start: Side) -> bool:
    if system.kind is not start.kind or start.kind in (CrsKind.NONE, CrsKind.GEOGRAPHIC):
        return False
    return same_plan(in_unit(system, start.system.xy_unit), start.system)


def _on_one_datum(system: System, start: Side) -> bool:
    return system.kind.on_earth and start.kind.on_earth and same_datum(system, start.system)


def _is_rearranged(account: Account, side: Side, start: Side) -> bool:
    """Whether the two CRSs have one projection: around the data, each is linear in the other."""
    middle = account.middle
    if middle is None or {side.kind, start.kind} != {CrsKind.PROJECTED}:
        return False
    ours = middle + _AROUND * _SPAN / side.plan_unit
    theirs = start.without_geoid.chain.undo(side.without_geoid.chain.apply(ours))
    if not np.isfinite(theirs).all():
        return False
    design = np.column_stack([_AROUND[:, :2], np.ones(len(ours))])
    terms = np.linalg.lstsq(design, theirs[:, :2], rcond=None)[0]
    return bool(np.abs(design @ terms - theirs[:, :2]).max() * start.plan_unit < 1e-4)

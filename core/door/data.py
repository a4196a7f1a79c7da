"""Data's way in: the route from what it is to its new place, or the reason why there is none."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...solver import DatumFitError, FitWarning
from ...solver.errors import NOTE
from ...solver.messages import joined, say, sentences
from ..crs.account import Account, Witness
from ..crs.lengths import length_of, same_length
from ..crs.packed import could_be_packed, unpacked
from ..crs.plausible import refuse_impossible
from ..crs.restated import in_unit
from ..crs.side import Side
from ..crs.system import CrsKind, System
from ..fitting.estimate import with_promise
from ..parameters import Parameters
from ..reach import Reach
from ..route import Route, at_epoch
from .order import order_doubts
from .pixels import pixel_rows
from .plan import crs_doubts, has_plan_of, is_as_stored, projection_doubts, side_in
from .statement import differs, foot_doubts, settle
from .surfaces import geoid_for

Door = Callable[[Account], Route]  # `route_for` with its parameters, for a reader to call

_CLEARLY = 3  # times as far from the control
_ALIKE = 0.01  # the share by which a fitted scale may be off the unit that it stands for


def route_for(
    parameters: Parameters, account: Account | None = None, inverse: bool = False
) -> Route:
    """With no account, the data is taken to be as the control was."""
    account = account or Account()
    parameters = at_epoch(with_promise(parameters), account.epoch, inverse=inverse)
    fitted = parameters.reversed() if inverse else parameters
    if rows := pixel_rows(account, fitted):
        said = say(
            "The control lies in the pixels of {0}, so its georeferencing is replaced.",
            account.name,
        )
        return Route(fitted, fitted, (*fitted.warnings, FitWarning("crs", said)), pixel_rows=rows)
    way = _Way(account, fitted)
    side = way.side()
    turned = fitted if side == fitted.source else replace(fitted, source=side, control=None)
    route = Route(turned, fitted, (*fitted.warnings, *way.warnings))
    swaps = order_doubts(account, side, route.site) if account.order_is_assumed else []
    return replace(
        route,
        warnings=(*route.warnings, *swaps),
        swaps_columns=bool(swaps),
        zero_is_missing=route.seems_flat(account.sample),
    )


@dataclass
class _Way:
    """Works out the data's side, and keeps what there is to say about that."""

    account: Account
    fitted: Parameters

    def __post_init__(self) -> None:
        self.start = self.fitted.source
        self.warnings: list[FitWarning] = []

    def side(self) -> Side:
        account, start = self.account, self.start
        stated = settle(account)
        system = start.system if account.system is None else stated.system
        is_end = system.same_as(self.fitted.target.system)
        # Where the data is in the very CRS that the parameters end in, that is the thing to say.
        doubts = crs_doubts(account, system, self.fitted) if is_end else []
        geoid, note = geoid_for(account, system, self.fitted)
        self.warnings += [*stated.warnings, *(doubts or crs_doubts(account, system, self.fitted))]
        self.warnings += [FitWarning(NOTE, note)] * bool(note)
        self.start = start = replace(start, geoid=geoid)
        if account.system is None or is_as_stored(system, start):
            side = self._in_stated_unit(stated.xy_unit, stated.system)
        else:
            side = side_in(system, start, start.units.z_unit)
        z_unit = stated.z_unit
        if z_unit and z_unit == stated.xy_unit and differs(account, z_unit, side.plan_unit):
            z_unit = None  # one unit was stated for all three axes, and it was not believed
        side = self._with_heights(side, z_unit, stated.system)
        if side.system != start.system:
            self.warnings += projection_doubts(account, side, start)
        if account.in_degrees and side.kind is not CrsKind.GEOGRAPHIC:
            self._doubt_degrees(side)
        if side.kind is CrsKind.GEOGRAPHIC and could_be_packed(account.sample):
            self._doubt_packing(side)
        self._note_conversion(side)
        return side

    @property
    def _is_sure(self) -> bool:
        """Whether the control's unit is known: somebody stated it, or the fit bears it out."""
        start, end = self.start, self.fitted.target
        return start.knows_unit or (end.knows_unit and self._is_scale(1.0))

    def _is_scale(self, factor: float) -> bool:
        return math.isclose(self.fitted.transform.scale, factor, rel_tol=_ALIKE)

    def _in_stated_unit(self, unit: float | None, unrelated: System) -> Side:
        """The control's side, in the data's own unit if that is to be believed."""
        account, start = self.account, self.start
        by = account.units_by
        if unrelated.wkt:  # which is often given only to quiet a program
            unit, by = unrelated.xy_unit, Witness.TEMPLATE
        if not unit or not differs(account, unit, start.plan_unit):
            return start
        if start.kind is CrsKind.GEOGRAPHIC:
            raise DatumFitError(
                say(
                    "{0} gives X and Y in {1}, and the parameters start from the angles of {2}. "
                    "Check the direction, or give its CRS.",
                    account.name,
                    length_of(unit).name,
                    start.system.name,
                )
            )
        if start.system.wkt:
            other = side_in(in_unit(start.system, unit), start, start.units.z_unit)
        else:
            other = replace(start, units=replace(start.units, xy_unit=unit))
        if by is Witness.USER:
            return other
        if not start.knows_unit and self._is_scale(unit):
            return start  # the control is in that unit too, and the fit converts it
        near, near_as_stored = self._is_near(other), self._is_near(start)
        converts = near if near != near_as_stored else by is not Witness.TEMPLATE
        name = length_of(unit).name
        said = say("{0} says that it is in {1}, and the control is not.", account.name, name)
        if converts and (by is Witness.TEMPLATE or not self._is_sure):
            outcome = say("It was converted, since only then does it lie where the control is.")
            if near == near_as_stored:
                outcome = say(
                    "It was converted, with the control taken as metres. If it is not, state its "
                    "unit and refit."
                )
            self.warnings.append(FitWarning("unit-scale", sentences(said, outcome)))
        elif not converts and not unrelated.wkt:
            message = sentences(
                said,
                say(
                    "It was read in the control's unit, as a header often keeps a template's. If "
                    "it is in {0}, scale it first, or state its unit.",
                    name,
                ),
            )
            self.warnings.append(FitWarning("unit-scale", message))
        self.warnings += foot_doubts(account, unit if converts else None)
        return other if converts else start

    def _is_near(self, side: Side) -> bool:
        """Whether the data can be on this side, and is then within reach of the control."""
        middle, side = self.account.middle, side.without_geoid
        if middle is None:
            return False
        route = self._route(side)
        points = np.array([middle if side.holds_xyz else [*middle[:2], route.height]])
        try:
            refuse_impossible(side, points, round_trip=True)
        except DatumFitError:
            return False
        return Reach(self.fitted).warning(side.chain.apply(points)) is None

    def _with_heights(self, side: Side, unit: float | None, own: System) -> Side:
        """The side with the data's unit and direction of Z. `own` is the CRS that it states."""
        account, start = self.account, self.start
        theirs = abs(start.units.z_unit)
        is_alike = side.plan_unit == start.plan_unit and has_plan_of(side.system, start)
        is_controls = own.wkt and own.same_as(start.system) and not account.z_unit
        if side.holds_xyz:
            return replace(side, units=replace(side.units, z_unit=side.plan_unit))
        if is_controls or (unit is None and is_alike and not own.wkt):
            return side
        if unit is None:
            # Heights follow X and Y, unless those are the control's and it has them otherwise.
            plain = side.plan_unit if side.kind is not CrsKind.GEOGRAPHIC else 1.0
            is_apart = start.system.z_down or not same_length(theirs, start.plan_unit)
            if is_apart and account.has_heights and side.system != start.system:
                own_way = say("heights in {0}", length_of(plain).name)
                self._doubt_heights(
                    say(
                        "The control has {0}, and {1} does not say.",
                        start.heights_name,
                        account.name,
                    ),
                    start.heights_name if is_alike else own_way,
                )
            if is_alike:
                return side
            unit = plain
        elif not differs(account, unit, theirs):
            unit = theirs
        elif is_alike and not (self._is_sure or theirs != 1):
            if not self._is_scale(unit):
                self._doubt_heights(
                    say(
                        "{0} has Z in {1}. The control does not say.",
                        account.name,
                        length_of(unit).name,
                    ),
                    start.heights_name,
                )
            return side
        down = own.z_down if len(own.axes) > 2 else is_alike and start.system.z_down
        # A file from before depths were turned over has them as they were stored.
        sign = np.sign(start.units.z_unit) * (-1 if down != start.system.z_down else 1)
        return replace(side, units=replace(side.units, z_unit=float(sign * unit)))

    def _doubt_heights(self, said: str, read: str) -> None:
        remedy = say("If that is wrong, give both a CRS with heights, or state the control's unit.")
        self.warnings.append(
            FitWarning("unit-scale", sentences(said, say("Z was read as {0}.", read), remedy))
        )

    def _doubt_degrees(self, side: Side) -> None:
        if side.kind is not CrsKind.NONE or self.fitted.site is None or not self._is_near(side):
            raise DatumFitError(
                say(
                    "{0} holds latitude and longitude, and the transformation starts from {1}. "
                    "Check its direction, or choose other coordinates.",
                    self.account.name,
                    side.system.name or say("lengths with no CRS"),
                )
            )
        message = say(
            "{0} holds latitude and longitude, which are taken as Cartesian. Fit with their CRS, "
            "such as EPSG:4326.",
            self.account.name,
        )
        self.warnings.append(FitWarning("degrees", message))

    def _doubt_packing(self, side: Side) -> None:
        site = self._route(side).site
        if site is None:
            return
        middle = site[:, :2].mean(axis=0)
        as_read, as_packed, radius = (
            np.median(np.linalg.norm(points[:, :2] - middle, axis=1))
            for points in (self.account.sample, unpacked(self.account.sample), site)
        )
        if max(as_packed, radius) * _CLEARLY < as_read and as_packed < _CLEARLY * radius:
            message = sentences(
                say(
                    "{0} lies on the site only if its degrees are packed as DD.MMSS.",
                    self.account.name,
                ),
                say("They were read as decimal degrees. If they are packed, convert them first."),
            )
            self.warnings.append(FitWarning("packed-degrees", message))

    def _route(self, side: Side) -> Route:
        return Route(replace(self.fitted, source=side), self.fitted, ())

    def _note_conversion(self, side: Side) -> None:
        start, changes = self.start, []
        if side.kind is start.kind and not same_length(side.plan_unit, start.plan_unit):
            ours, theirs = length_of(side.plan_unit).name, length_of(start.plan_unit).name
            changes.append(say("X and Y from {0} to {1}", ours, theirs))
        elif side.kind is start.kind and not has_plan_of(side.system, start):
            changes.append(say("X and Y to the axes of {0}", start.system.name))
        ours, theirs = side.heights_name, start.heights_name
        if ours != theirs and self.account.has_heights and not (side.holds_xyz or start.holds_xyz):
            changes.append(say("Z from {0} to {1}", ours, theirs))
        if changes:
            said = say("Converted to match the control: {0}.", joined("; ", changes))
            self.warnings.append(FitWarning(NOTE, said))

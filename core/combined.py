"""Joining transformations, each starting where the one before it ends, into one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..solver import DatumFitError, FitWarning, Model
from ..solver.errors import NOTE
from ..solver.geometry.forms import simplest
from ..solver.messages import say, sentences
from .chain.chain import Chain
from .chain.fitted import Fitted, beside_projection
from .chain.step import Step
from .crs.account import Account, Witness
from .crs.side import Side
from .crs.system import CrsKind
from .door.data import route_for
from .door.plan import WrongCrs
from .fitting.estimate import with_promise
from .parameters import Parameters, Part
from .route import Route, at_epoch

Way = tuple[Parameters, bool]  # with whether it runs from target to source


def combine(first: Way, second: Way, epoch: float | None = None) -> Parameters:
    """The first and then the second. Parameters with rates are taken at the `epoch`."""
    parts: list[Part] = []
    warnings: list[FitWarning] = []
    for parameters, inverse in (first, second):
        date = epoch or (parts[-1].exit.epoch if parts else None)
        if parameters.link.drifts:
            parameters = at_epoch(parameters, date, inverse)
        way = with_promise(parameters)
        own = list(way.legs if not inverse else [leg.reversed() for leg in way.legs[::-1]])
        warnings += way.warnings
        if parts:
            route = _meeting(of_parts(parts), way, inverse)
            own[0] = replace(own[0], entry=route.parameters.source)
            warnings += (w for w in route.warnings[len(way.warnings) :] if w.code != NOTE)
        parts += own
    return replace(of_parts(parts), warnings=tuple({w.message: w for w in warnings}.values()))


def of_parts(parts: Sequence[Part]) -> Parameters:
    """Where the whole way is linear, its link is one model, which any export can hold."""
    steps: list[Step] = []
    for before, part in zip((None, *parts), parts):
        steps += (*part.joint(before), *part.way.link)
    model, link = Model.AFFINE, Chain(beside_projection(steps))
    if link.matrix is not None:
        model, transform = simplest(link.matrix)
        link = Chain((Fitted(transform),))
    return Parameters(model, link, parts[0].entry, parts[-1].exit, parts=tuple(parts))


def _meeting(first: Parameters, second: Parameters, inverse: bool) -> Route:
    """What leaves the first passes the second's door, as any data would."""
    end, start = first.target, second.target if inverse else second.source
    site = np.empty((0, 3)) if first.site is None else first.chain.apply(first.site)
    account = Account(
        say("The first file's end"),
        end.system if end.system.wkt or start.system.wkt else None,
        Witness.USER,
        end.plan_unit if end.knows_unit and not end.system.wkt else None,
        abs(end.units.z_unit) if end.knows_unit and not end.holds_xyz else None,
        Witness.CRS,
        epoch=end.epoch,
        sample=site,
    )
    said = say(
        "The first file ends in {0}, and the second starts from {1}.", _name(end), _name(start)
    )
    remedy = say("Check their order, and which of them is to be reversed.")
    try:
        route = route_for(second, account, inverse)
    except WrongCrs:
        raise DatumFitError(sentences(said, remedy)) from None
    if end.kind.on_earth and start.kind.on_earth:
        return route
    # No CRS says that the two ends are one system, so their control must.
    theirs, back = route.site, first.reversed()
    if theirs is None or not len(site):
        if end.kind.on_earth and start.kind is CrsKind.NONE:
            raise DatumFitError(sentences(said, remedy))
    elif route.far_warning(site) and Route(back, back, ()).far_warning(theirs):
        raise DatumFitError(sentences(said, say("Their control lies far apart there."), remedy))
    return route


def _name(side: Side) -> str:
    return side.system.name or say("coordinates with no CRS")

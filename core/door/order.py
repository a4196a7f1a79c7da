"""Holding an axis order that was only assumed against the control, and against the CRS."""

from __future__ import annotations

import numpy as np

from ...solver import FitWarning
from ...solver.arrays import Floats
from ...solver.messages import say, sentences
from ..crs.account import Account
from ..crs.area import is_swapped_in
from ..crs.side import Side

_FAR = 10  # radii of the control
_CLEARLY = 10  # times as far from it


def order_doubts(account: Account, side: Side, site: Floats | None) -> list[FitWarning]:
    """The warning that goes with swapping X and Y, where their order cannot be right.

    `site` is the control, in the data's own coordinates.
    """
    is_open = account.order_is_assumed and len(account.sample)
    reason = _against_order(account, side, site) if is_open else ""
    message = sentences(reason, say("So X and Y were read the other way round."))
    return [FitWarning("assumed-columns", message)] * bool(reason)


def _against_order(account: Account, side: Side, site: Floats | None) -> str:
    name, plan = account.name, account.sample[:, :2]
    orders = plan, plan[:, ::-1]
    if site is not None:
        known = set(map(tuple, site[:, :2].tolist()))
        held = [sum(tuple(point) in known for point in each.tolist()) for each in orders]
        if held[1] > held[0] + 1:
            return say(
                "In the order that was assumed, {0} misses the control's own points, and the "
                "other way round it holds them.",
                name,
            )
        middle = site[:, :2].mean(axis=0)
        reach = _FAR * np.linalg.norm(site[:, :2] - middle, axis=1).max()
        as_read, swapped = (np.linalg.norm(np.median(each, axis=0) - middle) for each in orders)
        if swapped < reach < as_read and _CLEARLY * swapped < as_read:
            return say(
                "In the order that was assumed, {0} lies far from the control, and the other way "
                "round it lies near.",
                name,
            )
    if is_swapped_in(side.system, orders[side.units.swap_xy]):
        return say(
            "In the order that was assumed, {0} lies far outside the area of {1}, and the other "
            "way round inside it.",
            name,
            side.system.name,
        )
    return ""

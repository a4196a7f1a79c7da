"""What the user asks of a job, and the door that all its data passes."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.crs.account import Account
from ...core.crs.restated import same_plan
from ...core.door.data import route_for
from ...core.parameters import Parameters
from ...core.route import Route
from ...solver import DatumFitError
from ...solver.arrays import Floats

_APART = 100  # times the control's size, beyond which no data of its site lies


@dataclass(frozen=True)
class Choices:
    """`terrain` and `images` are patterns of names, such as dem/*.tif, that overrule the guess."""

    parameters: Parameters
    inverse: bool = False
    epoch: float | None = None
    terrain: Sequence[str] = ()
    images: Sequence[str] = ()

    def gate(self, account: Account) -> Route | None:
        """The data's route, or None where its CRS is the target's and not the source's.

        Data with no CRS is in the target's if it lies at the control there, and far from it here.
        """
        sides = self.parameters.source.system, self.parameters.target.system
        start, end = sides[::-1] if self.inverse else sides
        system = account.system
        is_there = bool(system and system.wkt) and same_plan(system or start, end)
        is_there = is_there and not same_plan(start, end)
        is_bare = not (system and system.wkt) and account.pixels is None
        if is_bare and self._has_arrived(account):
            return None
        try:
            return route_for(self.parameters, account.told(epoch=self.epoch), self.inverse)
        except DatumFitError:
            if is_there:
                return None
            raise

    @cached_property
    def sites(self) -> tuple[Floats, ...]:
        """The control where the data starts and where it ends; none if it is not known."""
        with suppress(DatumFitError):
            route = route_for(self.parameters, Account(epoch=self.epoch), self.inverse)
            if route.site is not None:
                return route.site, route.apply(route.site)
        return ()

    def _has_arrived(self, account: Account) -> bool:
        middle = account.middle
        if middle is None or not self.sites:
            return False
        orders = np.array([middle[:2], middle[1::-1]])[: 1 + account.order_is_assumed, None]
        start, end = (np.linalg.norm(orders - site[:, :2], axis=2).min() for site in self.sites)
        sizes = [np.ptp(site[:, :2], axis=0).max() for site in self.sites]
        return bool(end < sizes[1] and start > _APART * sizes[0])

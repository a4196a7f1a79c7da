"""Making one statement of an account whose header and CRS may disagree."""

from __future__ import annotations

from dataclasses import dataclass

from ...solver import DatumFitError, FitWarning
from ...solver.messages import say
from ..crs.account import Account, Witness
from ..crs.area import only_in
from ..crs.lengths import FOOT, is_other, length_of, same_length
from ..crs.restated import in_unit
from ..crs.system import CrsKind, System


@dataclass(frozen=True)
class Statement:
    """The CRS is in the unit of X and Y. `xy_unit` is for no CRS, and `z_unit` None if unsaid."""

    system: System
    xy_unit: float | None
    z_unit: float | None
    warnings: tuple[FitWarning, ...] = ()


def settle(account: Account) -> Statement:
    """A unit that is stated beside a CRS holds against the CRS's own, with a warning."""
    system, xy_unit, doubts = account.system or System(), account.xy_unit, []
    if not system.wkt:
        return Statement(system, xy_unit, account.z_unit)
    if xy_unit and system.kind is CrsKind.GEOGRAPHIC and account.units_by is Witness.USER:
        raise DatumFitError(
            say("{0} holds angles. Leave the unit of X and Y as stated.", system.name)
        )
    is_ours = account.units_by is Witness.USER
    if (
        xy_unit
        and system.kind is not CrsKind.GEOGRAPHIC
        and differs(account, xy_unit, system.xy_unit)
    ):
        restated, middle = in_unit(system, xy_unit), account.middle
        stays = not is_ours and middle is not None and only_in((system, middle), (restated, middle))
        doubts.append(_conflict(account, say("X and Y"), xy_unit, system.xy_unit, not stays))
        system = system if stays else restated
    z_unit = account.z_unit
    if account.crs_by is Witness.USER and account.units_by is Witness.CRS:
        # The unit is part of the CRS that the user has overruled.
        if z_unit and not same_length(z_unit, system.z_unit):
            doubts.append(_conflict(account, "Z", z_unit, system.z_unit, False))
        z_unit = None
    has_z = len(system.axes) > 2
    if z_unit and differs(account, z_unit, system.z_unit) and system.kind is not CrsKind.GEOCENTRIC:
        doubts += [_conflict(account, "Z", z_unit, system.z_unit, True)] * has_z
    elif z_unit or has_z:
        z_unit = system.z_unit
    return Statement(system, None, z_unit, () if is_ours else tuple(doubts))


def foot_doubts(account: Account, *converted: float | None) -> list[FitWarning]:
    """The warning where one of the units that are converted is a header's bare "ft"."""
    if FOOT not in converted or account.units_by not in (Witness.FILE, Witness.TEMPLATE):
        return []
    message = say(
        "In {0}, feet were read as 0.3048 m. If they are US survey feet, state that unit, or the "
        "CRS.",
        account.name,
    )
    return [FitWarning("reading", message)]


def differs(account: Account, stated: float, unit: float) -> bool:
    """Whether a unit that the account states is another than this one."""
    is_exact = account.units_by in (Witness.USER, Witness.CRS)
    return not same_length(stated, unit) if is_exact else is_other(stated, unit)


def _conflict(account: Account, axes: str, stated: float, own: float, holds: bool) -> FitWarning:
    ours, theirs = length_of(stated).name, length_of(own).name
    return FitWarning(
        "unit-scale",
        say(
            "The header of {0} gives {1} in {2}, and its CRS in {3}. They were read in {4}. Check "
            "the CRS.",
            account.name,
            axes,
            ours,
            theirs,
            ours if holds else theirs,
        ),
    )

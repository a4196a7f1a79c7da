"""What heights are measured from, and whether the data's can stand for the control's."""

from __future__ import annotations

from dataclasses import replace

from ...solver import DatumFitError
from ...solver.messages import say, sentences
from ..chain.geoid import Geoid
from ..crs.account import Account
from ..crs.datums import letters
from ..crs.geodetic import same_datum
from ..crs.system import CrsKind, System
from ..crs.vertical import same_surface, surface_name
from ..parameters import Parameters


def geoid_for(account: Account, system: System, fitted: Parameters) -> tuple[Geoid | None, str]:
    """The geoid to take from heights in this CRS, and a note if it is not the control's.

    Heights from another surface than the control's are refused, unless that bridges the two.
    """
    start, end = fitted.source, fitted.target
    ours, theirs = _surface(system), _surface(start.system)
    if not (ours and account.has_heights and start.kind.on_earth) or _same(system, start.system):
        return start.geoid, ""
    if start.geoid:
        if _is_ellipsoidal(system):
            return start.geoid, ""
        theirs = _surface(end.system)
        if not surface_name(end.system) or same_surface(system, end.system):
            return None, say(
                "Its heights are above sea level already, so the geoid is not taken off."
            )
        said = say(
            "{0} has heights from {1}, and the fit's geoid leads to heights from {2}.",
            account.name,
            ours,
            theirs,
        )
    elif end.geoid and _is_ellipsoidal(system):
        if same_datum(system, end.system):
            geoid = replace(end.geoid, down=start.down, geocentric=start.holds_xyz)
            return geoid, say("Its heights are ellipsoidal, so the fit's geoid is taken off first.")
        said = say(
            "{0} has heights from {1}, and the control's are from {2}.",
            account.name,
            ours,
            theirs or say("sea level"),
        )
    elif not theirs or (fitted.keeps_heights and not _surface(end.system)):
        return None, ""
    else:
        said = say(
            "{0} has heights from {1}, and the control's are from {2}.", account.name, ours, theirs
        )
    remedy = say("Convert its heights first, or fit control that has heights of its kind.")
    if _is_ellipsoidal(system) != _is_ellipsoidal(start.system) and not (start.geoid or end.geoid):
        remedy = say("Convert its heights first, or fit with the geoid that lies between the two.")
    raise DatumFitError(sentences(said, remedy))


def _surface(system: System) -> str:
    """Empty where the CRS does not say."""
    return say("the ellipsoid") if _is_ellipsoidal(system) else surface_name(system)


def _is_ellipsoidal(system: System) -> bool:
    """A PROJ string, which has no name, gets a third axis from a unit of Z alone."""
    has_third_axis = system.kind.on_earth and len(system.axes) > 2 and not system.vertical
    is_xyz = system.kind is CrsKind.GEOCENTRIC
    return has_third_axis and (is_xyz or bool(letters(system.plan.get("name", ""))))


def _same(first: System, second: System) -> bool:
    return same_surface(first, second) or (_is_ellipsoidal(first) and _is_ellipsoidal(second))

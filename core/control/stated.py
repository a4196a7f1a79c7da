"""Holding what a point file states against its numbers and against a CRS."""

from __future__ import annotations

import re

import numpy as np

from ...solver import DatumFitError, FitWarning
from ...solver.arrays import Floats
from ...solver.messages import say
from ..crs.account import Account, Witness
from ..crs.frames import crs_side
from ..crs.lengths import DEGREE
from ..crs.plausible import refuse_impossible
from ..crs.side import Frame
from ..crs.system import CrsKind, System, read_system, system_from
from ..proj import proj
from .pointset import Order, PointSet

# How the EPSG register names a projected CRS. No file or address looks like this.
_REGISTERED = re.compile(r"\w[\w()' -]{1,60} / \w[\w()' .-]{1,80}")


def stated_system(points: PointSet) -> tuple[System, list[FitWarning]]:
    """The CRS that the file states; none, with the reason, where that cannot be right."""
    if not points.crs:
        return System(), []
    system = read_system(points.crs) or _by_name(points.crs)
    try:
        if system is None:
            raise DatumFitError(say("PROJ cannot read it. Choose the CRS."))
        if points.in_degrees and system.kind is CrsKind.PROJECTED:  # they are on its datum
            system = system_from({"type": "GeographicCRS", **system.plan["base_crs"]})
        _refuse_impossible(points, system)
    except DatumFitError as error:
        message = say("The CRS that {0} states was not used. {1}", points.name, error)
        return System(), [FitWarning("crs", message)]
    return system, []


def account_of(points: PointSet, system: System | None, epoch: float | None = None) -> Account:
    """What the points' file or layer says of them, with the CRS that they are known to be in.

    An `epoch` that comes with that CRS overrules the file's.
    """
    return Account(
        points.name,
        system,
        Witness.DEFAULT if system is None else Witness.FILE,
        None if points.in_degrees else points.xy_unit,
        points.z_unit,
        in_degrees=points.in_degrees,
        order_is_assumed=points.order is not Order.STATED,
        has_heights=not np.isnan(points.coordinates[:, 2]).all(),
        epoch=points.epoch if epoch is None else epoch,
        sample=points.coordinates,
    )


def list_account(points: PointSet) -> tuple[Account, list[FitWarning]]:
    """That of a point file to be moved, with the reason if the CRS that it states is not used."""
    system, warnings = stated_system(points)
    return account_of(points, system if system.wkt else None), warnings


def metres_per_unit(points: PointSet) -> Floats:
    """Roughly the metres in a unit of X, of Y and of Z, where the points lie."""
    system, plan = stated_system(points)[0], points.coordinates[:, :2]
    xy_unit = points.xy_unit or system.xy_unit
    z_unit = points.z_unit or (system.z_unit if system.wkt else xy_unit)
    z_unit *= -1 if system.z_down else 1
    unstated = not (system.wkt or points.xy_unit) and is_site_in_degrees(plan)
    if points.in_degrees or system.kind is CrsKind.GEOGRAPHIC or unstated:
        return np.array([DEGREE * abs(np.cos(np.radians(plan[:, 1].mean()))), DEGREE, z_unit])
    return np.array([xy_unit, xy_unit, z_unit])


def is_site_in_degrees(plan: Floats) -> bool:
    """Whether (n, 2) numbers, in either order, are small, far from zero and close together."""
    least, most = sorted(np.abs(plan).max(axis=0))
    rounded = np.allclose(plan, plan.round(5), rtol=0, atol=1e-10)
    return least <= 90 and 3 < most <= 360 and 0 < np.ptp(plan, axis=0).max() < 0.5 and not rounded


def check_system(points: PointSet, system: System) -> None:
    """Raise if the points cannot be in this CRS."""
    if points.in_degrees and system.kind not in (CrsKind.GEOGRAPHIC, CrsKind.NONE):
        raise DatumFitError(
            say(
                "{0} holds latitude and longitude, and {1} does not. Choose their CRS.",
                points.name,
                system.name,
            )
        )
    _refuse_impossible(points, system)


def registered_name(text: str) -> str:
    """The name of a projected CRS, without a vertical one after a plus; empty for other text."""
    name = text.partition(" + ")[0].strip()
    return name if _REGISTERED.fullmatch(name) else ""


def _by_name(text: str) -> System | None:
    """PROJ also offers names that are only similar, and those are refused."""
    name = registered_name(text)
    found = proj().definition(name) if name else None
    return system_from(found) if found and found["name"].casefold() == name.casefold() else None


def _refuse_impossible(points: PointSet, system: System) -> None:
    if system.kind in (CrsKind.GEOGRAPHIC, CrsKind.GEOCENTRIC):
        refuse_impossible(
            crs_side(system, Frame.GEOCENTRIC),
            points.coordinates,
            lambda row: say("Point {0} of {1}", points.ids[row], points.name),
        )

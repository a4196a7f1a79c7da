"""Holding what a point file states against its numbers and against a CRS."""

from __future__ import annotations

import re

import numpy as np

from ...solver import DatumFitError, FitWarning
from ...solver.arrays import Floats
from ..chain.units import contradicts
from ..crs.frames import crs_side
from ..crs.plausible import refuse_impossible
from ..crs.side import Frame
from ..crs.system import CrsKind, System, read_system, system_from
from ..proj import proj
from .pointset import PointSet

DEGREE = 111_195.0  # metres, on a sphere
# How the EPSG register names a projected CRS. No file or address looks like this.
_REGISTERED = re.compile(r"\w[\w()' -]{1,60} / \w[\w()' .-]{1,80}")


def stated_system(points: PointSet) -> tuple[System, list[FitWarning]]:
    """The CRS that the file states; none, with the reason, where that cannot be right."""
    if not points.crs:
        return System(), []
    system = read_system(points.crs) or _by_name(points.crs)
    try:
        if system is None:
            raise DatumFitError("PROJ cannot read it. Choose the CRS.")
        if points.in_degrees and system.kind is CrsKind.PROJECTED:  # they are on its datum
            system = system_from({"type": "GeographicCRS", **system.plan["base_crs"]})
        _refuse_impossible(points, system)
    except DatumFitError as error:
        message = f"The CRS that {points.name} states was not used. {error}"
        return System(), [FitWarning("crs", message)]
    return system, []


def metres_per_unit(points: PointSet) -> Floats:
    """Roughly the metres in a unit of X, of Y and of Z, where the points lie."""
    system, plan = stated_system(points)[0], points.coordinates[:, :2]
    xy_unit = points.xy_unit or system.xy_unit
    z_unit = points.z_unit or (system.z_unit if system.wkt else xy_unit)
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
            f"{points.name} holds latitude and longitude, and {system.name} does not. "
            "Choose their CRS."
        )
    _refuse_impossible(points, system)


def unit_conflicts(points: PointSet, xy_unit: float, z_unit: float) -> list[str]:
    """A sentence for each unit that the file's header gives otherwise."""
    return [
        f"The header of {points.name} gives {axes} in units of {stated:.7g} m, and they are read "
        f"in units of {unit:.7g} m."
        for axes, stated, unit in (
            ("X and Y", points.xy_unit, xy_unit),
            ("Z", points.z_unit, z_unit),
        )
        if contradicts(stated, unit)
    ]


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
            lambda row: f"Point {points.ids[row]} of {points.name}",
        )

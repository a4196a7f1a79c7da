"""Holding what a point file states against its numbers and against a CRS."""

from __future__ import annotations

from ...solver import DatumFitError, FitWarning
from ..chain.units import contradicts
from ..crs.frames import crs_side
from ..crs.plausible import refuse_impossible
from ..crs.side import Frame
from ..crs.system import CrsKind, System, read_system
from .pointset import PointSet


def stated_system(points: PointSet) -> tuple[System, list[FitWarning]]:
    """The CRS that the file states; none, with the reason, where that cannot be right."""
    if not points.crs:
        return System(), []
    system = read_system(points.crs)
    try:
        if system is None:
            raise DatumFitError("PROJ cannot read it. Choose the CRS.")
        _refuse_impossible(points, system)
    except DatumFitError as error:
        message = f"The CRS that {points.name} states was not used. {error}"
        return System(), [FitWarning("crs", message)]
    return system, []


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


def _refuse_impossible(points: PointSet, system: System) -> None:
    if system.kind in (CrsKind.GEOGRAPHIC, CrsKind.GEOCENTRIC):
        refuse_impossible(
            crs_side(system, Frame.GEOCENTRIC),
            points.coordinates,
            lambda row: f"Point {points.ids[row]} of {points.name}",
        )

"""Control's way in: from what its input states and the user says, to how a fit takes it."""

from __future__ import annotations

from dataclasses import replace

from ...solver import FitWarning
from ...solver.messages import say
from ..control.pointset import PointSet
from ..crs.account import Account, Witness
from ..crs.frames import FrameOptions, SideChoice
from ..crs.system import CrsKind
from .statement import differs, foot_doubts, settle


def admit(account: Account, options: FrameOptions) -> tuple[SideChoice, list[FitWarning]]:
    """The choice with every unit in it that anybody has stated, and what is doubtful."""
    own = replace(
        account,
        xy_unit=None if options.xy_unit else account.xy_unit,
        z_unit=None if options.z_unit else account.z_unit,
    )
    if options.xy_unit:
        # Heights follow the user's unit, unless the file has set them apart.
        follows = account.xy_unit == account.z_unit
        told = Account(account.name, account.system, xy_unit=options.xy_unit, units_by=Witness.USER)
        own = replace(own, system=settle(told).system, z_unit=None if follows else own.z_unit)
    stated = settle(own)
    system = stated.system
    xy_unit = None if system.wkt else options.xy_unit or stated.xy_unit
    usual = xy_unit or system.z_unit
    z_unit = stated.z_unit if stated.z_unit and differs(own, stated.z_unit, usual) else None
    restated = account.system is not None and system != own.system
    doubts = [
        *stated.warnings,
        *foot_doubts(own, stated.xy_unit, z_unit, own.xy_unit if restated else None),
    ]
    if account.in_degrees and system.kind is not CrsKind.GEOGRAPHIC:
        message = say(
            "{0} says that it holds degrees, and they are taken as Cartesian. Fit with their CRS, "
            "such as EPSG:4326.",
            account.name,
        )
        doubts.append(FitWarning("degrees", message))
    options = replace(
        options,
        xy_unit=xy_unit,
        z_unit=options.z_unit or z_unit,
        epoch=account.epoch if options.epoch is None else options.epoch,
    )
    return SideChoice(system, options), doubts


def admitted(
    points: PointSet, account: Account, options: FrameOptions
) -> tuple[PointSet, SideChoice]:
    """`admit`, with the doubts among the points' own."""
    choice, doubts = admit(account, options)
    return replace(points, warnings=(*points.warnings, *doubts)), choice

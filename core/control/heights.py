"""What a missing Z does to a fit: how such a pair takes part."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...solver import DatumFitError, FitWarning, Model, Role, Use
from ...solver.arrays import Floats
from ...solver.errors import name_some
from ...solver.messages import say
from ..crs.side import Side
from .pairs import Control


def unit_doubts(source: Side, target: Side) -> list[FitWarning]:
    """For a fit with no heights: no residual checks them, so say when their numbers change."""
    if source.units.z_unit == target.units.z_unit:
        return []
    message = say(
        "Heights are kept, but the two sides' Z units differ, so Z values are multiplied by "
        "{0:.6f}. If that is wrong, set the Z units.",
        source.units.z_unit / target.units.z_unit,
    )
    # Where the user gave a side its unit, Z following X and Y is what they asked for.
    is_told = all(
        abs(side.units.z_unit) == side.plan_unit and (side.unit_stated or side.plan_unit == 1)
        for side in (source, target)
    )
    return [] if is_told else [FitWarning("heights", message)]


def fill_heights(
    control: Control, source: Side, target: Side, model: Model, on_surface: bool
) -> tuple[Control, list[FitWarning]]:
    """Give each missing Z a stand-in, and keep that stand-in out of the fit.

    A target point's stand-in only slides it along the vertical, so its position still counts. A
    source point's does so only where the source's Z is known to be the vertical too.
    """
    no_source, no_target = np.isnan(control.source[:, 2]), np.isnan(control.target[:, 2])
    if not (no_source.any() or no_target.any() or on_surface):
        return control, []
    for side, missing in ((source, no_source), (target, no_target)):
        if side.holds_xyz and missing.any():
            ids = [control.ids[row] for row in np.flatnonzero(missing)]
            raise DatumFitError(
                say(
                    "{0} is geocentric, so a point without Z has no place: {1}. Say which field "
                    "holds Z, or remove those points.",
                    side.system.name,
                    name_some(ids),
                )
            )
    filled = replace(
        control,
        source=_with_stand_ins(control.source, source, control.target, target),
        target=_with_stand_ins(control.target, target, control.source, source),
    )
    if model.is_2d:
        return filled, []

    upright = model.needs_z_up or bool(source.conversion and target.ellipsoid)
    roles = list(control.roles or [Role.CONTROL] * len(control.ids))
    uses = list(control.uses or [Use.FULL] * len(control.ids))
    position_only, left_out = [], []
    if on_surface:
        roles = [Role.OFF if use is Use.HEIGHT else role for role, use in zip(roles, uses)]
        return replace(filled, roles=roles, uses=[Use.POSITION] * len(uses)), []
    for row in np.flatnonzero(no_source | no_target):
        if roles[row] is Role.OFF:
            continue
        if uses[row] is Use.POSITION or (uses[row] is Use.FULL and (upright or not no_source[row])):
            uses[row] = Use.POSITION
            position_only.append(control.ids[row])
        else:
            roles[row] = Role.OFF
            left_out.append(control.ids[row])
    warnings = [
        FitWarning("missing-z", message, tuple(ids))
        for ids, message in (
            (
                position_only,
                say(
                    "Z is missing, so only the position is used of: {0}.", name_some(position_only)
                ),
            ),
            (
                left_out,
                say("Z is missing, so these points are left out: {0}.", name_some(left_out)),
            ),
        )
        if ids
    ]
    return replace(filled, roles=roles, uses=uses), warnings


def _with_stand_ins(points: Floats, side: Side, partners: Floats, other: Side) -> Floats:
    """A missing Z becomes the partner's height, moved by the usual difference between the sides."""
    heights = points[:, 2]
    guess = partners[:, 2] * (np.nan if other.holds_xyz else other.units.z_unit / side.units.z_unit)
    differences = (heights - guess)[~np.isnan(heights - guess)]
    if len(differences):
        guess = guess + np.median(differences)
    known = heights[~np.isnan(heights)]
    guess = np.where(np.isnan(guess), known.mean() if len(known) else 0.0, guess)
    return np.column_stack([points[:, :2], np.where(np.isnan(heights), guess, heights)])

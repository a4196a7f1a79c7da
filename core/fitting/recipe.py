"""Choosing the model and each side's frame for some control."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...solver import DatumFitError, FitWarning, Model, Use, fit
from ...solver.arrays import Floats
from ...solver.messages import say, sentences
from ..control.pairs import Control, FitOptions
from ..crs.frames import SideChoice, checked_side, default_frame
from ..crs.projections import in_projection
from ..crs.side import Frame, Side
from ..crs.system import CrsKind
from .sea_level import with_geoid


@dataclass(frozen=True)
class Recipe:
    """With `on_surface`, positions alone are fitted, from one ellipsoid to the other."""

    model: Model
    on_surface: bool
    source: Side
    target: Side
    notes: tuple[FitWarning, ...] = ()


def choose(control: Control, source: SideChoice, target: SideChoice, options: FitOptions) -> Recipe:
    """What was asked for, and for the rest what suits this control."""
    ends = (
        _End(source, control.source, control.source_name),
        _End(target, control.target, control.target_name),
    )
    model, on_surface, notes = _model(control, options, *ends)
    first, second = (
        _side(end, other, model, control, gives_way=end is ends[0])
        for end, other in zip(ends, ends[::-1])
    )
    for side, end in zip((first, second), ends):
        if side.kind is CrsKind.PROJECTED and side.conversion and _like_degrees(end.points):
            message = say(
                "The coordinates of {0} look like degrees, but its CRS, {1}, is projected. Check "
                "the layer's CRS.",
                end.name,
                side.system.name,
            )
            notes.append(FitWarning("crs", message))
    if options.geoid:
        first, second = with_geoid(control, first, second, options)
    return Recipe(model, on_surface, first, second, tuple(notes))


@dataclass(frozen=True, eq=False)
class _End:
    choice: SideChoice
    points: Floats
    name: str

    def frame(self, other: _End, model: Model) -> Frame:
        chosen = self.choice
        return chosen.options.frame or default_frame(chosen.system, other.choice.system, model)


def _model(
    control: Control, options: FitOptions, source: _End, target: _End
) -> tuple[Model, bool, list[FitWarning]]:
    flat = [e.name for e in (source, target) if len(e.points) and np.isnan(e.points[:, 2]).all()]
    lacking = say("{0} has no Z.", flat[0]) if flat else ""
    if len(flat) > 1:
        lacking = say("Neither side has Z.")
    if options.model is not None:
        model = Model(options.model)
        if flat and not model.is_2d and Use.POSITION not in (control.uses or ()):
            needs = say(
                "The model “{0}” needs it. Say which field or column holds Z, leave the model on "
                "automatic, or set the points' use to '{1}'.",
                model.title,
                Use.POSITION,
            )
            raise DatumFitError(sentences(lacking, needs))
        return model, False, []
    remedy: str = say("For a 3D fit, say which field or column holds Z.")
    frames = source.frame(target, Model.SIMILARITY), target.frame(source, Model.SIMILARITY)
    on_surface = frames == (Frame.GEOCENTRIC,) * 2 and len(control.ids) > 0
    if on_surface and not lacking:
        if not (control.source[:, 2].any() or control.target[:, 2].any()):
            lacking = say("Every Z is 0.")
        elif set(control.uses or ()) == {Use.POSITION}:
            lacking, remedy = say("Every point counts by its position alone."), ""
    if not lacking:
        return Model.SIMILARITY, False, []
    model = Model.SIMILARITY if on_surface else Model.SIMILARITY_2D
    fitted = (
        say("Both sides are on the Earth, so positions are fitted from one ellipsoid to the other.")
        if on_surface
        else say("So the fit is in plan only, with the model “{0}”.", model.title)
    )
    heights = (
        say("Heights are not fitted and change by the geoid alone.")
        if options.geoid
        else say("Heights are not fitted and pass through unchanged.")
    )
    return model, on_surface, [FitWarning("missing-z", sentences(lacking, fitted, heights, remedy))]


def _side(end: _End, other: _End, model: Model, control: Control, gives_way: bool) -> Side:
    """Of two projected sides, the one that `gives_way` takes the other's projection."""
    frame, theirs = end.frame(other, model), other.choice.system
    side = checked_side(end.choice, frame, end.points, control.ids, end.name)
    if not model.needs_z_up or end.choice.options.frame or theirs.kind is not CrsKind.PROJECTED:
        return side
    is_projected = side.kind is CrsKind.PROJECTED
    if not side.kind.on_earth or (is_projected and (not gives_way or side.system.same_as(theirs))):
        return side
    points = np.nan_to_num(end.points[:: len(end.points) // 500 + 1])
    try:
        on_earth = checked_side(end.choice, Frame.GEOCENTRIC, end.points, control.ids, end.name)
        borrowed = in_projection(on_earth, theirs)
        placed = borrowed.chain.apply(points)
        # Projections that differ by their origin alone keep the numbers that the user knows.
        if is_projected and fit(side.chain.apply(points), placed, model="similarity-2d").rms < 1e-4:
            return side
    except DatumFitError:  # PROJ cannot take these points from the one to the other
        return side
    return borrowed if np.isfinite(placed).all() else side


def _like_degrees(points: Floats) -> bool:
    plan = points[:, :2]
    return bool((np.abs(plan) <= (180, 90)).all() and np.ptp(plan, axis=0).max() < 30)

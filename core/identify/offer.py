"""The CRS that a fit offers to a side which has none."""

from __future__ import annotations

import cmath
import math
from contextlib import suppress

import numpy as np

from ...solver import DatumFitError, FitWarning
from ...solver.arrays import Floats
from ...solver.messages import Length, in_unit, say, sentences
from ..crs.frames import choice_for
from ..crs.lengths import FOOT
from ..crs.side import site_unit
from ..crs.system import CrsKind
from ..fitting.solution import Solution
from .agreement import Agreement, plane
from .candidates import level_plan
from .search import MOST_ANGLE, identify, known_places
from .words import SWAPPED, label

_LEAST_SIZE = 10_000  # a grid's coordinates are larger, unless the site is at its origin
_MOST_SCALE = 0.05  # by which a grid's scale differs from 1
_MOST_TURN = math.radians(20)  # between a grid's axes and the compass, away from the poles
_POLAR = 60  # degrees
_SAME_PLACE = 0.05  # degrees


def crs_offer(solution: Solution) -> FitWarning | None:
    """Its `details` are the side's "name", the "code", and whether it is stored "swapped"."""
    recipe = solution.recipe
    name = "source" if recipe.source.kind is CrsKind.NONE else "target"
    own, other = (recipe.source, recipe.target)[:: 1 if name == "source" else -1]
    size = np.nanmax(np.abs(getattr(solution.control, name)[:, :2]))
    if own.kind is not CrsKind.NONE or not other.kind.on_earth or MOST_ANGLE < size < _LEAST_SIZE:
        return None
    with suppress(DatumFitError):  # the fit is none the worse for it
        control = solution.control.take(np.flatnonzero(solution.fit.used & ~solution.fit.outliers))
        known = choice_for(other, own, recipe.model)
        if not _could_be_registered(*known_places(control, known, name)[1:]):
            return None
        found = identify(control, known, name, as_it_is=True)
        if found.code and (best := found.best):
            values = label(best), Length(best.likeness.miss)
            message = sentences(
                say("The source has no CRS, but matches {0} to {1}.", *values)
                if name == "source"
                else say("The target has no CRS, but matches {0} to {1}.", *values),
                SWAPPED * (best.swapped and not own.units.swap_xy),
                say("Give it that CRS, which also holds far from the control."),
            )
            details = {"name": name, "code": found.code, "swapped": best.swapped}
            unit = site_unit(recipe.source, recipe.target)
            return FitWarning("known-crs", in_unit(message, unit), details=details)
    return None


def _could_be_registered(given: Floats, places: Floats) -> bool:
    """By their size, scale and turn alone, which takes no look into PROJ's database."""
    orders = given, given[:, ::-1]
    if np.abs(given).max() <= MOST_ANGLE:
        gaps = ((order - places[:, :2] + 180) % 360 - 180 for order in orders)
        return any(np.abs(gap).max() < _SAME_PLACE for gap in gaps)
    level, latitude = plane(level_plan(places)), abs(places[0, 1])
    scales = 1, 1 / FOOT, 1 / math.cos(math.radians(latitude))  # the last is Mercator's
    return len(given) == 1 or any(
        any(abs(abs(turn) / scale - 1) < _MOST_SCALE for scale in scales)
        and (latitude > _POLAR or abs(cmath.phase(turn**2)) < 2 * _MOST_TURN)
        for turn in (Agreement.of(plane(order), level).turn for order in orders)
    )

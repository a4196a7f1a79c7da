"""Misses told apart into plan and height."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...solver.arrays import Flags, Floats
from ..crs.side import Frame, Side, local_axes
from ..crs.system import CrsKind
from .residuals import along, counted_axes
from .solution import Solution

_EARTH = Side(ellipsoid=(6_378_137.0, 6_356_752.3))
_RADII = (6.35e6, 6.39e6)  # metres from the Earth's centre to its surface
_HIGHEST = 20_000.0  # metres; a larger Z is no height


@dataclass(frozen=True)
class Error:
    """The RMS of so many misses, in metres; None where there are none."""

    count: int
    rms: float | None


@dataclass(frozen=True)
class Errors:
    """A group's misses."""

    plan: Error
    height: Error


def axes_at(side: Side, point: Floats) -> Floats | None:
    """East, north and up as rows, at a point of a side's frame; None where Z is up already.

    Coordinates with no CRS count as geocentric if they lie on the Earth's surface as such.
    """
    if side.frame is Frame.GEOCENTRIC:
        return local_axes(side, point[None])[0]
    on_surface = _RADII[0] < np.linalg.norm(point) < _RADII[1] and abs(point[2]) > _HIGHEST
    return local_axes(_EARTH, point[None])[0] if side.kind is CrsKind.NONE and on_surface else None


def level_axes(solution: Solution) -> Floats | None:
    """East, north and up in the target's frame, for each pair or for all; None where Z is up."""
    if solution.axes is not None or solution.recipe.model.needs_z_up:
        return solution.axes
    rows = np.flatnonzero(solution.fit.used)
    middle = solution.target[rows[:: len(rows) // 1000 + 1]].mean(axis=0)
    return axes_at(solution.recipe.target, middle)


def seems_geocentric(solution: Solution) -> bool:
    """Whether the fit took geocentric coordinates for a plan and a height, for want of a CRS."""
    return solution.axes is None and level_axes(solution) is not None


def levelled(solution: Solution, vectors: Floats) -> Floats:
    """A vector for each pair, along east, north and up; NaN where the pair does not count."""
    return np.where(counted_axes(solution), along(level_axes(solution), vectors), np.nan)


def errors_at(solution: Solution, rows: Flags, vectors: Floats | None = None) -> Errors:
    """Those of these pairs' residuals, or of other vectors."""
    squares = levelled(solution, solution.residuals if vectors is None else vectors)[rows] ** 2
    known = (part[np.isfinite(part)] for part in (squares[:, :2].sum(axis=1), squares[:, 2]))
    return Errors(*(Error(len(p), math.sqrt(p.mean()) if len(p) else None) for p in known))


def left_out_errors(solution: Solution) -> Errors:
    """The cross-validated errors."""
    fit, cross = solution.fit, solution.fit.cross_validated
    if cross is None:
        return Errors(Error(0, None), Error(0, None))
    if seems_geocentric(solution) and solution.uncorrected is None:
        return errors_at(solution, fit.used, fit.leave_one_out)
    plan, _, height = np.minimum(counted_axes(solution)[fit.used].sum(axis=0), cross.count).tolist()
    return Errors(Error(plan, cross.horizontal), Error(height, cross.vertical))

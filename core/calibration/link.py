"""From a calibration as it is given to the matrix between its frames."""

from __future__ import annotations

import cmath
from dataclasses import dataclass, replace

import numpy as np

from ...solver import DatumFitError
from ...solver.arrays import Floats, inverse_of
from ...solver.messages import say
from ..crs.side import Side
from .given import Calibration
from .sides import NAMES, compasses, framed, level_sides, with_geoid

_LARGEST = 1e12
_FLATTEST = 1e9  # the condition number beyond which a matrix has no useful inverse


@dataclass(frozen=True, eq=False)
class Link:
    """The 4 × 4 `matrix` between two frames. `origin` is a position in the source's frame."""

    source: Side
    target: Side
    matrix: Floats
    origin: Floats

    def misses(self, pairs: Floats) -> Floats:
        """Target minus transformed source for (n, 2, 3) stored pairs, as (n, 3) metres."""
        start, end = (
            side.chain.apply(np.nan_to_num(pairs[:, index]))
            for index, side in enumerate((self.source, self.target))
        )
        with np.errstate(invalid="ignore"):
            misses = end - start @ self.matrix[:3, :3].T - self.matrix[:3, 3]
        misses[np.isnan(pairs[:, :, 2]).any(axis=1), 2] = np.nan
        return np.asarray(misses)

    @property
    def landing(self) -> Floats:
        """Where `origin` lies in the target's frame."""
        return self.matrix[:2, :2] @ self.origin + self.matrix[:2, 3]

    @property
    def in_plan(self) -> Floats:
        """The 2 × 2 matrix from the source's east and north to the target's."""
        ours, theirs = compasses(self.source, self.target)
        return theirs @ self.matrix[:2, :2] @ ours.T


def link_of(given: Calibration) -> Link:
    """Raises for values that make no transformation."""
    numbers = [*given.start, *(given.end or ()), given.height_shift, *given.slopes]
    if not (np.abs(numbers) < _LARGEST).all() or not 0 < given.height_scale < _LARGEST:
        raise DatumFitError(
            say("Every value must be a finite number, and a scale above zero. Check them.")
        )
    if given.inverse:
        other = given.reproject and NAMES[given.reproject == "source"]
        link = _forward(replace(given, source=given.target, target=given.source, reproject=other))
        link = Link(link.target, link.source, inverse_of(link.matrix), link.landing)
    else:
        link = _forward(given)
    source, target = with_geoid(given, link.source, link.target)
    return replace(link, source=source, target=target)


def _forward(given: Calibration) -> Link:
    source, target = level_sides(given)
    origin, matrix = framed(source, given.start), np.eye(4)
    if given.matrix is None:
        end = origin if given.end is None else framed(target, given.end)
        matrix[:2, :2] = _similarity(given, source, target, origin, end)
        matrix[:2, 3] = end - matrix[:2, :2] @ origin
    else:
        size = len(given.matrix)
        matrix[:size, [*range(size), 3]] = given.matrix
        matrix = target.units.matrix @ matrix @ np.linalg.inv(source.units.matrix)
    if given.matrix is None or len(given.matrix) == 2:
        slopes = np.array(given.slopes[:: -1 if source.units.swap_xy else 1]) * 1e-6
        shift = given.height_shift * abs(target.units.z_unit)
        matrix[2] = *slopes, given.height_scale, shift - slopes @ origin
    if not (np.abs(matrix) < _LARGEST).all() or np.linalg.cond(matrix[:3, :3]) > _FLATTEST:
        raise DatumFitError(
            say(
                "These values give no transformation that can be undone. Check them, their order "
                "and the CRSs."
            )
        )
    return Link(given.gnss or source, target, matrix, origin)


def _similarity(
    given: Calibration, source: Side, target: Side, origin: Floats, end: Floats
) -> Floats:
    """In plan. A turn and a scale are one complex factor on east + i · north."""
    ours, theirs = compasses(source, target)
    factor = cmath.rect(given.factor, given.turn)
    if given.second is not None:
        before = complex(*ours @ (framed(source, given.second[0]) - origin))
        after = complex(*theirs @ (framed(target, given.second[1]) - end))
        if not (before and after):
            raise DatumFitError(
                say("The two common points coincide. Give two that lie far apart on both sides.")
            )
        factor = after / before
    return theirs.T @ np.array([[factor.real, -factor.imag], [factor.imag, factor.real]]) @ ours

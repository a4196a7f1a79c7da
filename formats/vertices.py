"""Moving the vertices of a mesh or a cloud and turning their normals, as numbers or as text."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.crs.side import Side
from ..core.crs.system import CrsKind
from ..core.mover import Mover, zero_doubts
from ..core.route import Route, extremes
from ..solver import DatumFitError, FitWarning
from ..solver.arrays import Floats, inverse_of
from ..solver.errors import all_in_unit
from ..solver.messages import say
from .numbers import DIGITS, with_decimals

Columns = Sequence[Sequence[str]]  # the cells of X, of Y and of Z

_FINEST = 1e-4  # metres, which text holds at least
_STEP = 0.1  # metres, over which the route is taken to be linear
_ALIKE = 1e-4  # radians, by which normals that are turned together may be off
_NOTICEABLE = math.radians(0.1)
_NORMAL = re.compile(r"(?:scalar_)?(?:n|norm|normals?)[_ ]?([xyz])", re.IGNORECASE)


class Placer:
    """`sample` has some of the points. Vertices that are no numbers, and zero normals, stay.

    A file has its coordinates less an offset: `old` in the input, and `new` in the output.
    """

    def __init__(
        self, route: Route, sample: Floats, old: Floats | float = 0.0, new: Floats | float = 0.0
    ) -> None:
        self._route, self._old, self._new = route, old, new
        self._mover = Mover(replace(route, zero_is_missing=False))
        self._doubts = zero_doubts(route, sample)
        self._reached = extremes(sample)
        self._middle = sample[np.abs(sample - np.median(sample, axis=0)).sum(axis=1).argmin()][None]
        self._has_shared = False
        self._decimals: np.ndarray = np.zeros(3)
        slope = self._slopes(self._middle)[0]
        self.mirrors = bool(np.linalg.det(slope) < 0)
        source, target = route.parameters.source.metres, route.parameters.target.metres
        self._slope = np.abs(slope)
        # In each new unit: 0.1 mm on both sides, since one of them may have no true scale.
        self.finest = _FINEST * np.minimum(1 / target, np.linalg.norm(slope / source, axis=1))

    def move(self, stored: Floats) -> Floats:
        """(n, 3) vertices as the output has them."""
        sound = np.isfinite(stored).all(axis=1) if not np.isfinite(stored.sum()) else slice(None)
        points, moved = stored[sound] + self._old, stored.copy()
        if len(points):
            moved[sound] = self._mover.move(points) - self._new
            self._reached = extremes(np.vstack([self._reached, points[:: len(points) // 50 + 1]]))
        return moved

    def turn(self, normals: Floats, stored: Floats | None = None) -> Floats:
        """(n, 3) normals at these vertices, or else at the middle. Each keeps its length."""
        self._has_shared |= stored is None
        points = self._middle
        if stored is not None and self._route.matrix is None:
            points = np.where(
                np.isfinite(stored).all(axis=1, keepdims=True), stored + self._old, points
            )
        turns = self._turns(extremes(points))
        if _spread(turns) < _ALIKE:
            turned = normals @ turns.mean(axis=0).T
        else:
            turned = np.einsum("nij,nj->ni", self._turns(points), normals)
        before, after = (np.einsum("ni,ni->n", each, each) for each in (normals, turned))
        turned *= np.sqrt(before / np.where(after > 0, after, 1))[:, None]
        return turned

    def spell(self, cells: Columns, moved: Floats, mark: str = ".") -> list[list[str]]:
        """Moved vertices as text, no coarser than their old `cells`."""
        self._decimals = np.maximum(self._decimals, [_decimals(each, mark) for each in cells])
        steps = np.minimum(self.finest, (self._slope * 10.0**-self._decimals).max(axis=1))
        decimals = np.ceil(-np.log10(steps) - 0.2).astype(int).tolist()
        return _spelled(cells, moved, decimals, mark)

    @property
    def warnings(self) -> list[FitWarning]:
        """What there is to say about the vertices moved so far."""
        found = [*self._mover.warnings, *self._doubts]
        spread = _spread(self._turns(self._reached)) if self._has_shared else 0
        if spread > _NOTICEABLE:
            message = say(
                "Normals that belong to no one vertex were all turned alike, so some are off by "
                "up to {0:.1f}°. Compute them again.",
                math.degrees(spread),
            )
            found.append(FitWarning("attributes", message))
        return list(all_in_unit(found, self._route.parameters.unit))

    def _slopes(self, points: Floats) -> Floats:
        """The (n, 3, 3) linear parts of the route, on stored coordinates."""
        route = self._route
        if route.matrix is not None:
            return np.tile(route.matrix[:3, :3], (len(points), 1, 1))
        steps, here = _STEP / route.parameters.source.metres, route.apply(points)
        return np.stack([route.apply(points + s) - here for s in np.diag(steps)], axis=2) / steps

    def _turns(self, points: Floats) -> Floats:
        """The inverse transposes, which keep a normal upright on its surface."""
        sides, slopes = self._route.parameters, self._slopes(points)
        slopes = slopes / _stretch(sides.source, points)[:, None, :]
        slopes = slopes * _stretch(sides.target, self._route.apply(points))[:, :, None]
        return inverse_of(slopes).transpose(0, 2, 1)


def _spread(turns: Floats) -> float:
    return float(np.ptp(turns, axis=0).max() / np.linalg.norm(turns[0], axis=0).max())


def _stretch(side: Side, points: Floats) -> Floats:
    """Beside angles, a normal is in lengths to the east, north and up: the metres in each unit."""
    if side.kind is not CrsKind.GEOGRAPHIC:
        return np.ones((1, 3))
    steps, chain = _STEP / side.metres, side.without_geoid.chain
    gaps = [chain.apply(points + step) - chain.apply(points) for step in np.diag(steps)]
    return np.asarray(np.linalg.norm(gaps, axis=2).T / steps)


def normal_columns(names: Sequence[str]) -> list[int]:
    """Where a normal's X, Y and Z are among these names; empty unless all three are."""
    found = {m[1].lower(): at for at, m in enumerate(map(_NORMAL.fullmatch, names)) if m}
    return [found[axis] for axis in "xyz"] if len(found) == 3 else []


def numbers_of(path: str, cells: Columns, mark: str = ".") -> Floats:
    """The (n, 3) values of three columns."""
    if mark != ".":
        cells = [[cell.replace(mark, ".") for cell in column] for column in cells]
    try:
        return np.array([np.fromiter(map(float, each), float, len(each)) for each in cells]).T
    except ValueError:
        row = next(row for row in zip(*cells) if not all(map(_is_float, row)))
    raise DatumFitError(
        say(
            "{0} has {1!r} where three numbers belong, so it is damaged or cut short. Export it "
            "again, with decimal points.",
            path,
            " ".join(row).strip()[:80],
        )
    )


def spelled_normals(cells: Columns, turned: Floats, mark: str = ".") -> list[list[str]]:
    """Turned normals as text, with six decimals unless their old `cells` have more."""
    return _spelled(cells, turned, [max(6, _decimals(cells[0], mark))] * 3, mark)


def _is_float(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return True


def _decimals(cells: Sequence[str], mark: str) -> int:
    some = cells[:: len(cells) // 50 + 1]
    return min(max(len(cell.partition(mark)[2]) for cell in some), DIGITS)


def _spelled(cells: Columns, values: Floats, decimals: list[int], mark: str) -> list[list[str]]:
    sound = np.asarray(np.isfinite(values).all(axis=1))
    columns = []
    for old, new, wanted in zip(cells, np.where(sound[:, None], values, 0).T, decimals):
        room = DIGITS - len(f"{np.abs(new).max():.0f}")
        if room < 0:
            column = [f"{value:.0f}" for value in new]
        else:
            column = list(with_decimals(new, max(min(wanted, room), 0), mark))
        for row in np.flatnonzero(~sound):
            column[row] = old[row]
        columns.append(column)
    return columns

"""The user's own terms: the site's unit, the decimals that the data supports, and names."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...core.crs.side import Side
from ...core.crs.system import CrsKind
from ...core.fitting.solution import Solution
from ...solver import Model
from ...solver.arrays import Floats
from ...solver.messages import say

ON_SURFACE = say("Positions on the ellipsoid")
_SYMBOLS = {1.0: "m", 0.3048: "ft", 1200 / 3937: "US ft"}


@dataclass(frozen=True)
class Terms:
    """`unit` is the metres in the unit that lengths are shown in."""

    unit: float = 1.0
    symbol: str = "m"
    decimals: int = 3

    def number(self, metres: float | None) -> str:
        """A length without its symbol; nothing for one that is unknown."""
        return fixed(None if metres is None else metres / self.unit, self.decimals)

    def length(self, metres: float) -> str:
        """A length with its symbol."""
        return f"{self.number(metres)} {self.symbol}"

    def error(self, metres: float) -> str:
        """A length to two digits of its own, for one that is not the size of the residuals."""
        own = metres / self.unit
        return f"{fixed(own, _two_digits(own, 0))} {self.symbol}"

    def given(self, metres: float) -> str:
        """A length that the user chose, with no zeros added."""
        return f"{round(metres / self.unit, 5):g} {self.symbol}"


def fixed(value: float | None, decimals: int, sign: str = "") -> str:
    """A number, never with a minus before zero; nothing for one that is unknown."""
    if value is None or not math.isfinite(value):
        return ""
    rounded = round(value, decimals) + 0.0
    return f"{rounded:{sign if rounded else ''}.{decimals}f}"


def model_name(model: Model | None) -> str:
    """None stands for the fit on the surface."""
    return ON_SURFACE if model is None else model.title


def coordinate_texts(side: Side, points: Floats, terms: Terms) -> list[list[str]]:
    """The three columns of stored points, with no more decimals than they were given with."""
    columns = []
    for axis, values in enumerate(points.T):
        in_degrees = axis < 2 and side.kind is CrsKind.GEOGRAPHIC
        most = max(terms.decimals, 3) + 5 * in_degrees
        given = values[np.isfinite(values)]
        exact = (
            d for d in range(most) if np.allclose(given.round(d), given, 0, 10.0 ** -(most + 2))
        )
        decimals = next(exact, most)
        columns.append([fixed(value, decimals) for value in values.tolist()])
    return columns


def terms_of(solution: Solution) -> Terms:
    """The unit of the target's grid, or else of the source's, and two digits of the residuals."""
    unit, symbol = 1.0, "m"
    for side in (solution.recipe.source, solution.recipe.target):
        if side.kind not in (CrsKind.GEOGRAPHIC, CrsKind.GEOCENTRIC):
            own = side.plan_unit
            known = [pair for pair in _SYMBOLS.items() if math.isclose(pair[0], own, rel_tol=1e-7)]
            # Coordinates with no CRS are in metres only for want of anything better.
            if known and side.knows_unit:
                ((unit, symbol),) = known
    misses = solution.fit.cross_validated or solution.fit.control
    errors = [error for error in (misses.horizontal, misses.vertical) if error and error > 1e-6]
    return Terms(unit, symbol, _two_digits(min(errors, default=0) / unit, 2))


def _two_digits(value: float, fewest: int) -> int:
    """The decimals that show two digits of a length, down to a tenth of a millimetre."""
    return min(max(1 - math.floor(math.log10(max(value, 1e-9))), fewest), 4)

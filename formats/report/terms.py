"""The user's own terms: the site's unit, the decimals that the data supports, and names."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...core.crs.side import Side, site_unit
from ...core.crs.system import CrsKind
from ...core.fitting.solution import Solution
from ...solver import Model
from ...solver.arrays import Floats
from ...solver.messages import Length, Unit, put, say

ON_SURFACE = say("Positions on the ellipsoid")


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
        """A length with its symbol, as a message."""
        return self._said(metres, self.decimals)

    def error(self, metres: float) -> str:
        """A length to two digits of its own, for one that is not the size of the residuals."""
        return self._said(metres, _two_digits(metres / self.unit, 0))

    def given(self, metres: float) -> str:
        """A length as it was typed."""
        return put("{0}", Length(metres, "", Unit(self.unit, self.symbol)))

    def _said(self, metres: float, decimals: int) -> str:
        return put("{0}", Length(metres, f".{decimals}f", Unit(self.unit, self.symbol)))


def figure(value: float, decimals: int, sign: str = "") -> str:
    """`fixed` for prose, where a number takes the language's decimal mark."""
    rounded = round(value, decimals) + 0.0
    return put(f"{{0:{sign if rounded else ''}.{decimals}f}}", rounded)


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
    """The site's unit, and two digits of the residuals."""
    unit, symbol = site_unit(solution.recipe.source, solution.recipe.target)
    misses = solution.fit.cross_validated or solution.fit.control
    errors = [error for error in (misses.horizontal, misses.vertical) if error and error > 1e-6]
    return Terms(unit, symbol, _two_digits(min(errors, default=0) / unit, 2))


def _two_digits(value: float, fewest: int) -> int:
    """The decimals that show two digits of a length, down to a tenth of a millimetre."""
    return min(max(1 - math.floor(math.log10(max(value, 1e-9))), fewest), 4)

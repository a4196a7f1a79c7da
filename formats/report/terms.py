"""The user's own terms: the site's unit, the decimals that the data supports, and names."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...core.crs.system import CrsKind
from ...core.fitting.solution import Solution
from ...solver import Model

MODEL_NAMES = {
    Model.SIMILARITY: "3D similarity (7 parameters)",
    Model.RIGID: "3D rigid (6 parameters)",
    Model.LEVELLED: "Levelled (5 parameters)",
    Model.LEVELLED_RIGID: "Levelled rigid (4 parameters)",
    Model.TRANSLATION: "Shift (3 parameters)",
    Model.SIMILARITY_2D: "2D similarity (4 parameters)",
    Model.RIGID_2D: "2D rigid (3 parameters)",
    Model.SITE_CALIBRATION: "Site calibration",
    Model.AFFINE_2D: "2D affine (6 parameters)",
    Model.AFFINE: "3D affine (12 parameters)",
    Model.THREE_SCALE: "Three scales (9 parameters)",
}
ON_SURFACE = "Positions on the ellipsoid"
_SYMBOLS = {1.0: "m", 0.3048: "ft", 1200 / 3937: "US ft"}


@dataclass(frozen=True)
class Terms:
    """`unit` is the metres in the unit that lengths are shown in."""

    unit: float = 1.0
    symbol: str = "m"
    decimals: int = 3

    def number(self, metres: float) -> str:
        """A length without its symbol, and never with a minus before zero."""
        return f"{round(metres / self.unit, self.decimals) + 0.0:.{self.decimals}f}"

    def length(self, metres: float) -> str:
        """A length with its symbol."""
        return f"{self.number(metres)} {self.symbol}"


def terms_of(solution: Solution) -> Terms:
    """The unit of the target's grid, or else of the source's, and two digits of the residuals."""
    unit, symbol = 1.0, "m"
    for side in (solution.recipe.source, solution.recipe.target):
        if side.kind not in (CrsKind.GEOGRAPHIC, CrsKind.GEOCENTRIC):
            own = side.system.xy_unit if side.conversion else side.units.xy_unit
            known = [pair for pair in _SYMBOLS.items() if math.isclose(pair[0], own, rel_tol=1e-7)]
            # Coordinates with no CRS are in metres only for want of anything better.
            if known and (side.system.wkt or own != 1):
                ((unit, symbol),) = known
    misses = solution.fit.cross_validated or solution.fit.control
    errors = [error for error in (misses.horizontal, misses.vertical) if error and error > 1e-6]
    decimals = 1 - math.floor(math.log10(min(errors, default=1e-6) / unit))
    return Terms(unit, symbol, min(max(decimals, 2), 4))

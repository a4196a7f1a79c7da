"""The residual table that the layer, the dialog, the report and the command all show."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...solver import Use
from ...solver.arrays import Flags, Floats
from ...solver.result import outlook_of
from ..records import with_nulls
from .solution import Solution

ALIASES = {
    "id": "Point",
    "dx": "dX (m)",
    "dy": "dY (m)",
    "dz": "dZ (m)",
    "d3d": "Length (m)",
    "weight": "Weight",
    "de": "East (m)",
    "dn": "North (m)",
    "du": "Up (m)",
    "role": "Role",
    "use": "Use",
    "used": "In the fit",
    "outlier": "Outlier",
    "redundancy": "Redundancy",
    "std_resid": "Standardized",
    "loo": "Leave-one-out (m)",
    **{f"d{axis}0": f"d{axis.upper()} uncorrected (m)" for axis in "xyz"},
}
TYPES = {
    **dict.fromkeys(ALIASES, float),
    "id": str,
    "role": str,
    "use": str,
    "used": bool,
    "outlier": bool,
}


def counted_axes(solution: Solution) -> Flags:
    """(n, 3): which of east, north and up each pair is trusted for."""
    trusted = np.ones(solution.residuals.shape, dtype=bool)
    trusted[[use is Use.HEIGHT for use in solution.uses], :2] = False
    trusted[[use is Use.POSITION for use in solution.uses], 2] = False
    trusted[:, 2] &= not solution.recipe.model.is_2d
    return trusted


def residual_table(solution: Solution) -> dict[str, list[Any]]:
    """One column a key of `ALIASES`, as plain Python values; None where a value is undefined.

    `de`, `dn` and `du` are there for a geocentric frame alone, and the uncorrected ones with a
    correction. The two lengths cover only the coordinates that the pair is trusted for.
    """
    fit, control, axes = solution.fit, solution.control, solution.axes
    residuals = solution.residuals
    trusted = counted_axes(solution)

    def local(vectors: Floats) -> Floats:
        return vectors if axes is None else np.einsum("nij,nj->ni", axes, vectors)

    def length(vectors: Floats) -> Floats:
        return np.linalg.norm(np.where(trusted, local(vectors), 0.0), axis=1)

    east, north, up = local(residuals).T
    numbers = {
        **dict(zip(("dx", "dy", "dz"), residuals.T)),
        "d3d": length(residuals),
        "weight": control.weights,
        "redundancy": fit.redundancy,
        "std_resid": fit.standardized,
        "loo": length(fit.leave_one_out),
    }
    if solution.uncorrected is not None:
        numbers.update(zip(("dx0", "dy0", "dz0"), solution.uncorrected.T))
        squares = np.where(trusted[:, [0, 2]], outlook_of(fit).cross_validated(), 0.0)
        numbers["loo"] = np.where(fit.used, np.sqrt(squares.sum(axis=1)), numbers["d3d"])
    if axes is not None:
        no_height = np.isnan(control.source[:, 2] + control.target[:, 2])
        numbers.update(de=east, dn=north, du=np.where(no_height, np.nan, up))
    table: dict[str, list[Any]] = {name: with_nulls(values) for name, values in numbers.items()}
    table.update(
        id=list(control.ids),
        role=[role.value for role in solution.roles],
        use=[use.value for use in solution.uses],
        used=fit.used.tolist(),
        outlier=fit.outliers.tolist(),
    )
    return {name: table[name] for name in ALIASES if name in table}


def cell_text(name: str, value: Any) -> str:
    """A value of the column `name`, for reading: lengths to 0.1 mm."""
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    digits = 2 if name in ("redundancy", "std_resid") else 4
    return f"{value:.7g}" if name == "weight" else f"{round(value, digits) + 0.0:.{digits}f}"

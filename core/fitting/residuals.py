"""The residual table that the layer, the dialog, the report and the command all show."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import Any, TypeVar

import numpy as np

from ...solver import Role, Use
from ...solver.arrays import Flags, Floats, Indices
from ...solver.messages import say
from ...solver.result import outlook_of
from ..records import with_nulls
from .solution import Solution

T = TypeVar("T")

ALIASES = {
    "id": say("Point"),
    "dx": "dX (m)",
    "dy": "dY (m)",
    "dz": "dZ (m)",
    "d3d": say("Length (m)"),
    "weight": say("Weight"),
    "de": say("East (m)"),
    "dn": say("North (m)"),
    "du": say("Up (m)"),
    "role": say("Role"),
    "use": say("Use"),
    "used": say("In the fit"),
    "outlier": say("Outlier"),
    "redundancy": say("Redundancy"),
    "std_resid": say("Standardized"),
    "loo": say("Leave-one-out (m)"),
    **{f"d{axis}0": say("d{0} uncorrected (m)", axis.upper()) for axis in "xyz"},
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
    if solution.filled.uses:
        trusted[_which(solution.uses, Use.HEIGHT), :2] = False
        trusted[_which(solution.uses, Use.POSITION), 2] = False
    trusted[:, 2] &= not solution.recipe.model.is_2d
    return trusted


def check_rows(solution: Solution) -> Flags:
    """Which pairs are check points."""
    return _which(solution.roles, Role.CHECK)


def along(axes: Floats | None, vectors: Floats) -> Floats:
    """(n, 3) vectors along each one's own axes, or along one set of axes for all."""
    return vectors if axes is None else np.einsum("...ij,...j->...i", axes, vectors)


def residual_table(
    solution: Solution, rows: Indices | None = None, with_tests: bool = True
) -> dict[str, list[Any]]:
    """One column a key of `ALIASES`, as plain Python values; None where a value is undefined.

    `de`, `dn` and `du` are there for a geocentric frame alone, and the uncorrected ones with a
    correction. The two lengths cover only the coordinates that the pair is trusted for. The
    tests, `redundancy` and `std_resid`, take a pass over all pairs, however few the `rows`.
    """
    fit, control, some = solution.fit, solution.control, slice(None) if rows is None else rows
    axes = None if solution.axes is None else solution.axes[some]
    residuals, trusted = solution.residuals[some], counted_axes(solution)[some]

    def length(vectors: Floats) -> Floats:
        return np.linalg.norm(np.where(trusted, along(axes, vectors), 0.0), axis=1)

    def listed(values: Sequence[T]) -> Iterable[T]:
        return values if rows is None else map(values.__getitem__, rows.tolist())

    east, north, up = along(axes, residuals).T
    numbers = {
        **dict(zip(("dx", "dy", "dz"), residuals.T)),
        "d3d": length(residuals),
        "weight": control.weights[some],
        "loo": length(fit.leave_one_out[some]),
    }
    if with_tests:
        numbers.update(redundancy=fit.redundancy[some], std_resid=fit.standardized[some])
    if solution.uncorrected is not None:
        numbers.update(zip(("dx0", "dy0", "dz0"), solution.uncorrected[some].T))
        squares = np.where(trusted[:, [0, 2]], outlook_of(fit).cross_validated()[some], 0.0)
        numbers["loo"] = np.where(fit.used[some], np.sqrt(squares.sum(axis=1)), numbers["d3d"])
    if axes is not None:
        no_height = np.isnan(control.source[some, 2] + control.target[some, 2])
        numbers.update(de=east, dn=north, du=np.where(no_height, np.nan, up))
    table: dict[str, list[Any]] = {name: with_nulls(values) for name, values in numbers.items()}
    table.update(
        id=list(listed(control.ids)),
        role=[role.value for role in listed(solution.roles)],
        use=[use.value for use in listed(solution.uses)],
        used=fit.used[some].tolist(),
        outlier=fit.outliers[some].tolist(),
    )
    return {name: table[name] for name in ALIASES if name in table}


def cell_text(name: str, value: Any) -> str:
    """A value of the column `name`, for reading: lengths to 0.1 mm."""
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return say("yes") if value else say("no")
    digits = 2 if name in ("redundancy", "std_resid") else 4
    return f"{value:.7g}" if name == "weight" else f"{round(value, digits) + 0.0:.{digits}f}"


def _which(values: Sequence[T], member: T) -> Flags:
    return np.fromiter(map(operator.is_, values, repeat(member)), bool, len(values))

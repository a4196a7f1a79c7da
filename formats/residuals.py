"""The residual table that the layer, the dialog, the report and the command all show."""

from __future__ import annotations

from typing import Any

import numpy as np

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
}


def residual_table(solution: Solution) -> dict[str, list[Any]]:
    """A column of plain Python values for each key of `ALIASES`, with a row for each pair.

    `de`, `dn` and `du` are there for a geocentric frame alone.
    """
    residuals = solution.fit.residuals
    columns = dict(zip(("dx", "dy", "dz"), residuals.T))
    columns.update(d3d=np.linalg.norm(residuals, axis=1), weight=solution.control.weights)
    if solution.axes is not None:
        columns.update(zip(("de", "dn", "du"), np.einsum("nij,nj->in", solution.axes, residuals)))
    return {"id": list(solution.control.ids), **{k: v.tolist() for k, v in columns.items()}}


def cell_text(name: str, value: Any) -> str:
    """A value of the column `name`, for reading: lengths to 0.1 mm."""
    if name == "id":
        return str(value)
    return f"{value:.7g}" if name == "weight" else f"{round(value, 4) + 0.0:.4f}"

"""Writing points as CSV and as a QGIS Georeferencer file."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...core.chain.text import number
from ...core.fitting.solution import Solution
from ...solver.arrays import Floats

_FORMULA = re.compile(r"'*[=+\-@]")
_NEEDS_QUOTES = re.compile(r'[,"\n\r]|^#|^//')


def inert(text: str) -> str:
    """Text for CSV: what a spreadsheet would run gets a leading apostrophe."""
    return f"'{text}" if _FORMULA.match(text) else text


def restored(text: str) -> str:
    """The text that `inert` was given."""
    return text[1:] if text[:1] == "'" and _FORMULA.match(text) else text


def points_csv(ids: Sequence[str], points: Floats) -> str:
    """CSV at full precision. A fourth and a fifth column are the horizontal and vertical error."""
    lines = ["id,x,y,z" + ",error_h,error_v" * (points.shape[1] > 3)]
    for id_, point in zip(map(inert, ids), points.tolist()):
        cell = '"{}"'.format(id_.replace('"', '""')) if _NEEDS_QUOTES.search(id_) else id_
        lines.append(",".join([cell, *("" if v != v else number(v) for v in point)]))
    return "\n".join(lines) + "\n"


def georeferencer_points(solution: Solution) -> str:
    """The pairs in plan, with those that took no part switched off. The format has no ids or Z."""
    control, target = solution.control, solution.parameters.target
    order = [1, 0] if target.units.swap_xy else [0, 1]
    lines = [f"#CRS: {' '.join(target.system.wkt.split())}"] * bool(target.system.wkt)
    lines.append("mapX,mapY,sourceX,sourceY,enable")
    table = np.column_stack([control.target[:, order], control.source[:, :2]])
    for row, used in zip(table.tolist(), solution.fit.used.tolist()):
        lines.append(",".join([*map(number, row), str(int(used))]))
    return "\n".join(lines) + "\n"

"""A distortion correction as a field of arrows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qgis.PyQt.QtCore import QPointF
from qgis.PyQt.QtGui import QColor, QPainter

from ...core.crs.side import local_axes
from ...core.fitting.residuals import along
from ...core.fitting.solution import Solution
from ...solver.arrays import Floats
from ...solver.distortion.plan import distances
from ...solver.result import outlook_of
from .strokes import paint_arrow, paint_bar

VIOLET = "#a55bd6"
_NODES = 16  # along the longer side


@dataclass(frozen=True, eq=False)
class Field:
    """The nodes of a lattice near the control, in plan and in the target's frame.

    `moves` is the correction along the plan's axes and up, and `axes` is as a solution's.
    """

    plan: Floats
    points: Floats
    axes: Floats | None
    moves: Floats


def field_of(solution: Solution, plan: Floats) -> Field | None:
    """None with no correction. `plan` has the pairs' places."""
    correction = outlook_of(solution.fit).correction
    if correction is None:
        return None
    used = solution.fit.used
    low, span = plan[used].min(axis=0), np.ptp(plan[used], axis=0)
    counts = np.maximum(np.rint(_NODES * span / span.max()), 1).astype(int)
    nodes = low + (np.indices(counts).reshape(2, -1).T + 0.5) * span / counts
    # Far from the control, the correction is a guess that would draw the eye.
    near = max(0.75 * span.max() / _NODES, np.sqrt(span.prod() / used.sum()))
    nodes = nodes[distances(nodes, plan[used][:: len(plan) // 5000 + 1]).min(axis=1) <= near]
    # The nodes lie in the plane that comes closest to the control.
    known, wanted = (np.column_stack([each, np.ones(len(each))]) for each in (plan[used], nodes))
    points = wanted @ np.linalg.lstsq(known, solution.target[used], rcond=None)[0]
    axes = None if solution.axes is None else local_axes(solution.recipe.target, points)
    return Field(nodes, points, axes, along(axes, correction.apply(points) - points))


def paint_field(painter: QPainter, places: Floats, arrows: Floats) -> None:
    """`places` is (n, 2) and `arrows` (n, 3), in pixels."""
    unit, colour = painter.fontMetrics().height() / 5, QColor(VIOLET)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    rows = np.hstack([places, arrows])
    for x, y, dx, dy, rise in rows[(np.abs(rows) < 1e5).all(axis=1)].tolist():
        if abs(rise) > 1:
            paint_bar(painter, QPointF(x, y), rise, unit / 2)
        painter.setPen(colour)
        painter.drawPoint(QPointF(x, y))
        paint_arrow(painter, QPointF(x, y), QPointF(dx, dy), colour, unit)

"""The residuals as marks and arrows, drawn alike in the plot and on the map."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from qgis.PyQt.QtCore import QLineF, QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPainterPath, QPen, QPolygonF

from ...core.fitting.solution import Solution
from ...formats.report.plan import plan_view
from ...solver.arrays import Flags, Floats
from ..setup.choices import View

_BLUE, _RED, _AMBER, _GREEN, _YELLOW = "#3b8ed8", "#e5322d", "#e69500", "#2aa876", "#ffe600"
_MOST_DRAWN, _MOST_LABELS = 100, 30


@dataclass(frozen=True, eq=False)
class Marks:
    """A row for each pair. `over` is (n, 2): past the horizontal and the vertical tolerance."""

    ids: Sequence[str]
    plan: Floats
    residuals: Floats
    used: Flags
    outliers: Flags
    over: Flags
    exaggeration: float


def marks_of(solution: Solution, view: View) -> Marks:
    """Left to itself, the exaggeration makes the longest arrow about a sixth of the site."""
    plan, residuals = plan_view(solution)
    sizes = np.column_stack([np.hypot(*residuals[:, :2].T), np.abs(residuals[:, 2])])
    limits = [view.horizontal_tolerance or np.inf, view.vertical_tolerance or np.inf]
    wanted = max(np.ptp(plan, axis=0).max() / 5 / max(sizes.max(), 1e-4), 1)
    fit, factor = solution.fit, view.exaggeration or round_down(wanted)
    return Marks(
        solution.control.ids, plan, residuals, fit.used, fit.outliers, sizes > limits, factor
    )


def round_down(value: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is no more than `value`."""
    power = 10.0 ** math.floor(math.log10(value))
    return power * max(digit for digit in (1, 2, 5) if digit * power <= value * (1 + 1e-9))


def paint_marks(
    painter: QPainter,
    marks: Marks,
    places: Floats,
    arrows: Floats,
    selected: Collection[str],
    colours: tuple[QColor, QColor],
) -> None:
    """`places` is (n, 2) and `arrows` (n, 3), in pixels, the third an upright bar for the height.

    `colours` are the ink and the paper. Of many points, the selected and the worst are drawn
    in full, and the rest as dots with plain lines.
    """
    ink, paper = colours
    chosen = np.array([id_ in selected for id_ in marks.ids], bool)
    flagged = marks.outliers | marks.over.any(axis=1)
    window = painter.window()
    visible = ((places > -1000) & (places < (window.width() + 1000, window.height() + 1000))).all(1)
    order = np.lexsort((-np.linalg.norm(marks.residuals, axis=1), ~flagged, ~chosen))
    order = order[np.asarray(visible)[order]]
    arrows = np.clip(np.nan_to_num(arrows), -1e5, 1e5)
    unit = painter.fontMetrics().height() / 4
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(QPen(QColor(_BLUE), unit / 2))
    rest = order[_MOST_DRAWN:20_000]
    painter.drawPoints(QPolygonF([QPointF(*place) for place in places[rest].tolist()]))
    lines = np.hstack([places[rest], places[rest] + arrows[rest, :2]])
    painter.setPen(QPen(ink, 0))
    for line in lines[np.abs(arrows[rest, :2]).max(axis=1, initial=0) > 2].tolist():
        painter.drawLine(QLineF(*line))
    for row in order[:_MOST_DRAWN][::-1].tolist():
        place = QPointF(*places[row].tolist())
        dx, dy, rise = arrows[row].tolist()
        if chosen[row]:
            painter.setPen(QPen(ink, 1))
            painter.setBrush(QColor(_YELLOW))
            painter.drawEllipse(place, 2.4 * unit, 2.4 * unit)
        if abs(rise) > 1:
            paint_bar(painter, place, rise, unit)
        paint_arrow(painter, place, QPointF(dx, dy), ink, unit)
        state = marks.outliers[row], flagged[row], marks.used[row]
        paint_point(painter, place, state, paper, unit)
    taken: list[QRectF] = []
    for row in order[:_MOST_LABELS].tolist():
        if len(order) <= _MOST_LABELS or chosen[row] or flagged[row]:
            place, text = QPointF(*places[row].tolist()), marks.ids[row][:24]
            _paint_label(painter, place, text, arrows[row, 0] > 0, taken, colours)


def paint_bar(painter: QPainter, place: QPointF, rise: float, unit: float) -> None:
    """A vertical residual."""
    painter.setPen(QPen(QColor(_GREEN), unit, cap=Qt.PenCapStyle.FlatCap))
    painter.drawLine(place, place - QPointF(0, rise))


def paint_arrow(painter: QPainter, start: QPointF, step: QPointF, ink: QColor, unit: float) -> None:
    """A horizontal residual."""
    back = QLineF(start + step, start)
    if back.length() < 2:
        return
    painter.setPen(QPen(ink, unit / 3))
    painter.drawLine(back)
    for turn in (-22, 22):
        barb = QLineF.fromPolar(min(2 * unit, back.length() / 2), back.angle() + turn)
        painter.drawLine(barb.translated(back.p1()))


def paint_point(
    painter: QPainter, place: QPointF, state: Sequence[bool], paper: QColor, unit: float
) -> None:
    """A cross for an outlier, a triangle over tolerance, else a dot; hollow if not in the fit."""
    outlier, over, used = state
    colour = QColor(_RED if outlier else _AMBER if over else _BLUE)
    painter.setPen(QPen(colour, unit * (0.7 if outlier else 0.35)))
    painter.setBrush(colour if used else paper)
    if outlier:
        for arm in (QPointF(1.3, 1.3) * unit, QPointF(1.3, -1.3) * unit):
            painter.drawLine(place - arm, place + arm)
    elif over:
        corners = ((0, -1.5), (1.3, 0.9), (-1.3, 0.9))
        painter.drawPolygon(QPolygonF([place + QPointF(*corner) * unit for corner in corners]))
    else:
        painter.drawEllipse(place, 0.8 * unit, 0.8 * unit)


def _paint_label(
    painter: QPainter,
    place: QPointF,
    text: str,
    on_left: bool,
    taken: list[QRectF],
    colours: tuple[QColor, QColor],
) -> None:
    """On the side away from the arrow, or the other, where it covers none of `taken`."""
    metrics = painter.fontMetrics()
    height, width = metrics.height(), metrics.horizontalAdvance(text)
    for left in (on_left, not on_left):
        box = QRectF(-0.6 * height - width if left else 0.6 * height, -height / 2, width, height)
        box.translate(place)
        if QRectF(painter.window()).contains(box) and not any(map(box.intersects, taken)):
            taken.append(box)
            start, outline = box.topLeft() + QPointF(0, metrics.ascent()), QPainterPath()
            outline.addText(start, painter.font(), text)
            painter.strokePath(outline, QPen(colours[1], 3))
            painter.setPen(colours[0])
            painter.drawText(start, text)
            return

"""The residuals as marks and arrows, drawn alike in the plot and on the map."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from qgis.PyQt.QtCore import QLineF, QPointF, QRectF
from qgis.PyQt.QtGui import QColor, QPainter, QPainterPath, QPen, QPolygonF

from ...core.fitting.residuals import along, counted_axes
from ...core.fitting.solution import Solution
from ...formats.report.answer import mark_lines, statement
from ...formats.report.ground import Ground, ground_of
from ...formats.report.plan import in_plan, plan_view
from ...formats.report.terms import Terms, terms_of
from ...solver.arrays import Flags, Floats
from ..setup.choices import Picture, View
from .correction import Field, field_of
from .strokes import paint_arrow, paint_bar

_BLUE, _RED, _AMBER, _YELLOW = "#3b8ed8", "#e5322d", "#e69500", "#ffe600"
_MOST_DRAWN, _MOST_LABELS, _WORST = 100, 30, 3


@dataclass(frozen=True, eq=False)
class Marks:
    """A row for each pair. `over` is (n, 2): past the horizontal and the vertical tolerance.

    With a correction, `before` has the residuals without it, and `picture` says what is drawn.
    `ground` is in the target's frame and `ground_plan` in plan. `further` tells of its marks.
    """

    ids: Sequence[str]
    plan: Floats
    residuals: Floats
    used: Flags
    outliers: Flags
    over: Flags
    exaggeration: float
    terms: Terms
    before: Floats | None
    field: Field | None
    picture: Picture
    ground: Ground
    ground_plan: Ground
    further: Sequence[str]

    def showing(self, picture: Picture) -> Marks:
        """As one of the pictures has them. The tolerances are for what the correction leaves."""
        if picture is not Picture.BEFORE or self.before is None:
            return self
        return replace(self, residuals=self.before, over=np.zeros_like(self.over))


def marks_of(solution: Solution, view: View, unjudged: Ground | None = None) -> Marks:
    """Left to itself, the longest arrow is about a sixth of the site, and less among many.

    A draft is not judged, and is drawn on the `unjudged` ground.
    """
    plan, residuals = plan_view(solution)
    before, picture = solution.uncorrected, Picture.AFTER
    if before is not None:
        before = along(solution.axes, np.nan_to_num(before)) * counted_axes(solution)
        picture = view.picture
    drawn = residuals if before is None or picture is Picture.AFTER else before
    terms, ground, further = terms_of(solution), unjudged, []
    if ground is None:
        said = statement(solution)
        ground, further = ground_of(solution, said), mark_lines(solution, said.marks, terms)
    ground_plan = ground.through(partial(in_plan, solution))
    site = np.vstack([plan, ground_plan.area])
    room = np.ptp(site, axis=0).max() / min(max(math.sqrt(len(plan)) / 4, 5), 8)
    wanted = max(room / max(_sizes(drawn).max(), 1e-4), 1)
    limits = [view.horizontal_tolerance or np.inf, view.vertical_tolerance or np.inf]
    return Marks(
        ids=solution.control.ids,
        plan=plan,
        residuals=residuals,
        used=solution.fit.used,
        outliers=solution.fit.outliers,
        over=_sizes(residuals) > limits,
        exaggeration=view.exaggeration or round_down(wanted),
        terms=terms,
        before=before,
        field=field_of(solution, plan),
        picture=picture,
        ground=ground,
        ground_plan=ground_plan,
        further=further,
    )


def _sizes(residuals: Floats) -> Floats:
    return np.column_stack([np.hypot(*residuals[:, :2].T), np.abs(residuals[:, 2])])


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
    small: bool = False,
) -> None:
    """`places` is (n, 2) and `arrows` (n, 3), in pixels, the third an upright bar for the height.

    `colours` are the ink and the paper. Of many points, the selected and the worst are drawn
    in full, and the rest as dots with plain lines. A `small` picture labels only the selected.
    """
    ink, paper = colours
    chosen = np.array([id_ in selected for id_ in marks.ids], bool)
    flagged = marks.outliers | marks.over.any(axis=1)
    window = painter.window()
    visible = ((places > -1000) & (places < (window.width() + 1000, window.height() + 1000))).all(1)
    order = np.lexsort((-np.linalg.norm(marks.residuals, axis=1), ~flagged, ~chosen))
    order = order[np.asarray(visible)[order]]
    arrows = np.clip(np.nan_to_num(arrows), -1e5, 1e5)
    crowded = len(order) > _MOST_LABELS
    unit = painter.fontMetrics().height() / (8 if small else 7 if crowded else 4)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(QPen(QColor(_BLUE), max(unit / 2, 2 - small / 2)))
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
    for rank, row in enumerate(order[:_MOST_LABELS].tolist()):
        stands_out = marks.outliers[row] or (flagged[row] and rank < _WORST)
        if chosen[row] or (not small and (stands_out or not crowded)):
            place, text = QPointF(*places[row].tolist()), marks.ids[row][:24]
            _paint_label(painter, place, text, arrows[row, 0] > 0, taken, colours)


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

"""The work area, the ground that holds and the further marks, alike in the plot and on the map."""

from __future__ import annotations

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFontMetrics, QPainter, QPen, QPolygonF

from ...formats.report.ground import AREA, HOLDING, MARK, Ground
from ...i18n import tr
from ...solver.arrays import Floats

MAGENTA = "#d81b9a"
_TEAL = "#12a0a8"


def paint_ground(painter: QPainter, ground: Ground) -> None:
    """`ground` is in pixels."""
    line, tint = painter.fontMetrics().height(), QColor(_TEAL)
    tint.setAlpha(30)
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(QPen(QColor(_TEAL), line / 12))
    painter.setBrush(tint)
    painter.drawPolygon(_polygon(ground.holding))
    painter.setPen(QPen(QColor(MAGENTA), line / 10, Qt.PenStyle.DashLine))
    painter.drawPolyline(_polygon(ground.area))
    painter.setBrush(QColor(MAGENTA))
    painter.setPen(QColor("#fff"))
    for (x, y), numbers in ground.numbered(line):
        width = max(line, painter.fontMetrics().horizontalAdvance(numbers) + line / 2)
        box = QRectF(x - width / 2, y - line / 2, width, line)
        painter.drawRoundedRect(box, line / 5, line / 5)
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, numbers)
    painter.restore()


def key_layout(ground: Ground, metrics: QFontMetrics, width: float) -> list[tuple[str, QRectF]]:
    """The legend's entries with their boxes, in lines that are no wider than this."""
    line, entries = metrics.height(), []
    x = y = 0.0
    for name, part in zip((AREA, HOLDING, MARK), vars(ground).values()):
        if len(part):
            length = metrics.horizontalAdvance(tr(name)) + 2.2 * line
            if x and x + length > width:
                x, y = 0.0, y + 1.2 * line
            entries.append((name, QRectF(x, y, length, 1.2 * line)))
            x += length
    return entries


def key_box(entries: list[tuple[str, QRectF]]) -> QRectF:
    """The room that a legend takes."""
    whole = QRectF()
    for _, box in entries:
        whole = whole.united(box)
    return whole


def paint_key(
    painter: QPainter, entries: list[tuple[str, QRectF]], at: QPointF, ink: QColor
) -> None:
    """The legend, with its top left corner `at`."""
    line = painter.fontMetrics().height()
    square = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]) * (0.5 * line, 0.33 * line)
    for name, own in entries:
        box = own.translated(at)
        middle = np.array([[box.left() + line, box.center().y()]])
        samples = {AREA: middle + square, HOLDING: middle + square, MARK: middle}
        paint_ground(painter, Ground(*(s if n == name else s[:0] for n, s in samples.items())))
        painter.setPen(ink)
        painter.drawText(box.adjusted(1.8 * line, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, tr(name))


def _polygon(places: Floats) -> QPolygonF:
    return QPolygonF([QPointF(*place) for place in places.tolist()])

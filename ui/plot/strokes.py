"""The arrow and the bar that residuals and corrections are drawn with."""

from __future__ import annotations

from qgis.PyQt.QtCore import QLineF, QPointF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPen

_GREEN = "#2aa876"


def paint_bar(painter: QPainter, place: QPointF, rise: float, unit: float) -> None:
    """A vertical part."""
    painter.setPen(QPen(QColor(_GREEN), unit, cap=Qt.PenCapStyle.FlatCap))
    painter.drawLine(place, place - QPointF(0, rise))


def paint_arrow(painter: QPainter, start: QPointF, step: QPointF, ink: QColor, unit: float) -> None:
    """A horizontal part."""
    back = QLineF(start + step, start)
    if back.length() < 2:
        return
    painter.setPen(QPen(ink, unit / 3))
    painter.drawLine(back)
    for turn in (-22, 22):
        barb = QLineF.fromPolar(min(2 * unit, back.length() / 2), back.angle() + turn)
        painter.drawLine(barb.translated(back.p1()))

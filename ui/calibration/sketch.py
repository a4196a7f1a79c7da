"""A calibration seen from above: the source's origin and axes, under the target's north."""

from __future__ import annotations

import math

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QWidget

from ...core.calibration.define import Defined, sexagesimal
from ...core.calibration.sides import compasses, stored
from ...core.crs.system import CrsKind
from ...i18n import tr
from ...solver.arrays import Floats

_SOURCE, _KNOWN = QColor("#2b7bd1"), QColor("#d9730d")


class Sketch(QWidget):
    """`axes` are the source's X and Y, and `marks` the known point as moved and as given.

    All are east and north in the target, from the origin, and no longer than 1.
    """

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName(tr("Sketch of the calibration"))
        self.setMinimumSize(18 * self.fontMetrics().height(), 16 * self.fontMetrics().height())
        self.show_result(None, None)

    def show_result(self, defined: Defined | None, known: Floats | None) -> None:
        """Nothing for None."""
        self.axes, self.marks = np.empty((0, 2)), np.empty((0, 2))
        self.update()
        if defined is None:
            return
        link = defined.link
        compass = compasses(link.source, link.target)[1]
        axes = (compass @ link.matrix[:2, :2]).T[:: -1 if link.source.units.swap_xy else 1]
        self.axes = axes / np.hypot(*axes.T)[:, None]
        self._bearing = math.degrees(math.atan2(*link.in_plan[:, 1]))
        digits = 8 if link.target.kind is CrsKind.GEOGRAPHIC else 3
        x, y = (f"{value:.{digits}f}" for value in stored(link.target, link.landing))
        self._caption = tr("Origin in the target: {0}, {1}", x, y)
        if known is not None and len(known) == 1:
            there = link.target.chain.apply(np.nan_to_num(known[:, 1]))[0, :2] - link.landing
            marks = np.array([there - link.misses(known)[0, :2], there]) @ compass.T
            if np.isfinite(marks).all():
                self.marks = 0.75 * marks / max(np.hypot(*marks.T).max(), 1e-9)

    def paintEvent(self, event: QPaintEvent) -> None:
        painter, ink = QPainter(self), self.palette().text().color()
        painter.fillRect(self.rect(), self.palette().base())
        if not len(self.axes):
            return
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        line = self.fontMetrics().height()
        self._radius = min(self.width(), self.height() - 3 * line) / 2 - 1.5 * line
        self._arrow(painter, np.array([0.0, 1.0]), ink, 1, tr("N"))
        for axis, name in zip(self.axes, "XY"):
            self._arrow(painter, 0.8 * axis, _SOURCE, 2, name)
        around = QRectF(self._at(np.array([-0.35, 0.35])), self._at(np.array([0.35, -0.35])))
        painter.setPen(QPen(_SOURCE, 1))
        painter.drawArc(around, 90 * 16, round(-self._bearing * 16))
        painter.setBrush(_SOURCE)
        painter.drawEllipse(self._at(np.zeros(2)), 3, 3)
        if len(self.marks):
            moved, given = map(self._at, self.marks)
            painter.setPen(QPen(_KNOWN, 1, Qt.PenStyle.DashLine))
            painter.drawLine(moved, given)
            painter.setPen(QPen(_KNOWN, 2))
            for place, size, brush in ((moved, 3, _KNOWN), (given, 7, Qt.BrushStyle.NoBrush)):
                painter.setBrush(brush)
                painter.drawEllipse(place, size, size)
        lines = (
            (ink, self._caption),
            (_SOURCE, tr("The source's axes. Its north: {0}", sexagesimal(self._bearing, 0))),
            (_KNOWN, tr("The known point: ● lands here, ○ belongs here") * bool(len(self.marks))),
        )
        for index, (colour, text) in enumerate(lines):
            painter.setPen(colour)
            painter.drawText(QPointF(line / 2, self.height() - (2.4 - index) * line), text)

    def _at(self, place: Floats) -> QPointF:
        middle = (self.height() - 3 * self.fontMetrics().height()) / 2
        east, north = (place * self._radius).tolist()
        return QPointF(self.width() / 2 + east, middle - north)

    def _arrow(self, painter: QPainter, tip: Floats, colour: QColor, width: int, name: str) -> None:
        along = tip / np.hypot(*tip) * self.fontMetrics().height() / self._radius
        across = along[::-1] * (0.22, -0.22)
        painter.setPen(QPen(colour, width))
        painter.setBrush(colour)
        painter.drawLine(self._at(np.zeros(2)), self._at(tip))
        corners = tip, tip - 0.6 * along + across, tip - 0.6 * along - across
        painter.drawPolygon(QPolygonF([self._at(corner) for corner in corners]))
        box = QRectF(0, 0, 40, 40)
        box.moveCenter(self._at(tip + 0.7 * along))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, name)

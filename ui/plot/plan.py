"""The plan of the residuals in the dialog."""

from __future__ import annotations

import numpy as np
from qgis.PyQt.QtCore import QPointF, Qt
from qgis.PyQt.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from qgis.PyQt.QtWidgets import QWidget

from ...algorithms.base import tr
from ...solver.arrays import Floats
from ..setup.session import Session
from .marks import Marks, paint_arrow, paint_bar, paint_marks, paint_point, round_down


class Plot(QWidget):
    """A click selects the nearest pair; with Ctrl or Shift it adds or removes it."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.setMinimumSize(16 * self.fontMetrics().height(), 8 * self.fontMetrics().height())
        self.setAccessibleName(tr("Plan of the residuals"))
        self.setToolTip(
            tr(
                "Residuals, target minus transformed source, with north up. Arrows are horizontal "
                "and green bars vertical. A hollow point is not in the fit."
            )
        )
        session.fitted.connect(self.update)
        session.selection_changed.connect(self.update)

    def places(self, marks: Marks) -> tuple[Floats, float]:
        """Where the pairs are drawn, and the pixels in a metre of the site."""
        line = self.fontMetrics().height()
        moves = marks.residuals * marks.exaggeration
        reach = np.vstack(
            [marks.plan, marks.plan + moves[:, :2], marks.plan + moves[:, 2:] * (0, 1)]
        )
        room = np.array([self.width(), self.height() - 1.5 * line])
        scale = float(
            np.min((room - (4 * line, 2 * line)) / np.maximum(np.ptp(reach, axis=0), 1e-6))
        )
        middle = (reach.min(axis=0) + reach.max(axis=0)) / 2
        return (marks.plan - middle) * (scale, -scale) + room / 2, scale

    def paintEvent(self, event: QPaintEvent) -> None:
        marks, palette = self._session.marks, self.palette()
        # A theme's style sheet may darken the background and leave the palette's text black.
        paper = palette.base().color()
        ink = QColor("#111" if paper.lightness() > 127 else "#e6e6e6")
        painter = QPainter(self)
        painter.fillRect(self.rect(), paper)
        painter.setPen(palette.mid().color())
        painter.drawRect(self.rect().adjusted(0, 0, -1, -1))
        if marks is not None:
            places, scale = self.places(marks)
            stretch = scale * marks.exaggeration
            arrows = marks.residuals * (stretch, -stretch, stretch)
            paint_marks(painter, marks, places, arrows, self._session.selection, (ink, paper))
            self._paint_legend(painter, marks, stretch, ink)
        painter.end()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        session, keys = self._session, Qt.KeyboardModifier
        if session.marks is None or event.button() != Qt.MouseButton.LeftButton:
            return
        gaps = np.hypot(*(self.places(session.marks)[0] - (event.pos().x(), event.pos().y())).T)
        hit = (
            {session.marks.ids[gaps.argmin()]}
            if gaps.min() < self.fontMetrics().height()
            else set()
        )
        adds = event.modifiers() & (keys.ControlModifier | keys.ShiftModifier)
        session.select(session.selection ^ hit if adds else hit)

    def _paint_legend(self, painter: QPainter, marks: Marks, stretch: float, ink: QColor) -> None:
        metrics = self.fontMetrics()
        unit = metrics.height() / 4
        place = QPointF(2 * unit, self.height() - 3 * unit)

        def write(text: str, after: float) -> QPointF:
            painter.setPen(ink)
            painter.drawText(place + QPointF(after + unit, unit), text)
            return place + QPointF(after + metrics.horizontalAdvance(text) + 4 * unit, 0)

        metres = round_down(12 * unit / stretch)
        paint_arrow(painter, place, QPointF(metres * stretch, 0), ink, unit)
        place = write(f"{metres:g} m", metres * stretch)
        if marks.residuals[:, 2].any():
            paint_bar(painter, place + QPointF(0, 1.5 * unit), 3 * unit, unit)
            place = write(tr("up"), unit)
        for text, shown, state in (
            (tr("outlier"), marks.outliers.any(), (True, True, True)),
            (tr("over tolerance"), marks.over[~marks.outliers].any(), (False, True, True)),
        ):
            if shown:
                paint_point(painter, place, state, self.palette().base().color(), unit)
                place = write(text, 1.5 * unit)

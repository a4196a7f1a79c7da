"""The plan of the residuals in the dialog."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from qgis.PyQt.QtWidgets import QWidget

from ...i18n import tr
from ...solver.arrays import Floats
from ...solver.messages import say
from ..setup.choices import Picture
from ..setup.session import Session
from .correction import paint_field
from .ground import key_box, key_layout, paint_ground, paint_key
from .marks import Marks, paint_marks, paint_point, round_down
from .strokes import paint_arrow, paint_bar

_TITLES = {
    Picture.BEFORE: say("before"),
    Picture.CORRECTION: say("correction"),
    Picture.AFTER: say("after"),
}


class Pane(NamedTuple):
    """One picture's part of the plot. `scale` is the pixels in a metre of the site."""

    picture: Picture
    box: QRectF
    origin: Floats
    scale: float

    def places(self, plan: Floats) -> Floats:
        """Where these places are drawn."""
        return plan * (self.scale, -self.scale) + self.origin


class Plot(QWidget):
    """A click selects the nearest pair; with Ctrl or Shift it adds or removes it."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.setMinimumSize(16 * self.fontMetrics().height(), 8 * self.fontMetrics().height())
        self.setAccessibleName(tr("Plan of the residuals"))
        session.fitted.connect(self._show_fit)
        session.selection_changed.connect(self.update)

    def _show_fit(self) -> None:
        about = tr(
            "Residuals, target minus transformed source, with north up. Arrows are horizontal "
            "and green bars vertical. A hollow point is not in the fit."
        )
        further = self._session.marks.further if self._session.marks else ()
        self.setToolTip("\n".join([about, *map(tr, further)]))
        self.update()

    def panes(self, marks: Marks) -> list[Pane]:
        """One picture, or three at one scale, arranged so that they are largest."""
        line = self.fontMetrics().height()
        pictures = list(_TITLES) if marks.picture is Picture.ALL else [marks.picture]
        reach = [marks.ground_plan.framing(marks.plan)]
        for picture in pictures:
            drawn = marks.showing(Picture.BEFORE if picture is Picture.CORRECTION else picture)
            moves = drawn.residuals * marks.exaggeration
            reach += [marks.plan + moves[:, :2], marks.plan + moves[:, 2:] * (0, 1)]
        low, high = np.vstack(reach).min(axis=0), np.vstack(reach).max(axis=0)
        several = len(pictures) > 1
        title, margin = (line, (line / 2, line / 2)) if several else (0, (4 * line, 2 * line))

        def arranged(columns: int) -> list[Pane]:
            size = np.array([self.width(), self._floor(marks)])
            size /= columns, -(-len(pictures) // columns)
            room = np.maximum(size - margin - (0, title), 1)
            scale = float(np.min(room / np.maximum(high - low, 1e-6)))
            origin = (size + np.array([0, title])) / 2 - (low + high) / 2 * (scale, -scale)
            corners = [size * divmod(index, columns)[::-1] for index in range(len(pictures))]
            return [
                Pane(picture, QRectF(*corner.tolist(), *size.tolist()), origin + corner, scale)
                for picture, corner in zip(pictures, corners)
            ]

        return max(map(arranged, range(1, len(pictures) + 1)), key=lambda panes: panes[0].scale)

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
            panes = self.panes(marks)
            for pane in panes:
                self._paint_pane(painter, marks, pane, (ink, paper))
            self._paint_legend(painter, marks, panes[0].scale * marks.exaggeration, ink)
            paint_key(painter, self._key(marks), QPointF(0, self._floor(marks) + 2), ink)
        painter.end()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        session, keys = self._session, Qt.KeyboardModifier
        if session.marks is None or event.button() != Qt.MouseButton.LeftButton:
            return
        plan, click = session.marks.plan, (event.pos().x(), event.pos().y())
        panes = self.panes(session.marks)
        gaps = np.min([np.hypot(*(pane.places(plan) - click).T) for pane in panes], axis=0)
        hit = (
            {session.marks.ids[gaps.argmin()]}
            if gaps.min() < self.fontMetrics().height()
            else set()
        )
        adds = event.modifiers() & (keys.ControlModifier | keys.ShiftModifier)
        session.select(session.selection ^ hit if adds else hit)

    def _key(self, marks: Marks) -> list[tuple[str, QRectF]]:
        return key_layout(marks.ground_plan, self.fontMetrics(), self.width())

    def _floor(self, marks: Marks) -> float:
        """Where the pictures end and the legend starts."""
        legend = 1.5 * self.fontMetrics().height() + key_box(self._key(marks)).height()
        return float(self.height() - legend)

    def _paint_pane(
        self, painter: QPainter, marks: Marks, pane: Pane, colours: tuple[QColor, QColor]
    ) -> None:
        stretch = np.array([1, -1, 1]) * pane.scale * marks.exaggeration
        several = marks.picture is Picture.ALL
        if not several or pane.picture is Picture.AFTER:
            painter.setClipRect(pane.box.adjusted(1, 1, -1, 0))
            paint_ground(painter, marks.ground_plan.through(pane.places))
            painter.setClipping(False)
        if several:
            painter.setPen(colours[0])
            painter.drawText(pane.box, Qt.AlignmentFlag.AlignHCenter, tr(_TITLES[pane.picture]))
        if pane.picture is Picture.CORRECTION and marks.field is not None:
            paint_field(painter, pane.places(marks.field.plan), marks.field.moves * stretch)
            return
        shown, selection = marks.showing(pane.picture), self._session.selection
        places, arrows = pane.places(marks.plan), shown.residuals * stretch
        # In a wide work area, labels would hide the control.
        is_speck = np.ptp(places, axis=0).max() < 3 * self.fontMetrics().height()
        small = several or bool(is_speck and len(marks.ground.area))
        paint_marks(painter, shown, places, arrows, selection, colours, small=small)

    def _paint_legend(self, painter: QPainter, marks: Marks, stretch: float, ink: QColor) -> None:
        metrics = self.fontMetrics()
        unit = metrics.height() / 4
        place = QPointF(2 * unit, self.height() - 3 * unit)

        def write(text: str, after: float) -> QPointF:
            painter.setPen(ink)
            painter.drawText(place + QPointF(after + unit, unit), text)
            return place + QPointF(after + metrics.horizontalAdvance(text) + 4 * unit, 0)

        stretch *= marks.terms.unit
        length = round_down(12 * unit / stretch)
        paint_arrow(painter, place, QPointF(length * stretch, 0), ink, unit)
        place = write(tr(marks.terms.given(length * marks.terms.unit)), length * stretch)
        if marks.showing(Picture.BEFORE).residuals[:, 2].any():
            paint_bar(painter, place + QPointF(0, 1.5 * unit), 3 * unit, unit)
            place = write(tr("up"), unit)
        for text, shown, state in (
            (tr("outlier"), marks.outliers.any(), (True, True, True)),
            (tr("over tolerance"), marks.over[~marks.outliers].any(), (False, True, True)),
        ):
            if shown:
                paint_point(painter, place, state, self.palette().base().color(), unit)
                place = write(text, 1.5 * unit)

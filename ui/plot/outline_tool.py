"""Drawing an outline on the map."""

from __future__ import annotations

from qgis.core import QgsPointXY, QgsWkbTypes
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsRubberBand
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QKeyEvent

from ...i18n import tr
from ..widgets import plain_label
from .ground import MAGENTA


class OutlineTool(QgsMapTool):
    """`drawn` gives three corners or more, in the map's coordinates."""

    drawn = pyqtSignal(list)

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self._corners: list[QgsPointXY] = []
        self._earlier = canvas.mapTool()
        self._band = QgsRubberBand(canvas, QgsWkbTypes.GeometryType.PolygonGeometry)
        self._band.setStrokeColor(QColor(MAGENTA))
        self._band.setWidth(2)
        self._prompt = plain_label(
            tr("Click the corners of the work area. Right-click to finish, or press Esc to cancel.")
        )
        self._prompt.setParent(canvas)
        self._prompt.setStyleSheet("background: #fff3c4; color: #111; padding: 8px;")
        self._prompt.resize(canvas.width(), self._prompt.heightForWidth(canvas.width()))
        self._prompt.show()
        self.setCursor(Qt.CursorShape.CrossCursor)

    def finish(self) -> None:
        """Give the map its earlier tool back. This one is not used again."""
        self.canvas().unsetMapTool(self)
        if self._earlier is not None and not sip.isdeleted(self._earlier):
            self.canvas().setMapTool(self._earlier)

    def deactivate(self) -> None:
        self.canvas().scene().removeItem(self._band)
        self._prompt.hide()
        self._prompt.deleteLater()
        super().deactivate()

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        if self._corners:
            self._band.movePoint(event.mapPoint())

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._corners.append(event.mapPoint())
            self.canvasMoveEvent(event)
            self._band.addPoint(event.mapPoint())
        elif event.button() == Qt.MouseButton.RightButton:
            if len(self._corners) >= 3:
                self.drawn.emit(self._corners)
            self.finish()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.finish()
        else:
            event.ignore()

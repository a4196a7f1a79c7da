"""Picking pairs on the map."""

from __future__ import annotations

import math
from typing import Any

from qgis.core import (
    QgsCoordinateTransform,
    QgsCsException,
    QgsPointLocator,
    QgsPointXY,
    QgsProject,
    QgsSnappingConfig,
    QgsWkbTypes,
)
from qgis.gui import (
    QgsMapCanvas,
    QgsMapCanvasSnappingUtils,
    QgsMapMouseEvent,
    QgsMapTool,
    QgsRubberBand,
    QgsSnapIndicator,
)
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QKeyEvent

from ...core.control.edits import Pair
from ...formats.numbers import parse_number
from ...i18n import tr
from ...layers.crs.systems import same_crs, system_of
from ...layers.fields import is_blank
from ...layers.versions import enum_member
from ...solver import DatumFitError
from ...solver.messages import say
from ..setup.choices import Setup
from ..setup.outcome import layer_of, side_crs
from ..setup.session import Session


class PickTool(QgsMapTool):
    """One click for the source, one for the target. A right click or Esc steps back, then ends.

    A snapped point is the vertex as its layer stores it. The map's own position would have passed
    through the very datum shift that is being sought.
    """

    prompted = pyqtSignal(str)
    finished = pyqtSignal()

    def __init__(self, canvas: QgsMapCanvas, session: Session) -> None:
        super().__init__(canvas)
        self._session = session
        self._snapping = QgsMapCanvasSnappingUtils(canvas, self)
        self._indicator = QgsSnapIndicator(canvas)
        self._links: list[QgsRubberBand] = []
        self._first: tuple[Setup, Any] | None = None
        self.setCursor(Qt.CursorShape.CrossCursor)

    def activate(self) -> None:
        super().activate()
        config = QgsSnappingConfig(QgsProject.instance().snappingConfig())
        if not config.enabled():
            config.setEnabled(True)
            config.setMode(enum_member("SnappingMode", "QgsSnappingConfig", "AllLayers"))
            config.setTypeFlag(
                enum_member("SnappingType", "QgsSnappingConfig", "Vertex", "VertexFlag")
            )
            config.setUnits(enum_member("MapToolUnit", "QgsTolerance", "Pixels"))
            config.setTolerance(12)
        self._snapping.setConfig(config)
        self._prompt()

    def deactivate(self) -> None:
        self._indicator.setMatch(QgsPointLocator.Match())
        self._first = None
        while self._links:
            self.canvas().scene().removeItem(self._links.pop())
        super().deactivate()

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        self._indicator.setMatch(self._snapping.snapToMap(event.pos()))
        if self._first is not None:
            self._links[-1].movePoint(event.mapPoint())

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == Qt.MouseButton.RightButton:
            self._step_back()
        elif event.button() == Qt.MouseButton.LeftButton:
            try:
                self._pick(self._snapping.snapToMap(event.pos()), event.mapPoint())
            except DatumFitError as error:
                self._prompt(tr(error))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._step_back()
        else:
            event.ignore()

    def _step_back(self) -> None:
        if self._first is None:
            self.finished.emit()
        else:
            self._first = None
            self.canvas().scene().removeItem(self._links.pop())
            self._prompt()

    def _pick(self, match: QgsPointLocator.Match, clicked: QgsPointXY) -> None:
        shown = match.point() if match.isValid() else clicked
        if self._first is None:
            self._first = self._locate(self._session.setup, "source", match, shown)
            link = QgsRubberBand(self.canvas(), QgsWkbTypes.GeometryType.LineGeometry)
            link.setColor(QColor("#e5322d"))
            link.setWidth(2)
            link.addPoint(shown)
            self._links.append(link)
            self._prompt(_described(self._first[1], match))
            return
        setup = self._session.setup.changed("source", crs=self._first[0].source.crs)
        setup, target = self._locate(setup, "target", match, shown)
        pair = Pair(self._session.free_id(), self._first[1], target)
        self._session.add_pair(pair, setup)
        self._links[-1].movePoint(shown)
        self._first = None
        self._prompt(_described(target, match) + " " + tr("{0} was added.", pair.id))

    def _locate(
        self, setup: Setup, name: str, match: QgsPointLocator.Match, shown: QgsPointXY
    ) -> tuple[Setup, Any]:
        """The point in its side's CRS. A side with nothing yet takes the CRS of its first point."""
        side, settings = setup.side(name), self.canvas().mapSettings()
        layer = match.layer() if match.isValid() else None
        found = settings.destinationCrs() if layer is None else layer.crs()
        if layer_of(side) is None and not (side.crs or setup.pairing.own):
            setup = setup.changed(name, crs=system_of(found).wkt)
        crs = side_crs(setup.side(name))
        if layer is not None and not same_crs(found, crs):
            names = layer.name(), *(system_of(each).name or say("no CRS") for each in (found, crs))
            raise DatumFitError(
                say("That point is on {0}, in {1}, and the source is in {2}.", *names)
                if name == "source"
                else say("That point is on {0}, in {1}, and the target is in {2}.", *names)
            )
        if layer is not None and match.hasVertex():
            feature = layer.getFeature(match.featureId())
            vertex = feature.geometry().vertexAt(match.vertexIndex())
            z = vertex.z()
            if side.fields.z and layer.id() == side.layer:
                value = feature[side.fields.z]
                z = math.nan if is_blank(value) else parse_number(str(value))
            return setup, (vertex.x(), vertex.y(), None if math.isnan(z) else z)
        back = QgsCoordinateTransform(settings.destinationCrs(), crs, settings.transformContext())
        try:
            point = back.transform(shown)
        except QgsCsException:
            raise DatumFitError(say("That place is outside {0}.", system_of(crs).name)) from None
        return setup, (point.x(), point.y(), None)

    def _prompt(self, before: str = "") -> None:
        wanted = (
            tr("Click a source point. Right-click to finish.")
            if self._first is None
            else tr("Click the same point in the target.")
        )
        self.prompted.emit(f"{before} {wanted}".strip())


def _described(point: Any, match: QgsPointLocator.Match) -> str:
    if not match.hasVertex():
        return tr("Not on a vertex, so it has no Z.")
    return tr("Snapped, with no Z.") if point[2] is None else tr("Snapped, Z {0:g}.", point[2])

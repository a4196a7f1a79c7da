"""Showing layers on the map at the place where they would land."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsCoordinateTransform, QgsCsException, QgsGeometry, QgsRectangle
from qgis.gui import QgsMapCanvas, QgsRubberBand
from qgis.PyQt.QtGui import QColor

from ...layers.crs.systems import Crs
from ...solver import DatumFitError
from ...solver.messages import say


class Preview:
    """Rubber bands, which are no part of the project."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        self._canvas = canvas
        self.bands: list[QgsRubberBand] = []

    def add(self, shapes: Sequence[QgsGeometry], crs: Crs) -> None:
        """Draw these geometries too."""
        settings = self._canvas.mapSettings()
        to_map = QgsCoordinateTransform(crs, settings.destinationCrs(), settings.transformContext())
        try:
            for shape in shapes:
                shape.convertToStraightSegment()
                shape.transform(to_map)
        except QgsCsException:
            raise DatumFitError(
                say("The map's CRS does not reach there. Choose another.")
            ) from None
        for kind in {shape.type() for shape in shapes}:
            band = QgsRubberBand(self._canvas, kind)
            band.setStrokeColor(QColor("#d81b9a"))
            band.setFillColor(QColor(216, 27, 154, 50))
            band.setWidth(2)
            band.setIconSize(9)
            band.setToGeometry(
                QgsGeometry.collectGeometry([s for s in shapes if s.type() == kind]), None
            )
            self.bands.append(band)

    def zoom(self) -> None:
        """Bring what is drawn into view, unless it is there."""
        boxes = [band.asGeometry().boundingBox() for band in self.bands]
        if not boxes:
            return
        extent = QgsRectangle(boxes[0])
        for box in boxes:
            extent.combineExtentWith(box)
        shown = self._canvas.extent()
        if not shown.contains(extent) or 0 < 20 * extent.width() < shown.width():
            extent.scale(1.2)
            self._canvas.setExtent(extent)
            self._canvas.refresh()

    def clear(self) -> None:
        """Draw nothing."""
        while self.bands:
            self._canvas.scene().removeItem(self.bands.pop())

"""The residual arrows on the map canvas."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from qgis.core import QgsCoordinateTransform, QgsCsException, QgsLineString, QgsRectangle
from qgis.gui import QgsMapCanvas, QgsMapCanvasItem
from qgis.PyQt.QtCore import QPointF, QRectF
from qgis.PyQt.QtGui import QColor, QPainter

from ...core.fitting.solution import Solution
from ...formats.report.ground import Ground
from ...layers.residuals.layer import map_positions
from ...solver.arrays import Floats
from ..setup.choices import Picture
from .correction import paint_field
from .ground import key_box, key_layout, paint_ground, paint_key
from .marks import Marks, paint_marks


class MapArrows(QgsMapCanvasItem):
    """Draws over the whole map, at the target's points. It adds nothing to the project."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self._canvas = canvas
        self._bounds = QRectF()
        self._fit: tuple[Solution, Marks] | None = None
        self._selected: Collection[str] = ()
        self.setZValue(90)

    def show_fit(self, solution: Solution | None, marks: Marks | None) -> None:
        """Draw this fit, or nothing."""
        self._fit = (solution, marks) if solution and marks else None
        self.updatePosition()

    def show_selection(self, ids: Collection[str]) -> None:
        """Highlight these pairs."""
        self._selected = ids
        self.update()

    def zoom_to(self, solution: Solution, marks: Marks, ids: Collection[str]) -> None:
        """Show these pairs with their arrows, or with none all of them and the work area."""
        starts, steps = self.vectors(solution, marks)
        rows = [not ids or id_ in ids for id_ in marks.ids]
        points = np.vstack([starts[rows], (starts + steps)[rows]])
        if not ids:
            points = np.vstack([points, self.ground(solution, marks).area])
        points = points[np.isfinite(points).all(axis=1)]
        if len(points):
            margin = np.nanmax(np.ptp(starts if ids else points, axis=0)) / 8 or 1.0
            corners = [*(points.min(axis=0) - margin), *(points.max(axis=0) + margin)]
            self._canvas.setExtent(QgsRectangle(*map(float, corners)))
            self._canvas.refresh()

    def vectors(self, solution: Solution, marks: Marks) -> tuple[Floats, Floats]:
        """Each arrow's start and its exaggerated step, in the map's coordinates."""
        moves = marks.showing(marks.picture).residuals
        starts, steps = self._on_map(solution, solution.target, solution.axes, moves)
        return starts, steps * marks.exaggeration

    def ground(self, solution: Solution, marks: Marks) -> Ground:
        """In the map's coordinates."""
        return marks.ground.through(lambda own: self._on_map(solution, own, None, 0 * own)[0])

    def _on_map(
        self, solution: Solution, starts: Floats, axes: Floats | None, moves: Floats
    ) -> tuple[Floats, Floats]:
        level = moves * (1, 1, 0)
        if axes is not None:
            level = np.einsum("nji,nj->ni", axes, level)
        side = replace(solution.recipe.target, geoid=None)  # which moves nothing in plan
        ends = np.vstack([starts, starts + level])
        points, crs = map_positions(side, side.chain.undo(ends))
        line = QgsLineString(points[:, 0].tolist(), points[:, 1].tolist())
        settings = self._canvas.mapSettings()
        try:
            line.transform(
                QgsCoordinateTransform(crs, settings.destinationCrs(), settings.transformContext())
            )
            placed = np.frombuffer(line.asWkb().data(), "<f8", offset=9).reshape(2, -1, 2)
        except QgsCsException:  # the map's CRS does not reach the site
            placed = np.full((2, len(level), 2), np.nan)
        return placed[0], placed[1] - placed[0]

    def updatePosition(self) -> None:
        self.prepareGeometryChange()
        self._bounds = QRectF(self._canvas.viewport().rect())
        self.update()

    def boundingRect(self) -> QRectF:
        return self._bounds

    def paint(self, painter: QPainter, *_: object) -> None:
        if self._fit is None:
            return
        solution, marks = self._fit
        ground = self.ground(solution, marks).through(lambda own: self._in_pixels(own, own)[0])
        paint_ground(painter, ground)
        if (field := marks.field) and marks.picture in (Picture.ALL, Picture.CORRECTION):
            starts, steps = self._on_map(solution, field.points, field.axes, field.moves)
            paint_field(painter, *self._in_pixels(starts, steps * marks.exaggeration))
        if marks.picture is not Picture.CORRECTION:
            places, arrows = self._in_pixels(*self.vectors(solution, marks))
            shown, colours = marks.showing(marks.picture), (QColor("#111"), QColor("#fff"))
            paint_marks(painter, shown, places, arrows, self._selected, colours)
        key = key_layout(ground, painter.fontMetrics(), self._bounds.width())
        corner = QPointF(0, self._bounds.height() - key_box(key).height())
        painter.fillRect(key_box(key).translated(corner), QColor(255, 255, 255, 220))
        paint_key(painter, key, corner, QColor("#111"))

    def _in_pixels(self, starts: Floats, steps: Floats) -> tuple[Floats, Floats]:
        # The canvas maps to pixels by an affine rule, which three points give.
        centre, size = self._canvas.center(), self._canvas.mapUnitsPerPixel()
        corners: list[QPointF] = [
            self.toCanvasCoordinates(type(centre)(centre.x() + dx, centre.y() + dy))
            for dx, dy in ((0, 0), (size, 0), (0, size))
        ]
        origin, *others = np.array([(corner.x(), corner.y()) for corner in corners])
        linear = (np.array(others) - origin) / size
        places = (starts - (centre.x(), centre.y())) @ linear + origin
        return places, np.column_stack([steps @ linear, np.zeros(len(steps))])

"""Choosing the work area, which the verdict then covers."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
from qgis.core import QgsApplication, QgsMapLayer, QgsPointXY, QgsProject, QgsVectorLayer
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QPointF, QSize
from qgis.PyQt.QtGui import QIcon, QResizeEvent
from qgis.PyQt.QtWidgets import QMenu, QPushButton, QSizePolicy

from ..core.crs.system import System
from ..core.fitting.coverage import area_places
from ..core.fitting.solution import Solution
from ..core.promise import Ring
from ..i18n import tr
from ..layers.crs.systems import system_of
from ..solver import DatumFitError
from ..solver.messages import say
from .plot.area import layer_area, map_area, same_ground
from .plot.outline_tool import OutlineTool
from .setup.outcome import layer_of, side_crs
from .setup.session import Session


class AreaButton(QPushButton):
    """Each entry of its menu is one step of Undo. In a narrow row it shows an icon alone."""

    def __init__(self, session: Session, canvas: QgsMapCanvas | None) -> None:
        super().__init__(tr("Work Area"))
        self._session, self._canvas = session, canvas
        self._systems: dict[Ring, System] = {}  # the target's CRS that each area was given in
        self._tool: OutlineTool | None = None
        self.setAutoDefault(False)
        self.setToolTip(tr("Work area: the ground that the verdict covers"))
        self.setMenu(QMenu(self))
        self.layers_menu = self.menu().addMenu(tr("From a &Layer"))
        self._draw_action = self.menu().addAction(tr("&Draw on the Map"))
        self._extent_action = self.menu().addAction(tr("The Map's &Extent"))
        self._clear_action = self.menu().addAction(tr("&Clear"))
        line = self.fontMetrics().height()
        self._whole = super().sizeHint() + QSize(line // 2, 0)  # the dark themes need more
        self.setMinimumWidth(5 * line // 2)
        self.setSizePolicy(QSizePolicy.Policy.Maximum, QSizePolicy.Policy.Fixed)
        self.setAccessibleName(self.text())
        self.menu().aboutToShow.connect(self._fill_menu)
        self._draw_action.triggered.connect(self._draw)
        self._extent_action.triggered.connect(self._take_extent)
        self._clear_action.triggered.connect(lambda: session.change_part("view", area=()))
        session.loading.connect(self._systems.clear)
        session.setup_changed.connect(self._drop_stale)

    def sizeHint(self) -> QSize:
        return self._whole

    def resizeEvent(self, event: QResizeEvent) -> None:
        fits = self.width() >= self._whole.width()
        self.setText(self.accessibleName() if fits else "")
        self.setIcon(QIcon() if fits else QgsApplication.getThemeIcon("/mActionSelectPolygon.svg"))
        super().resizeEvent(event)

    def shut_down(self) -> None:
        """Leave nothing on the canvas."""
        if self._tool is not None:
            self._tool.deactivated.disconnect(self._come_back)
            self._tool.finish()
            self._tool.deleteLater()
        self._tool = None

    def _fill_menu(self) -> None:
        has_fit = self._session.outcome.solution is not None
        self.layers_menu.clear()
        layers = QgsProject.instance().layerTreeRoot().layerOrder()
        for layer in (each for each in layers if each.isValid() and each.isSpatial()):
            name = layer.name().replace("&", "&&")
            self._add_layer(name, layer, selected=False)
            if isinstance(layer, QgsVectorLayer) and layer.selectedFeatureCount():
                self._add_layer(tr("{0} (selected features)", name), layer, selected=True)
        self.layers_menu.setEnabled(has_fit and not self.layers_menu.isEmpty())
        for action in (self._draw_action, self._extent_action):
            action.setEnabled(has_fit and self._canvas is not None)
        self._clear_action.setEnabled(bool(self._session.setup.view.area))

    def _add_layer(self, text: str, layer: QgsMapLayer, selected: bool) -> None:
        find = partial(layer_area, setup=self._session.setup, layer=layer, selected=selected)
        self.layers_menu.addAction(text).triggered.connect(lambda: self._take(find))

    def _take_extent(self) -> None:
        if self._canvas is not None:
            shown: Iterable[QPointF] = self._canvas.mapSettings().visiblePolygon()
            self._take_corners(shown)

    def _take_corners(self, points: Iterable[QgsPointXY | QPointF]) -> None:
        if self._canvas is not None:
            corners = np.array([(point.x(), point.y()) for point in points])
            crs = self._canvas.mapSettings().destinationCrs()
            self._take(partial(map_area, corners=corners, crs=crs))

    def _take(self, find: Callable[[Solution], Ring]) -> None:
        """An area that the fit cannot be judged over is refused, and the earlier one stays."""
        solution = self._session.outcome.solution
        if solution is None or solution.promise is None:
            return
        try:
            area = ((0.0, 0.0),) if solution.recipe.target.holds_xyz else find(solution)
            area_places(solution, solution.promise.forecast, area)
        except DatumFitError as error:
            self._session.failed.emit(error)
            return
        self._systems.pop(area, None)
        self._session.change_part("view", area=area)

    def _draw(self) -> None:
        """The dialog, which may cover the map, is hidden meanwhile."""
        if self._canvas is None:
            return
        self.shut_down()
        self._tool = OutlineTool(self._canvas)
        self._tool.drawn.connect(self._take_corners)
        self._tool.deactivated.connect(self._come_back)
        self.window().hide()
        self._canvas.setMapTool(self._tool)
        self._canvas.activateWindow()
        self._canvas.setFocus()

    def _come_back(self) -> None:
        if self._tool is not None:
            self._tool.deleteLater()
        self._tool = None
        self.window().show()

    def _drop_stale(self) -> None:
        """Corners mean nothing in another CRS. They go in the same step of Undo as the CRS."""
        session, setup = self._session, self._session.setup
        if not setup.view.area or (layer_of(setup.target) is None and not setup.pairing.own):
            return
        system = system_of(side_crs(setup.target))
        if not same_ground(self._systems.setdefault(setup.view.area, system), system):
            past, future = list(session.past), list(session.future)
            session.change_part("view", area=())
            session.past, session.future = past, future
            said = say("The work area was cleared, since the target's CRS changed. Give it again.")
            session.failed.emit(DatumFitError(said))

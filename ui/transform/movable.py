"""The layers and files that can be transformed, and their outlines at their new place."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from qgis.core import (
    QgsFeatureRequest,
    QgsGeometry,
    QgsLineString,
    QgsMapLayer,
    QgsPoint,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ...core.control.handedness import with_axes_swapped
from ...core.control.stated import list_account
from ...core.crs.account import Account
from ...core.crs.restated import same_plan
from ...core.door.data import Door
from ...core.mover import Mover
from ...core.route import Route
from ...formats.drawing.dxf import check_drawing, is_drawing
from ...formats.drawing.placement import DrawingOptions, refuse_unsuited
from ...formats.drawing.sketch import sketch
from ...formats.kinds import Content, format_for, format_of
from ...formats.pointfile.read import ReadOptions
from ...formats.pointlist.source import PointList
from ...formats.unmovable import refuse_unmovable
from ...layers.control.crs_names import with_codes
from ...layers.crs.systems import Crs, epoch_of, system_of
from ...layers.crs.whole import whole_crs
from ...layers.features import place_of, snapshot
from ...layers.raster.account import raster_account
from ...layers.raster.files import open_raster
from ...layers.residuals.layer import map_positions
from ...layers.vector.account import layer_account
from ...layers.vector.coordinate_fields import coordinate_fields
from ...layers.vector.move import FeatureMover
from ...solver.arrays import Floats

MOST_PREVIEWED = 2000  # features of a layer, or entities or points of a file


@dataclass(frozen=True)
class Movable:
    """`kind` is "vector", "raster", "cloud", "model", "drawing" or "points".

    A point list or a model is a file, and no layer. A cloud or a drawing may be either.
    """

    name: str
    kind: str
    layer_id: str = ""
    path: str = ""

    @property
    def layer(self) -> QgsMapLayer:
        """None for a file that is no layer."""
        return QgsProject.instance().mapLayer(self.layer_id)

    def crs(self) -> Crs:
        """Its layer's CRS; an invalid one for a file that is no layer."""
        return Crs() if self.layer is None else whole_crs(self.layer)

    @cached_property
    def account(self) -> Account:
        """What the file of a cloud or a model states."""
        return format_for(self.path, Content(self.kind)).account(self.path)

    def chosen_crs(self) -> Crs:
        """A cloud's layer's CRS, where that is not just what QGIS kept of the header's."""
        own, crs = self.account.system, self.crs()
        system = system_of(crs)
        return Crs() if own and same_plan(own, system) and len(system.axes) < 3 else crs

    def route(self, door: Door, inverse: bool, heights: bool, sampled: bool = False) -> Route:
        """Its route, or the reason why it has none.

        `heights` says that a raster's values, or a layer's field, are heights. Unless `sampled`,
        no feature of a layer is read.
        """
        crs = self.crs()
        if self.kind == "vector":
            return door(layer_account(snapshot(self.layer, self.layer), heights, sampled))
        if self.kind == "raster":
            return door(raster_account(self.path, crs, heights))
        if self.kind in list(Content):
            return door(self.account.told(system_of(self.chosen_crs()), epoch_of(crs)))
        if self.kind == "points":
            return door(list_account(self._list(inverse).first)[0])
        return self._drawing_route(door)

    def preview(
        self, door: Door, inverse: bool, options: DrawingOptions, names: Sequence[str]
    ) -> tuple[list[QgsGeometry], Crs]:
        """Its first features, entities or points, or else its outline, moved; and their CRS.

        `names` are a vector layer's fields for X, Y and Z.
        """
        route = self.route(door, inverse, bool(names[2]), sampled=True)
        target = route.parameters.target
        if self.kind == "vector":
            layer = self.layer
            mover = FeatureMover(route, fields=coordinate_fields(layer.fields(), names, layer))
            features = layer.getFeatures(QgsFeatureRequest().setLimit(MOST_PREVIEWED))
            shapes = [f.geometry() for batch in mover.batches(features) for f in batch]
        elif self.kind == "drawing":
            shapes = list(map(_shape, sketch(self.path, door, options, MOST_PREVIEWED)))
        elif self.kind == "points":
            points = self._list(inverse).first
            points = with_axes_swapped(points) if route.swaps_columns else points
            shapes = [_shape(point[None]) for point in Mover(route).move(points.coordinates)]
        elif self.kind in list(Content):
            moved = Mover(route).move(self.account.sample[:MOST_PREVIEWED])
            shapes = [_shape(point[None]) for point in moved]
            if len(shapes) > 2:
                shapes = [QgsGeometry.collectGeometry(shapes).convexHull()]
        else:
            grid, height = open_raster(self.path)[1].on(route), route.height
            ring = np.array(
                [[0, 0], [grid.width, 0], [grid.width, grid.height], [0, grid.height], [0, 0]]
            )
            columns, rows = (np.interp(np.arange(65) / 16, range(5), axis) for axis in ring.T)
            shapes = [_shape(route.apply(grid.points(columns, rows, height)))]
        shapes = [shape for shape in shapes if not shape.isEmpty()]
        for shape in shapes if target.holds_xyz or target.units.swap_xy else ():
            vertices = np.array([(v.x(), v.y(), v.z()) for v in shape.vertices()])
            for index, (x, y, _) in enumerate(map_positions(target, vertices)[0].tolist()):
                shape.moveVertex(x, y, index)
        return shapes, map_positions(target, np.empty((0, 3)))[1]

    def _list(self, inverse: bool) -> PointList:
        return PointList(self.path, ReadOptions(), inverse, with_codes)

    def _drawing_route(self, door: Door) -> Route:
        """A DXF has no CRS, but its layer may have one that rules the route out."""
        check_drawing(self.path)
        system = system_of(self.crs())
        route = door(Account(self.name, system if system.wkt else None, has_heights=False))
        refuse_unsuited(route)
        return route


def _shape(points: Floats) -> QgsGeometry:
    """A line, or a point."""
    single = len(points) == 1
    return QgsGeometry(
        QgsPoint(*points[0].tolist()) if single else QgsLineString(*points.T.tolist())
    )


def movable_file(path: str, kind: str) -> Movable:
    """A file on disk, of the kind that its name shows, or else of this kind."""
    refuse_unmovable(path)
    found = format_of(path)
    kind = "drawing" if is_drawing(path) else found.content.value if found else kind
    movable = Movable(Path(path).stem.removesuffix(".copc"), kind, path=path)
    if kind in list(Content):
        _ = movable.account  # which refuses a damaged file now, and is kept
    elif kind == "drawing":
        check_drawing(path)
    return movable


def movable_layer(layer: QgsMapLayer) -> Movable | None:
    """The layer, if it is of a kind that can be transformed."""
    if not layer.isValid() or not layer.isSpatial():
        return None
    if isinstance(layer, QgsVectorLayer):
        # As a layer, a DXF would lose its texts, colours and blocks.
        if layer.storageType() == "DXF" and Path(file := place_of(layer).file).is_file():
            return Movable(layer.name(), "drawing", layer.id(), file)
        return Movable(layer.name(), "vector", layer.id())
    if isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal":
        return Movable(layer.name(), "raster", layer.id(), layer.source())
    path = place_of(layer).file or layer.source()
    found = format_of(path)
    return Movable(layer.name(), found.content.value, layer.id(), path) if found else None

"""The layers and files that can be transformed, and their outlines at their new place."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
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

from ...core.mover import Mover
from ...core.parameters import Parameters
from ...core.route import Route, at_epoch, route_for
from ...formats.drawing.dxf import check_drawing, is_drawing
from ...formats.drawing.placement import DrawingOptions, drawing_route
from ...formats.drawing.sketch import sketch
from ...formats.pointcloud.las import is_cloud, read_header
from ...formats.pointcloud.route import cloud_route
from ...formats.pointfile.read import read_points
from ...layers.crs.systems import Crs, epoch_of, system_of
from ...layers.features import place_of
from ...layers.raster.files import open_raster
from ...layers.raster.grid import Grid
from ...layers.residuals.layer import map_positions
from ...layers.vector.coordinate_fields import coordinate_fields
from ...layers.vector.move import FeatureMover
from ...solver import DatumFitError
from ...solver.arrays import Floats

MOST_PREVIEWED = 2000  # features of a layer, or entities or points of a file


@dataclass(frozen=True)
class Movable:
    """`kind` is "vector", "raster", "cloud", "drawing" or "points".

    A point list is a file, and no layer of the project. A cloud or a drawing may be either.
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
        return Crs() if self.layer is None else self.layer.crs()

    def route(self, parameters: Parameters, inverse: bool, epoch: float | None) -> Route:
        """Its route, or the reason why it has none."""
        parameters = at_epoch(parameters, epoch, epoch_of(self.crs()), inverse)
        if self.kind == "cloud":
            return cloud_route(parameters, self.path, system_of(self.crs()), inverse)
        if self.kind == "drawing":
            return self._drawing_route(parameters, inverse)
        start = parameters.target if inverse else parameters.source
        system = start.system if self.kind == "points" else system_of(self.crs())
        return route_for(parameters, system, inverse)

    def preview(
        self, route: Route, inverse: bool, options: DrawingOptions, names: Sequence[str]
    ) -> tuple[list[QgsGeometry], Crs]:
        """Its first features, entities or points, or else its outline, moved; and their CRS.

        `names` are a vector layer's fields for X, Y and Z.
        """
        target = route.parameters.target
        if self.kind == "vector":
            layer = self.layer
            mover = FeatureMover(route, fields=coordinate_fields(layer.fields(), names, layer))
            features = layer.getFeatures(QgsFeatureRequest().setLimit(MOST_PREVIEWED))
            shapes = [f.geometry() for batch in mover.batches(features) for f in batch]
        elif self.kind == "drawing":
            shapes = list(map(_shape, sketch(self.path, route, options, MOST_PREVIEWED)))
        elif self.kind == "points":
            # A file with both sides gives the one that the transformation starts from.
            points = read_points(self.path)[-inverse].coordinates[:MOST_PREVIEWED]
            shapes = [_shape(point[None]) for point in Mover(route).move(points)]
        else:
            grid, height = self._extent(route)
            ring = np.array(
                [[0, 0], [grid.width, 0], [grid.width, grid.height], [0, grid.height], [0, 0]]
            )
            columns, rows = (np.interp(np.arange(65) / 16, range(5), axis) for axis in ring.T)
            shapes = [_shape(route.apply(grid.points(columns, rows, height)))]
        shapes = [shape for shape in shapes if not shape.isEmpty()]
        for shape in shapes if target.holds_xyz or target.units.swap_xy else ():
            points = np.array([(v.x(), v.y(), v.z()) for v in shape.vertices()])
            for index, (x, y, _) in enumerate(map_positions(target, points)[0].tolist()):
                shape.moveVertex(x, y, index)
        return shapes, map_positions(target, np.empty((0, 3)))[1]

    def _drawing_route(self, parameters: Parameters, inverse: bool) -> Route:
        """A DXF has no CRS, but its layer may have one that rules the route out."""
        check_drawing(self.path)
        route, system = drawing_route(parameters, inverse), system_of(self.crs())
        if not system.wkt:
            return route
        as_layer, start = route_for(parameters, system, inverse), route.parameters.source.system
        if as_layer.parameters.source.system != start:
            raise DatumFitError(
                f"The layer has {system.name}, and a drawing must be in {start.name}, where the "
                "parameters start. Fit with control in the drawing's CRS."
            )
        return as_layer

    def _extent(self, route: Route) -> tuple[Grid, float]:
        if self.kind == "raster":
            return open_raster(self.path)[1], route.height
        header = read_header(self.path)
        (west, south, low), (width, depth, rise) = header.mins, header.maxs - header.mins
        return Grid.from_gdal(1, 1, (west, width, 0, south, 0, depth)), low + rise / 2


def _shape(points: Floats) -> QgsGeometry:
    """A line, or a point."""
    single = len(points) == 1
    return QgsGeometry(
        QgsPoint(*points[0].tolist()) if single else QgsLineString(*points.T.tolist())
    )


def movable_file(path: str, kind: str) -> Movable:
    """A file on disk, of the kind that its name shows, or else of this kind."""
    kind = "drawing" if is_drawing(path) else "cloud" if is_cloud(path) else kind
    if kind == "cloud":
        read_header(path)
    elif kind == "drawing":
        check_drawing(path)
    return Movable(Path(path).stem.removesuffix(".copc"), kind, path=path)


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
    return Movable(layer.name(), "cloud", layer.id(), path) if is_cloud(path) else None

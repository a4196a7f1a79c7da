"""The layers and files that can be transformed, and their outlines at their new place."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from qgis.core import (
    QgsFeatureRequest,
    QgsGeometry,
    QgsLineString,
    QgsMapLayer,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ...core.parameters import Parameters
from ...core.route import Route, route_for
from ...formats.pointcloud.las import is_cloud, read_header
from ...formats.pointcloud.move import cloud_route
from ...layers.crs.systems import Crs, system_of
from ...layers.features import place_of
from ...layers.raster.files import open_raster
from ...layers.raster.grid import Grid
from ...layers.residuals.layer import map_positions
from ...layers.vector.move import FeatureMover

MOST_PREVIEWED = 2000  # features of a layer


@dataclass(frozen=True)
class Movable:
    """`kind` is "vector", "raster" or "cloud". A cloud need not be a layer of the project."""

    name: str
    kind: str
    layer_id: str = ""
    path: str = ""

    def crs(self) -> Crs:
        """Its layer's CRS; an invalid one for a cloud that is no layer."""
        layer = QgsProject.instance().mapLayer(self.layer_id)
        return Crs() if layer is None else layer.crs()

    def route(self, parameters: Parameters, inverse: bool) -> Route:
        """Its route, or the reason why it has none."""
        if self.kind == "cloud":
            return cloud_route(parameters, self.path, system_of(self.crs()), inverse)
        return route_for(parameters, system_of(self.crs()), inverse)

    def preview(self, route: Route) -> tuple[list[QgsGeometry], Crs]:
        """A vector layer's first features, or else the outline, moved; and their CRS."""
        target = route.parameters.target
        if self.kind == "vector":
            layer = QgsProject.instance().mapLayer(self.layer_id)
            features = layer.getFeatures(QgsFeatureRequest().setLimit(MOST_PREVIEWED))
            shapes = [
                f.geometry() for batch in FeatureMover(route).batches(features) for f in batch
            ]
        else:
            grid, height = self._extent(route)
            ring = np.array(
                [[0, 0], [grid.width, 0], [grid.width, grid.height], [0, grid.height], [0, 0]]
            )
            columns, rows = (np.interp(np.arange(65) / 16, range(5), axis) for axis in ring.T)
            shapes = [
                QgsGeometry(
                    QgsLineString(*route.apply(grid.points(columns, rows, height)).T.tolist())
                )
            ]
        shapes = [shape for shape in shapes if not shape.isEmpty()]
        for shape in shapes if target.holds_xyz or target.units.swap_xy else ():
            points = np.array([(v.x(), v.y(), v.z()) for v in shape.vertices()])
            for index, (x, y, _) in enumerate(map_positions(target, points)[0].tolist()):
                shape.moveVertex(x, y, index)
        return shapes, map_positions(target, np.empty((0, 3)))[1]

    def _extent(self, route: Route) -> tuple[Grid, float]:
        if self.kind == "raster":
            return open_raster(self.path)[1], route.height
        header = read_header(self.path)
        (west, south, low), (width, depth, rise) = header.mins, header.maxs - header.mins
        return Grid.from_gdal(1, 1, (west, width, 0, south, 0, depth)), low + rise / 2


def movable_file(path: str) -> Movable:
    """A point cloud on disk."""
    read_header(path)
    return Movable(Path(path).stem.removesuffix(".copc"), "cloud", path=path)


def movable_layer(layer: QgsMapLayer) -> Movable | None:
    """The layer, if it is of a kind that can be transformed."""
    if not layer.isValid() or not layer.isSpatial():
        return None
    if isinstance(layer, QgsVectorLayer):
        return Movable(layer.name(), "vector", layer.id())
    if isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal":
        return Movable(layer.name(), "raster", layer.id(), layer.source())
    path = place_of(layer).file or layer.source()
    return Movable(layer.name(), "cloud", layer.id(), path) if is_cloud(path) else None

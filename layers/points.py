"""Making point features from coordinates and columns."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsMemoryProviderUtils,
    QgsPoint,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..solver import DatumFitError
from ..solver.arrays import Floats
from ..solver.messages import say
from .crs.systems import Crs
from .crs.whole import give_crs
from .fields import make_field


@dataclass(frozen=True, eq=False)
class PointFeatures:
    """Points with their attributes, a list for each field."""

    fields: QgsFields
    kind: Any
    crs: Crs
    points: Floats
    columns: Mapping[str, list[Any]]

    def batches(self) -> Iterator[list[QgsFeature]]:
        """The features, a bounded number at a time."""
        rows = zip(self.points, zip(*self.columns.values()))
        while batch := [self._feature(*row) for row in islice(rows, 5000)]:
            yield batch

    def layer(self, name: str) -> QgsVectorLayer:
        """The features as a temporary layer."""
        layer = QgsMemoryProviderUtils.createMemoryLayer(name, self.fields, self.kind, self.crs)
        give_crs(layer, self.crs)
        for batch in self.batches():
            if not layer.dataProvider().addFeatures(batch)[0]:
                raise DatumFitError(
                    say("QGIS refused the points: {0}", layer.dataProvider().lastError())
                )
        layer.updateExtents()
        return layer

    def _feature(self, point: Floats, values: tuple[Any, ...]) -> QgsFeature:
        vertex = QgsPoint(float(point[0]), float(point[1]))
        if self.kind == QgsWkbTypes.Type.PointZ:
            vertex.addZValue(float(point[2]))
        feature = QgsFeature(self.fields)
        feature.setGeometry(QgsGeometry(vertex))
        feature.setAttributes(list(values))
        return feature


def point_features(
    points: Floats, crs: Crs, columns: Mapping[str, list[Any]], types: Mapping[str, type]
) -> PointFeatures:
    """The features have Z if any of the (n, 3) points does. A missing Z stays NaN."""
    fields = QgsFields()
    for name in columns:
        fields.append(make_field(name, types[name]))
    flat = np.isnan(points[:, 2]).all()
    kind = QgsWkbTypes.Type.Point if flat else QgsWkbTypes.Type.PointZ
    return PointFeatures(fields, kind, crs, points, columns)

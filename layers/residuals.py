"""The residual layer: one point a pair, at the target's position."""

from __future__ import annotations

from dataclasses import dataclass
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

from ..formats.residuals import TYPES, residual_table
from ..formats.solution import Solution
from ..solver import DatumFitError
from ..solver.arrays import Floats
from .crs import Crs, geocentric_to_geographic
from .fields import make_field
from .frames import crs_of
from .proj import run_pipeline
from .residual_style import style_residuals


@dataclass(frozen=True)
class ResidualFeatures:
    """What a residual layer is made of."""

    fields: QgsFields
    kind: Any
    crs: Crs
    features: list[QgsFeature]


def map_positions(solution: Solution) -> tuple[Floats, Crs]:
    """Where the pairs draw, and in which CRS. A map cannot draw geocentric points as they are."""
    side, points = solution.parameters.target, solution.control.target
    points, crs = points[:, [1, 0, 2]] if side.swap_xy else points, crs_of(side)
    if side.holds_xyz:
        pipeline, crs = geocentric_to_geographic(crs)
        points = run_pipeline(pipeline, points * side.xy_unit)
    return points, crs


def residual_features(solution: Solution) -> ResidualFeatures:
    """The residuals as features. The layer has Z if every target point does."""
    points, crs = map_positions(solution)
    flat = bool(np.isnan(points).any())
    kind = QgsWkbTypes.Type.Point if flat else QgsWkbTypes.Type.PointZ
    table = residual_table(solution)
    fields = QgsFields()
    for name in table:
        fields.append(make_field(name, TYPES[name]))
    features = []
    for point, values in zip(points[:, : 3 - flat].tolist(), zip(*table.values())):
        feature = QgsFeature(fields)
        feature.setGeometry(QgsGeometry(QgsPoint(*point)))
        feature.setAttributes(list(values))
        features.append(feature)
    return ResidualFeatures(fields, kind, crs, features)


def residual_layer(solution: Solution, name: str) -> QgsVectorLayer:
    """The residuals as a styled temporary layer."""
    made = residual_features(solution)
    layer = QgsMemoryProviderUtils.createMemoryLayer(name, made.fields, made.kind, made.crs)
    layer.setCrs(made.crs)
    if not layer.dataProvider().addFeatures(made.features)[0]:
        raise DatumFitError(f"QGIS refused the residuals: {layer.dataProvider().lastError()}")
    layer.updateExtents()
    style_residuals(layer)
    return layer

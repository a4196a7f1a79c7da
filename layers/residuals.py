"""The residual layer: one point a pair, at the target's position."""

from __future__ import annotations

from dataclasses import dataclass

from qgis.core import (
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsMemoryProviderUtils,
    QgsPoint,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..formats.residuals import residual_table
from ..formats.solution import Solution
from ..solver import DatumFitError
from .crs import Crs, geocentric_to_geographic
from .fields import make_field
from .frames import crs_of
from .proj import run_pipeline

POINT_Z = QgsWkbTypes.Type.PointZ


@dataclass(frozen=True)
class ResidualFeatures:
    """What a residual layer is made of."""

    fields: QgsFields
    crs: Crs
    features: list[QgsFeature]


def residual_features(solution: Solution) -> ResidualFeatures:
    """The residuals as features. A map cannot draw geocentric points, so those become degrees."""
    side, points = solution.parameters.target, solution.control.target
    crs = crs_of(side)
    if side.holds_xyz:
        pipeline, crs = geocentric_to_geographic(crs)
        points = run_pipeline(pipeline, points @ side.prescale.T)
    table = residual_table(solution)
    fields = QgsFields()
    for name in table:
        fields.append(make_field(name, str if name == "id" else float))
    features = []
    for point, values in zip(points.tolist(), zip(*table.values())):
        feature = QgsFeature(fields)
        feature.setGeometry(QgsGeometry(QgsPoint(*point)))
        feature.setAttributes(list(values))
        features.append(feature)
    return ResidualFeatures(fields, crs, features)


def residual_layer(solution: Solution, name: str) -> QgsVectorLayer:
    """The residuals as a temporary layer."""
    made = residual_features(solution)
    layer = QgsMemoryProviderUtils.createMemoryLayer(name, made.fields, POINT_Z, made.crs)
    layer.setCrs(made.crs)
    if not layer.dataProvider().addFeatures(made.features)[0]:
        raise DatumFitError(f"QGIS refused the residuals: {layer.dataProvider().lastError()}")
    layer.updateExtents()
    return layer

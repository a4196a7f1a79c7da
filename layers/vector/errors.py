"""Fields that give each feature's error, at its worst vertex."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from qgis.core import QgsFeature, QgsFields, QgsProcessingUtils

from ...core.control.precision import matrices
from ...core.fitting.prediction import Predictor
from ...solver.arrays import Floats, Indices
from ..control.precision import OwnPrecision
from ..fields import make_field

_KINDS = {"error_h": float, "error_v": float, "outside": bool}


def with_error_fields(fields: QgsFields, count: int) -> QgsFields:
    """The fields, and the first `count` of error_h, error_v and outside."""
    added = QgsFields()
    for name, kind in list(_KINDS.items())[:count]:
        added.append(make_field(name, kind))
    return QgsProcessingUtils.combineFields(fields, added)


def add_predicted(features: Sequence[QgsFeature], predictor: Predictor) -> None:
    """Append the transformation's two errors, and whether it is outside the control."""
    points, owners = _vertices(features)
    horizontal, vertical, outside = predictor.predict(points)
    flags = [
        None if value is None else bool(value) for value in _worst(outside * 1.0, owners, features)
    ]
    _append(
        features, _worst(horizontal, owners, features), _worst(vertical, owners, features), flags
    )


def add_carried(features: Sequence[QgsFeature], predictor: Predictor, own: OwnPrecision) -> None:
    """Append the two errors that the features will have once they are moved."""
    (points, owners), given = _vertices(features), own.read(features)
    sigma = np.zeros((len(features), 3)) if given.sigma is None else given.sigma
    errors = predictor.carry(points, matrices(sigma, given.correlation)[owners], given.axes)
    _append(features, *(_worst(error, owners, features) for error in errors))


def _vertices(features: Sequence[QgsFeature]) -> tuple[Floats, Indices]:
    """(n, 3), and the feature that each belongs to."""
    rows = [
        (vertex.x(), vertex.y(), vertex.z(), index)
        for index, geometry in enumerate(map(QgsFeature.geometry, features))
        if not geometry.isEmpty()
        for vertex in geometry.vertices()
    ]
    table = np.array(rows).reshape(-1, 4)
    return table[:, :3], table[:, 3].astype(np.intp)


def _worst(
    values: np.ndarray, owners: Indices, features: Sequence[QgsFeature]
) -> list[float | None]:
    worst = np.full(len(features), -np.inf)
    with np.errstate(invalid="ignore"):
        np.maximum.at(worst, owners, values)
    return [value if math.isfinite(value) else None for value in worst.tolist()]


def _append(features: Sequence[QgsFeature], *columns: Sequence[object]) -> None:
    for feature, values in zip(features, zip(*columns)):
        feature.setAttributes([*feature.attributes(), *values])

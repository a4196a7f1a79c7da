"""Small layers for tests."""

import csv
import math
from pathlib import Path

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsPoint,
    QgsVectorLayer,
)

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
_TYPES = {str: "string", int: "int8", float: "double"}


def point_layer(points, crs="", name="points", **columns):
    """A memory layer of 2D or 3D points (None for no geometry), with ids 1, 2, ... by default."""
    columns = {"id": [str(row + 1) for row in range(len(points))], **columns}
    columns = {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in columns.items()}
    kinds = {k: type(next((x for x in v if x is not None), "")) for k, v in columns.items()}
    fields = "&".join(f"field={key}:{_TYPES[kind]}" for key, kind in kinds.items())
    has_z = any(point is not None and len(point) == 3 for point in points)
    layer = QgsVectorLayer(f"Point{'Z' if has_z else ''}?{fields}", name, "memory")
    layer.setCrs(QgsCoordinateReferenceSystem(crs))
    features = []
    for point, values in zip(points, zip(*columns.values())):
        feature = QgsFeature(layer.fields())
        feature.setAttributes(list(values))
        if point is not None:
            vertex = QgsPoint(float(point[0]), float(point[1]))
            if has_z:
                vertex.addZValue(float(point[2]) if len(point) == 3 else math.nan)
            feature.setGeometry(QgsGeometry(vertex))
        features.append(feature)
    assert layer.dataProvider().addFeatures(features)[0]
    layer.updateExtents()
    return layer


def read_pairs(path):
    """The ids, source points and target points of an id,sx,sy,sz,tx,ty,tz file."""
    with open(path, newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    source, target = (
        np.array([[float(row[side + a]) for a in "xyz" if side + a in row] for row in rows])
        for side in "st"
    )
    return [row["id"] for row in rows], source, target


def vertices(layer):
    """Every vertex of a layer as (n, 3); Z is NaN in a 2D layer."""
    return np.array(
        [(v.x(), v.y(), v.z()) for f in layer.getFeatures() for v in f.geometry().vertices()]
    )


def dated(layer, epoch):
    """The layer, with this coordinate epoch."""
    crs = layer.crs()
    crs.setCoordinateEpoch(epoch)
    layer.setCrs(crs)
    return layer

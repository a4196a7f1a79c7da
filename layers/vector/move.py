"""Moving vector features along a route."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsGeometry, QgsWkbTypes

from ...core.mover import Mover
from ...solver.arrays import Floats, Indices
from .wkb import vertex_offsets

_BATCH_FEATURES = 2000
_BATCH_BYTES = 4_000_000


class FeatureMover(Mover):
    """Moves features in batches."""

    def output_type(self, input_type: Any) -> Any:
        """The geometry type of the moved features."""
        return QgsWkbTypes.addZ(input_type) if self.gains_z else input_type

    def batches(self, features: Iterable[QgsFeature]) -> Iterator[list[QgsFeature]]:
        """The moved features, a bounded number at a time."""
        batch: list[QgsFeature] = []
        blobs: list[bytes] = []
        size = 0
        for feature in features:
            geometry = feature.geometry()
            if self.gains_z and not geometry.isNull():
                geometry.get().addZValue(np.nan)
            batch.append(feature)
            blobs.append(b"" if geometry.isNull() else geometry.asWkb().data())
            size += len(blobs[-1])
            if len(batch) == _BATCH_FEATURES or size > _BATCH_BYTES:
                yield self._moved(batch, blobs)
                batch, blobs, size = [], [], 0
        if batch:
            yield self._moved(batch, blobs)

    def _moved(self, features: list[QgsFeature], blobs: list[bytes]) -> list[QgsFeature]:
        data = self.move_wkb(bytearray().join(blobs))[0]
        at = 0
        for feature, blob in zip(features, blobs):
            if blob:
                geometry = QgsGeometry()
                geometry.fromWkb(data[at : at + len(blob)])
                feature.setGeometry(geometry)
                at += len(blob)
        return features

    def move_wkb(self, data: bytearray) -> tuple[bytes, Indices, Floats]:
        """Move geometries laid end to end. Also gives each vertex's offset and its new place."""
        offsets, with_z = vertex_offsets(data)
        if not len(offsets):
            return bytes(data), offsets, np.empty((0, 3))
        # A float64 at every byte, since coordinates in WKB are not aligned.
        floats: Floats = np.ndarray(len(data) - 7, "<f8", data, strides=(1,))
        points = np.column_stack(
            [floats[offsets], floats[offsets + 8], np.full(len(offsets), np.nan)]
        )
        points[with_z, 2] = floats[offsets[with_z] + 16]
        real = ~np.isnan(points[:, :2]).all(axis=1)  # an empty point is NaN, NaN
        points, offsets = points[real], offsets[real]
        moved = self.move(points)
        floats[offsets], floats[offsets + 8] = moved[:, 0], moved[:, 1]
        keeps_z = ~np.isnan(moved[:, 2])
        floats[offsets[keeps_z] + 16] = moved[keeps_z, 2]
        return bytes(data), offsets, moved

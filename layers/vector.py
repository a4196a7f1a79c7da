"""Moving vector features along a route."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsGeometry, QgsWkbTypes

from ..solver import DatumFitError, FitWarning
from ..solver.arrays import Floats, Indices
from .route import Route
from .wkb import vertex_offsets

_BATCH_FEATURES = 2000
_BATCH_BYTES = 4_000_000


class FeatureMover:
    """Moves features in batches, and keeps the warnings that came up.

    A vertex without Z is taken to be at `height`, and stays without Z unless it is bound for a
    geocentric CRS, where X and Y alone are no place.
    """

    def __init__(self, route: Route, height: float | None = None) -> None:
        self._route = route
        self._height = route.height if height is None else height
        self.gains_z = route.parameters.target.holds_xyz
        self._without_z = 0
        self._far: FitWarning | None = None

    def output_type(self, input_type: Any) -> Any:
        """The geometry type of the moved features."""
        return QgsWkbTypes.addZ(input_type) if self.gains_z else input_type

    @property
    def warnings(self) -> list[FitWarning]:
        """What there is to say about the features moved so far."""
        found = [] if self._far is None else [self._far]
        if self._without_z:
            outcome = "gain Z, as the output is geocentric" if self.gains_z else "stay without Z"
            message = (
                f"{self._without_z} vertices have no Z. A height of {self._height:.4f} in the "
                f"layer's Z unit was assumed for them, and they {outcome}."
            )
            found.append(FitWarning("assumed-height", message))
        return found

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
        flat = np.isnan(points[:, 2])
        if flat.any() and self._route.parameters.source.holds_xyz:
            raise DatumFitError(
                "The layer has vertices without Z, and geocentric X and Y alone are no place. "
                "Give the layer its Z values, or its true CRS."
            )
        points[flat, 2] = self._height
        self._without_z += int(flat.sum())
        moved = self._route.apply(points)
        if self._far is None and len(points):
            outermost = np.concatenate([points.argmin(axis=0), points.argmax(axis=0)])
            self._far = self._route.far_warning(points[outermost])
        floats[offsets], floats[offsets + 8] = moved[:, 0], moved[:, 1]
        keeps_z = ~flat | self.gains_z
        floats[offsets[keeps_z] + 16] = moved[keeps_z, 2]
        return bytes(data), offsets, moved

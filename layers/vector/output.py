"""Where features are written."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsGeometry,
    QgsWkbTypes,
)
from qgis.PyQt import sip

from ...solver import DatumFitError
from ...solver.arrays import Floats
from ...solver.messages import say
from ..gdal_calls import failures
from .wkb import Shapes

Layout = tuple[QgsFields, Any, QgsCoordinateReferenceSystem]

REMEDY = say("Check the free space, and that the format suits the data, as GeoPackage does.")


class Output:
    """An open output. `id` is the value for the algorithm's results."""

    def __init__(self, sink: QgsFeatureSink, id_: str) -> None:
        self._sink = sink
        self.id = id_
        self.count = 0

    def add(self, features: Sequence[QgsFeature]) -> None:
        """Write features, or raise."""
        if not self._sink.addFeatures(features, QgsFeatureSink.Flag.FastInsert):
            raise self._failure()
        self.count += len(features)

    def flush(self) -> None:
        """Write what is still waiting, after the last `add`."""
        if not sip.isdeleted(self._sink) and not self._sink.flushBuffer():
            raise self._failure()

    def close(self) -> None:
        """Close the file or the connection."""
        if not sip.isdeleted(self._sink):
            sip.delete(self._sink)

    def _failure(self) -> DatumFitError:
        return DatumFitError(
            say(
                "Cannot write to {0}: {1}. A layer that mixes points, lines and polygons needs a "
                "GeoPackage. {2}",
                self.id,
                self._sink.lastError().rstrip(". "),
                REMEDY,
            )
        )


class Draft(Output):
    """An output on a draft `file`. After `close` it may be filled directly, and is then `copied`.

    `shapes` counts the geometries that are not empty, and `reshaped` those that QGIS gave or
    denied a Z or an M, to suit the layer's type. `conversion` leads to the only CRS that the format
    holds, and `extent` is that of what was written.
    """

    def __init__(
        self,
        sink: QgsFeatureSink,
        id_: str,
        file: Path,
        table: str,
        kind: Any,
        conversion: QgsCoordinateTransform | None = None,
    ) -> None:
        super().__init__(sink, id_)
        self.file, self.table, self.kind, self.conversion = file, table, kind, conversion
        self.extent = Extent()
        self.copied = False
        self.shapes = self.reshaped = 0
        self._dimensions = dimensions(kind)

    def add(self, features: Sequence[QgsFeature]) -> None:
        if self.conversion is not None:
            features = [self._converted(feature, self.conversion) for feature in features]
        self.extent.include(list(map(QgsFeature.geometry, features)))
        self.reshaped += sum(not shape.isNull() for shape in self._write(features).values())

    def finish(self, check: Callable[[], None]) -> None:
        """After `close`, complete the file. Most formats need nothing."""

    def _converted(self, feature: QgsFeature, conversion: QgsCoordinateTransform) -> QgsFeature:
        converted, geometry = QgsFeature(feature), feature.geometry()
        try:
            geometry.transform(conversion)
        except QgsCsException:
            raise DatumFitError(
                say(
                    "Cannot write {0}. This format holds only WGS 84 longitude and latitude. A "
                    "feature lies outside the reach of its CRS. Use GeoPackage.",
                    self.id,
                )
            ) from None
        converted.setGeometry(geometry)
        return converted

    def _write(self, features: Sequence[QgsFeature]) -> dict[int, QgsGeometry]:
        """Returns, by row, the geometries that are missing or differ from the layer in Z or M."""
        with failures(say("Cannot write {0}", self.id), REMEDY):  # or the input would be blamed
            super().add(features)
        geometries = list(map(QgsFeature.geometry, features))
        self.shapes += len(geometries) - sum(map(QgsGeometry.isEmpty, geometries))
        kinds = list(map(QgsGeometry.wkbType, geometries))
        odd = {kind for kind in set(kinds) if dimensions(kind) != self._dimensions}
        odd.add(QgsGeometry().wkbType())
        return {row: geometries[row] for row, kind in enumerate(kinds) if kind in odd}


class Extent:
    """The `corners` of the box around geometries, as rows of X and Y. They are NaN for none."""

    def __init__(self) -> None:
        self.corners: Floats = np.full((2, 2), np.nan)
        self.has_curves = False

    def include(self, geometries: Sequence[QgsGeometry]) -> None:
        """Widen the box to their vertices."""
        kinds = set(map(QgsGeometry.wkbType, geometries))
        self.has_curves |= any(map(QgsWkbTypes.isCurvedType, kinds))
        points = np.vstack([self.corners, vertices_of(geometries)[:, :2]])
        self.corners = np.array([np.fmin.reduce(points), np.fmax.reduce(points)])


def vertices_of(geometries: Sequence[QgsGeometry]) -> Floats:
    """Every vertex as (n, 3), with NaN for a Z that is missing."""
    return Shapes([geometry.asWkb().data() for geometry in geometries]).points


def dimensions(kind: Any) -> tuple[bool, bool]:
    """Whether a geometry type has Z, and M."""
    return QgsWkbTypes.hasZ(kind), QgsWkbTypes.hasM(kind)

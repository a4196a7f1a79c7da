"""Where features are written."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsGeometry,
    QgsWkbTypes,
)
from qgis.PyQt import sip

from ...solver import DatumFitError

Layout = tuple[QgsFields, Any, QgsCoordinateReferenceSystem]

REMEDY = "Check the free space, and that the format suits the data, as GeoPackage does."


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
            f"Cannot write to {self.id}: {self._sink.lastError().rstrip('. ')}. A layer that mixes "
            f"points, lines and polygons needs a GeoPackage. {REMEDY}"
        )


class Draft(Output):
    """An output on a draft `file`. After `close` it may be filled directly, and is then `copied`.

    `shapes` counts the geometries that are not empty, and `reshaped` those that QGIS gave or
    denied a Z or an M, to suit the layer's type.
    """

    def __init__(self, sink: QgsFeatureSink, id_: str, file: Path, table: str, kind: Any) -> None:
        super().__init__(sink, id_)
        self.file, self.table = file, table
        self.copied = False
        self.shapes = self.reshaped = 0
        self._dimensions = dimensions(kind)

    def add(self, features: Sequence[QgsFeature]) -> None:
        self.reshaped += sum(not shape.isNull() for shape in self._write(features).values())

    def finish(self, check: Callable[[], None]) -> None:
        """After `close`, complete the file. Most formats need nothing."""

    def _write(self, features: Sequence[QgsFeature]) -> dict[int, QgsGeometry]:
        """Returns, by row, the geometries that are missing or differ from the layer in Z or M."""
        super().add(features)
        geometries = list(map(QgsFeature.geometry, features))
        self.shapes += len(geometries) - sum(map(QgsGeometry.isEmpty, geometries))
        kinds = list(map(QgsGeometry.wkbType, geometries))
        odd = {kind for kind in set(kinds) if dimensions(kind) != self._dimensions}
        odd.add(QgsGeometry().wkbType())
        return {row: geometries[row] for row, kind in enumerate(kinds) if kind in odd}


def dimensions(kind: Any) -> tuple[bool, bool]:
    """Whether a geometry type has Z, and M."""
    return QgsWkbTypes.hasZ(kind), QgsWkbTypes.hasM(kind)

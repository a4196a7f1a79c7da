"""What SQLite and SpatiaLite files need beyond QGIS's writer."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from osgeo import gdal
from qgis.core import QgsFeature, QgsGeometry, QgsWkbTypes

from ...solver.messages import say
from ..gdal_calls import failures
from .output import REMEDY, Draft


class SqliteDraft(Draft):
    """QGIS writes an empty geometry for none, which comes back as a point at 0, 0."""

    def __init__(self, *draft: Any) -> None:
        super().__init__(*draft)
        self._blank: list[int] = []
        self._empty = f"{QgsWkbTypes.displayString(self.kind)} EMPTY"

    def add(self, features: Sequence[QgsFeature]) -> None:
        features = list(features)
        for row, feature in enumerate(features):
            if feature.geometry().isEmpty() and self.kind != QgsWkbTypes.Type.NoGeometry:
                self._blank.append(self.count + row + 1)
                features[row] = QgsFeature(feature)
                # QGIS's own has no Z, and SpatiaLite refuses that in a column with Z.
                features[row].setGeometry(QgsGeometry.fromWkt(self._empty))
        super().add(features)

    def finish(self, check: Callable[[], None]) -> None:
        """After `close`, clear those geometries. SpatiaLite's triggers need GDAL to run."""
        if not self._blank:
            return
        with failures(say("Cannot write {0}", self.id), REMEDY):
            data = gdal.OpenEx(str(self.file), gdal.OF_VECTOR | gdal.OF_UPDATE)
            layer = None if data is None else data.GetLayer(self.table or 0)
            if layer is None:
                raise RuntimeError(say("the table did not arrive"))
            try:
                layer.StartTransaction()
                for key in self._blank:
                    check()
                    if (feature := layer.GetFeature(key)) is not None:
                        feature.SetGeometry(None)
                        layer.SetFeature(feature)
                layer.CommitTransaction()
            finally:
                del layer, data  # which closes the file

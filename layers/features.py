"""Getting at a layer's features and its file."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureIterator,
    QgsFeatureRequest,
    QgsFeatureSource,
    QgsFeedback,
    QgsFields,
    QgsMapLayer,
    QgsProcessingFeatureSource,
    QgsProviderRegistry,
)

from ..solver import DatumFitError


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A vector layer as it stood. It is taken on the layer's thread, and any thread may read it.

    `features` has its own clone of the provider, and can be run through once.
    """

    name: str
    fields: QgsFields
    kind: Any
    crs: QgsCoordinateReferenceSystem
    count: int
    features: QgsFeatureIterator
    _source: QgsFeatureSource  # a selection's iterator points into it


def snapshot(source: QgsFeatureSource) -> Snapshot:
    """With every feature. Processing would skip or refuse those with an invalid geometry."""
    if isinstance(source, QgsProcessingFeatureSource):
        flag = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        features = source.getFeatures(QgsFeatureRequest(), flag)
    else:
        features = source.getFeatures()
    kind, crs, count = source.wkbType(), source.sourceCrs(), source.featureCount()
    return Snapshot(source.sourceName(), source.fields(), kind, crs, count, features, source)


def stop_if_cancelled(feedback: QgsFeedback | None) -> None:
    """Raise on a cancel, so that no draft is kept and no model goes on with half a result."""
    if feedback is not None and feedback.isCanceled():
        raise DatumFitError("Cancelled. Nothing was written.")


def progress_of(
    feedback: QgsFeedback, start: float = 0, end: float = 100
) -> Callable[[float], None]:
    """A function that shows the share done of a stage, and raises on a cancel."""

    def report(share: float) -> None:
        feedback.setProgress(start + (end - start) * min(share, 1))
        stop_if_cancelled(feedback)

    return report


class Place(NamedTuple):
    """The file behind a layer, and its table there. Either may be empty."""

    file: str
    table: str = ""


def place_of(layer: QgsMapLayer) -> Place:
    """Where a layer is stored."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return Place(parts.get("path") or "", parts.get("layerName") or "")

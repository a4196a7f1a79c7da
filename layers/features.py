"""Getting at a layer's features and its file."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import (
    QgsFeatureIterator,
    QgsFeatureRequest,
    QgsFeatureSource,
    QgsFeedback,
    QgsMapLayer,
    QgsProcessingFeatureSource,
    QgsProviderRegistry,
)

from ..solver import DatumFitError


def all_features(source: QgsFeatureSource) -> QgsFeatureIterator:
    """Every feature. Processing would skip or refuse those with an invalid geometry."""
    if isinstance(source, QgsProcessingFeatureSource):
        flag = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        return source.getFeatures(QgsFeatureRequest(), flag)
    return source.getFeatures()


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


def file_and_table(layer: QgsMapLayer) -> tuple[str, str]:
    """The file behind a layer, and its table there. Either may be empty."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return parts.get("path") or "", parts.get("layerName") or ""

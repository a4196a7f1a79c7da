"""Getting at a layer's features and its file."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataSourceUri,
    QgsFeatureIterator,
    QgsFeatureRequest,
    QgsFeatureSource,
    QgsFeedback,
    QgsFields,
    QgsMapLayer,
    QgsProcessingFeatureSource,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)
from qgis.PyQt import sip

from ..solver import DatumFitError
from ..solver.messages import say
from .crs.whole import whole_crs


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A vector layer as it stood. It is taken on the layer's thread, and any thread may read it.

    `features` has its own clone of the provider, and can be run through once; `look` opens
    another reader. `key` is the field that is its table's integer key, if it has one.
    """

    name: str
    fields: QgsFields
    kind: Any
    crs: QgsCoordinateReferenceSystem
    count: int
    place: Place
    key: str
    look: Callable[[], QgsFeatureIterator]

    @cached_property
    def features(self) -> QgsFeatureIterator:
        """Opened at first use: a file has four readers, and a fifth waits with its thread."""
        return self.look()

    def close(self) -> None:
        """Give the reader back."""
        if "features" in vars(self):
            self.features.close()


def snapshot(
    source: QgsFeatureSource, layer: QgsVectorLayer | None = None, value: object = None
) -> Snapshot:
    """With every feature. `value` is the input that Processing made the source from."""
    kind, count = source.wkbType(), source.featureCount()
    crs = source.sourceCrs() if layer is None else whole_crs(layer)
    place, key = (Place(""), "") if layer is None else (place_of(layer), _key_of(layer))
    name, fields = source.sourceName(), source.fields()
    return Snapshot(name, fields, kind, crs, count, place, key, _opener(source, layer, value))


def _opener(
    source: QgsFeatureSource, layer: QgsVectorLayer | None, value: object
) -> Callable[[], QgsFeatureIterator]:
    if not isinstance(source, QgsProcessingFeatureSource):
        return source.getFeatures
    request = QgsFeatureRequest()
    if layer is None or getattr(value, "selectedFeaturesOnly", False):
        # A selection has its own clone. Processing would skip or refuse invalid geometries.
        flag = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        return partial(source.getFeatures, request, flag)
    request.setLimit(getattr(value, "featureLimit", -1))
    if text := getattr(value, "filterExpression", ""):
        request.setFilterExpression(text)
    return partial(QgsVectorLayerFeatureSource(layer).getFeatures, request)


def _key_of(layer: QgsVectorLayer) -> str:
    keys = [layer.fields()[index] for index in layer.primaryKeyAttributes()]
    is_whole = len(keys) == 1 and keys[0].isNumeric() and "int" in keys[0].typeName().lower()
    return str(keys[0].name()) if is_whole else ""


@contextmanager
def bare_layer(uri: str, provider: str = "ogr") -> Iterator[QgsVectorLayer]:
    """A layer of one's own to look into, on any thread. Its file is closed after the block."""
    options = QgsVectorLayer.LayerOptions(False)  # no default style
    options.skipCrsValidation = True  # which would ask the main window
    layer = QgsVectorLayer(uri, "", provider, options)
    try:
        yield layer
    finally:
        close_readers(layer)
        sip.delete(layer)


def close_readers(layer: QgsMapLayer) -> None:
    """OGR's idle readers outlive their layer, in a pool that only the event loop empties."""
    if layer.providerType() == "ogr" and layer.isValid():
        layer.reload()


def stop_if_cancelled(feedback: QgsFeedback | None) -> None:
    """Raise on a cancel, so that no draft is kept and no model goes on with half a result."""
    if feedback is not None and feedback.isCanceled():
        raise DatumFitError(say("Cancelled. Nothing was written."))


def progress_of(
    feedback: QgsFeedback, start: float = 0, end: float = 100
) -> Callable[[float], None]:
    """A function that shows the share done of a stage, and raises on a cancel."""

    def report(share: float) -> None:
        feedback.setProgress(start + (end - start) * min(share, 1))
        stop_if_cancelled(feedback)

    return report


class Place(NamedTuple):
    """The file behind a layer, and its table there. Either may be empty.

    A PostGIS table has no file, and its name includes the server and the database.
    """

    file: str
    table: str = ""


def place_of(layer: QgsMapLayer) -> Place:
    """Where a layer is stored."""
    if layer.providerType() == "postgres":
        return postgis_place(QgsDataSourceUri(layer.source()))
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return Place(parts.get("path") or "", parts.get("layerName") or "")


def postgis_place(uri: QgsDataSourceUri) -> Place:
    """The place of a PostGIS table."""
    server = uri.service() or f"{uri.host()}:{uri.port() or 5432}"
    return Place(
        "",
        say("{0}.{1} in {2}/{3}", uri.schema() or "public", uri.table(), server, uri.database()),
    )

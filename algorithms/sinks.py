"""Feature outputs that appear whole or not at all.

Processing's own sink replaces the destination before the first feature is written. Here a file
is written as a draft, read back, and only then moved into place.
"""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt import sip

from ..formats.atomic import refuse_overwrite, staged
from ..formats.point_writers import inert
from ..layers.crs import same_crs
from ..layers.features import file_and_table, progress_of, stop_if_cancelled
from ..layers.geopackage import clear_geometries, geopackage_crs
from ..layers.points import PointFeatures
from ..layers.spatial_index import add_spatial_index
from ..solver import DatumFitError, FitWarning
from .base import GEOPACKAGE_TABLE, Algorithm, Values

Layout = tuple[QgsFields, Any, QgsCoordinateReferenceSystem]

_OTHER_PROVIDER = re.compile(r"\w{3,}:")
_STALE_SIDECARS = (".prj", ".qpj", ".qix", ".sbn", ".sbx")
_REMEDY = "Check the free space, and that the format suits the data, as GeoPackage does."


class Output:
    """An open output. `id` is the value for the algorithm's results.

    `geopackage` is the draft if it is one. After `close`, its `table` may be filled directly.
    """

    def __init__(
        self, sink: QgsFeatureSink, id_: str, draft: Path | None = None, table: str = ""
    ) -> None:
        self.geopackage = draft if draft and draft.suffix.lower() == ".gpkg" else None
        self.table = table
        self._sink = sink
        self.id = id_
        self.count = 0
        self.shapes = 0
        self._without_geometry: list[int] = []

    def close(self) -> None:
        """Close the file."""
        if not sip.isdeleted(self._sink):
            sip.delete(self._sink)

    def finish(self, check: Callable[[], None]) -> None:
        """After `close`, complete a GeoPackage. QGIS writes an empty geometry for none."""
        if self.geopackage:
            clear_geometries(self.geopackage, self.table, self._without_geometry)
            add_spatial_index(self.geopackage, self.table, check)

    def add(self, features: Sequence[QgsFeature]) -> None:
        """Write features, or raise."""
        if not self._sink.addFeatures(features, QgsFeatureSink.Flag.FastInsert):
            raise DatumFitError(f"Cannot write to {self.id}: {self._sink.lastError()} {_REMEDY}")
        numbered = enumerate(features, self.count + 1)
        self._without_geometry += [number for number, f in numbered if not f.hasGeometry()]
        self.count += len(features)
        self.shapes += sum(not feature.geometry().isEmpty() for feature in features)


def protect_inputs(
    algorithm: Algorithm,
    parameters: Values,
    context: QgsProcessingContext,
    path: str | Path,
    table: str = "",
) -> None:
    """Raise if writing the file, or that table of it, would replace one of the inputs."""
    for definition in algorithm.parameterDefinitions():
        name, value = definition.name(), parameters.get(definition.name())
        if definition.type() == "file":
            refuse_overwrite(path, algorithm.parameterAsFile(parameters, name, context))
        elif definition.type() == "source":
            if isinstance(value, QgsProcessingFeatureSourceDefinition):
                value = value.source
            layer = algorithm.parameterAsVectorLayer({name: value}, name, context)
            if layer is None:
                continue
            file, own_table = file_and_table(layer)
            if not table or (own_table or table).lower() == table.lower():
                refuse_overwrite(path, file)


@contextmanager
def feature_output(
    algorithm: Algorithm,
    parameters: Values,
    name: str,
    context: QgsProcessingContext,
    feedback: QgsProcessingFeedback,
    layout: Layout,
) -> Iterator[Output]:
    """Open the output `name`, with the fields, geometry type and CRS in `layout`.

    Nothing is kept if the block raises.
    """
    check = partial(stop_if_cancelled, feedback)
    pending = context.layersToLoadOnCompletion()
    destination = _destination(algorithm, parameters, name, context)
    table = GEOPACKAGE_TABLE.match(destination)
    try:
        if not destination or (not table and _OTHER_PROVIDER.match(destination)):
            context.setLayersToLoadOnCompletion(pending)
            yield from _provider_output(algorithm, parameters, name, context, layout)
            return
        path = Path(table[1] if table else destination.removeprefix("ogr:"))
        if not path.suffix:
            path = path.with_suffix(".gpkg")
        protect_inputs(algorithm, parameters, context, path, table[2] if table else "")
        id_ = f"{path}|layername={table[2]}" if table else str(path)
        with staged(path) as draft:
            writer = _writer(path, draft, table[2] if table else "", context, layout)
            output = Output(writer, id_, draft, table[2] if table else draft.stem)
            with closing(output):
                yield output
            if layout[1] != QgsWkbTypes.Type.NoGeometry:
                output.finish(check)
            uri = f"{draft}|layername={table[2]}" if table else str(draft)
            algorithm.warn(feedback, _read_back(uri, output, layout, check))
            check()
            if table and path.exists():
                _copy_database(draft, path)
                draft.unlink()
            elif draft.suffix.lower() == ".shp":
                for suffix in _STALE_SIDECARS:
                    path.with_suffix(suffix).unlink(missing_ok=True)
            else:  # SQLite would replay an earlier database's journal into the new one
                for suffix in ("-wal", "-shm"):
                    Path(f"{path}{suffix}").unlink(missing_ok=True)
        loading = context.layersToLoadOnCompletion()
        if destination in loading:
            loading[id_] = loading.pop(destination)
            context.setLayersToLoadOnCompletion(loading)
    except BaseException:
        context.setLayersToLoadOnCompletion(pending)
        raise


def write_points(
    algorithm: Algorithm,
    parameters: Values,
    name: str,
    context: QgsProcessingContext,
    feedback: QgsProcessingFeedback,
    made: PointFeatures,
    drafts: ExitStack,
) -> str:
    """Write the output `name`, which stays a draft until `drafts` closes, and return its id."""
    layout = (made.fields, made.kind, made.crs)
    output = drafts.enter_context(
        feature_output(algorithm, parameters, name, context, feedback, layout)
    )
    if output.id.lower().endswith(".csv"):
        columns = {
            field: [inert(value) if isinstance(value, str) else value for value in values]
            for field, values in made.columns.items()
        }
        made = replace(made, columns=columns)
    for batch in made.batches():
        output.add(batch)
        progress_of(feedback)(output.count / len(made.points))
    return output.id


def _destination(
    algorithm: Algorithm, parameters: Values, name: str, context: QgsProcessingContext
) -> str:
    """The destination's text, or nothing for a temporary layer."""
    value = parameters.get(name)
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        if value.useRemapping():
            raise DatumFitError(
                "DatumFit does not append to a layer, since a failed run could not be undone. "
                "Write to a new layer."
            )
        value = value.sink.valueAsString(context.expressionContext())[0]
    if value == "TEMPORARY_OUTPUT":
        return ""
    return str(algorithm.parameterAsOutputLayer(parameters, name, context))


def _provider_output(
    algorithm: Algorithm,
    parameters: Values,
    name: str,
    context: QgsProcessingContext,
    layout: Layout,
) -> Iterator[Output]:
    """A temporary layer or a database table, through Processing's own sink."""
    sink, id_ = algorithm.parameterAsSink(parameters, name, context, *layout)
    if sink is None:
        raise QgsProcessingException(algorithm.invalidSinkError(parameters, name))
    layer = context.temporaryLayerStore().mapLayer(id_)
    if layer is not None:
        layer.setCrs(layout[2])  # a temporary layer with no CRS would claim WGS 84
    yield Output(sink, id_)
    if not sink.flushBuffer():
        raise DatumFitError(f"Cannot write to {id_}: {sink.lastError()} {_REMEDY}")


def _writer(
    path: Path,
    draft: Path,
    table: str,
    context: QgsProcessingContext,
    layout: Layout,
) -> QgsVectorFileWriter:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix)
    options.fileEncoding = "UTF-8"
    options.layerName = table or (draft.stem if options.driverName == "GPKG" else "")
    if not options.driverName:
        raise DatumFitError(f"QGIS cannot write {path.suffix} files. Use .gpkg, for example.")
    options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(options.driverName)
    options.layerOptions = {
        "GPKG": ["SPATIAL_INDEX=NO"],
        "CSV": ["GEOMETRY=AS_WKT"],
        "GeoJSON": ["COORDINATE_PRECISION=15"],
    }.get(options.driverName, [])
    if options.driverName == "GPKG" and layout[0].lookupField("fid") >= 0:
        # A field called fid stays an attribute: its values need not be unique or whole.
        key = "fid_"
        while layout[0].lookupField(key) >= 0:
            key += "_"
        options.layerOptions = [*options.layerOptions, f"FID={key}"]
    if table and path.exists():
        _copy_database(path, draft)
        options.actionOnExistingFile = (
            QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
        )
    fields, kind, crs = layout
    if options.driverName == "GPKG":
        crs = geopackage_crs(crs)
    writer = QgsVectorFileWriter.create(
        str(draft), fields, kind, crs, context.transformContext(), options
    )
    if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
        raise DatumFitError(f"Cannot write {path}: {writer.errorMessage()} {_REMEDY}")
    return writer


def _copy_database(source: Path, target: Path) -> None:
    """Copy in one transaction, which is safe while QGIS has either file open."""
    try:
        with closing(sqlite3.connect(source)) as start, closing(sqlite3.connect(target)) as end:
            start.backup(end)
    except sqlite3.Error as error:
        raise DatumFitError(f"Cannot copy {source} to {target}: {error}. {_REMEDY}") from None


def _read_back(
    uri: str, output: Output, layout: Layout, check: Callable[[], None]
) -> list[FitWarning]:
    """Closing a file can fail without a word, so count what is in it, and see what it lost."""
    _, kind, crs = layout
    layer = QgsVectorLayer(uri, "draft", "ogr")
    count = shapes = 0
    try:
        if layer.isValid() and layer.storageType() == "GPKG":
            count, shapes = layer.featureCount(), output.shapes
        else:  # a header may count features that are not there
            for feature in layer.getFeatures():
                check()
                count += 1
                shapes += not feature.geometry().isEmpty()
        stored_kind, stored_crs = layer.wkbType(), layer.crs()
    finally:
        sip.delete(layer)
    if count != output.count:
        raise DatumFitError(
            f"Cannot write {output.id}: {count} of {output.count} features arrived. {_REMEDY}"
        )
    if shapes < output.shapes:
        raise DatumFitError(
            f"Cannot write {output.id}: its format lost {output.shapes - shapes} of "
            f"{output.shapes} geometries. Use GeoPackage."
        )
    tests = {"Z": QgsWkbTypes.hasZ, "M": QgsWkbTypes.hasM, "curves": QgsWkbTypes.isCurvedType}
    lost = [what for what, has in tests.items() if count and has(kind) and not has(stored_kind)]
    if not same_crs(stored_crs, crs):
        lost.append(f"the CRS (it reads back as {stored_crs.authid() or 'another or none'})")
    message = f"The format of {output.id} does not keep {' or '.join(lost)}. Use GeoPackage."
    return [FitWarning("lossy-format", message)] if lost else []

"""Writing features into a draft file, and checking that they arrived."""

from __future__ import annotations

import sqlite3
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsProcessingContext,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt import sip

from ...solver import DatumFitError, FitWarning
from ..crs.systems import same_crs
from .geopackage import clear_geometries, geopackage_crs
from .spatial_index import add_spatial_index

Layout = tuple[QgsFields, Any, QgsCoordinateReferenceSystem]

REMEDY = "Check the free space, and that the format suits the data, as GeoPackage does."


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
            raise DatumFitError(f"Cannot write to {self.id}: {self._sink.lastError()} {REMEDY}")
        numbered = enumerate(features, self.count + 1)
        self._without_geometry += [number for number, f in numbered if not f.hasGeometry()]
        self.count += len(features)
        self.shapes += sum(not feature.geometry().isEmpty() for feature in features)


def open_writer(
    path: Path,
    draft: Path,
    table: str,
    context: QgsProcessingContext,
    layout: Layout,
    check: Callable[[], None],
) -> QgsVectorFileWriter:
    """A writer on the draft of `path`. A `table` joins those that the file has."""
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
        copy_database(path, draft, check)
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
        raise DatumFitError(f"Cannot write {path}: {writer.errorMessage()} {REMEDY}")
    return writer


def copy_database(source: Path, target: Path, check: Callable[[], None]) -> None:
    """Copy in one transaction, which is safe while QGIS has either file open."""
    try:
        with closing(sqlite3.connect(source)) as start, closing(sqlite3.connect(target)) as end:
            start.backup(end, pages=5000, progress=lambda _, left, __: check() if left else None)
    except sqlite3.Error as error:
        raise DatumFitError(f"Cannot copy {source} to {target}: {error}. {REMEDY}") from None


def read_back(
    uri: str, output: Output, layout: Layout, check: Callable[[], None]
) -> list[FitWarning]:
    """Closing a file can fail without a word, so count what is in it, and see what it lost."""
    _, kind, crs = layout
    options = QgsVectorLayer.LayerOptions(False)  # no default style
    options.skipCrsValidation = True  # which would ask the main window, from this thread
    layer = QgsVectorLayer(uri, "draft", "ogr", options)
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
            f"Cannot write {output.id}: {count} of {output.count} features arrived. {REMEDY}"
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

"""Writing features into a draft file, and checking that they arrived."""

from __future__ import annotations

import sqlite3
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from qgis.core import QgsProcessingContext, QgsVectorFileWriter, QgsWkbTypes

from ...solver import DatumFitError, FitWarning
from ..crs.systems import same_crs
from ..features import Place, Snapshot, bare_layer
from .geopackage import GeoPackageDraft, geopackage_crs
from .output import REMEDY, Draft, Layout


def open_draft(
    place: Place,
    draft: Path,
    context: QgsProcessingContext,
    layout: Layout,
    origin: Snapshot | None,
    check: Callable[[], None],
) -> Draft:
    """An output on the draft of a file. A table joins those that the file has.

    A GeoPackage keeps the keys of `origin`, the layer that its features come from.
    """
    path, table = Path(place.file), place.table
    fields, kind, crs = layout
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix)
    is_geopackage = options.driverName == "GPKG"
    options.fileEncoding = "UTF-8"
    options.layerName = table or (draft.stem if is_geopackage else "")
    if not options.driverName:
        raise DatumFitError(f"QGIS cannot write {path.suffix} files. Use .gpkg, for example.")
    # Where the source has no key, a field called fid stays an attribute: it need not be unique.
    key = origin.key if origin and origin.key else "fid"
    while not (origin and origin.key) and fields.lookupField(key) >= 0:
        key += "_"
    options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(options.driverName)
    options.layerOptions = {
        "GPKG": ["SPATIAL_INDEX=NO", f"FID={key}"],
        "CSV": ["GEOMETRY=AS_WKT"],
        "GeoJSON": ["COORDINATE_PRECISION=15"],
    }.get(options.driverName, [])
    if table and path.exists():
        copy_database(path, draft, check)
        options.actionOnExistingFile = (
            QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
        )
    stored_crs = geopackage_crs(crs) if is_geopackage else crs
    writer = QgsVectorFileWriter.create(
        str(draft), fields, kind, stored_crs, context.transformContext(), options
    )
    if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
        raise DatumFitError(f"Cannot write {path}: {writer.errorMessage()} {REMEDY}")
    id_ = f"{path}|layername={table}" if table else str(path)
    made = (writer, id_, draft, table or draft.stem, kind)
    if not is_geopackage:
        return Draft(*made)
    return GeoPackageDraft(
        *made, key=fields.lookupField(key), origin=origin.place if origin else Place("")
    )


def copy_database(source: Path, target: Path, check: Callable[[], None]) -> None:
    """Copy in one transaction, which is safe while QGIS has either file open."""
    try:
        with closing(sqlite3.connect(source)) as start, closing(sqlite3.connect(target)) as end:
            start.backup(end, pages=5000, progress=lambda _, left, __: check() if left else None)
    except sqlite3.Error as error:
        raise DatumFitError(f"Cannot copy {source} to {target}: {error}. {REMEDY}") from None


def read_back(
    uri: str, output: Draft, layout: Layout, check: Callable[[], None]
) -> list[FitWarning]:
    """Closing a file can fail without a word, so count what is in it, and see what it lost."""
    _, kind, crs = layout
    count = shapes = 0
    with bare_layer(uri) as layer:
        if layer.isValid() and (output.copied or layer.storageType() == "GPKG"):
            count, shapes = layer.featureCount(), output.shapes
        else:  # a header may count features that are not there
            for feature in layer.getFeatures():
                check()
                count += 1
                shapes += not feature.geometry().isEmpty()
        stored_kind, stored_crs = layer.wkbType(), layer.crs()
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
    if output.reshaped and not lost:
        lost.append(f"which features have Z and M ({output.reshaped} differ from their layer)")
    if not same_crs(stored_crs, crs):
        lost.append(f"the CRS (it reads back as {stored_crs.authid() or 'another or none'})")
    message = f"The format of {output.id} does not keep {' or '.join(lost)}. Use GeoPackage."
    return [FitWarning("lossy-format", message)] if lost else []

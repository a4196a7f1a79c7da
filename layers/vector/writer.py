"""QGIS's writer for vector files, set to keep as much as each format can."""

from __future__ import annotations

import glob
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from qgis.core import QgsCoordinateTransformContext, QgsVectorFileWriter
from qgis.PyQt import sip

from ...solver import DatumFitError
from ...solver.messages import say
from .output import Layout

_FILE_OPTIONS = {
    "GPX": ["GPX_USE_EXTENSIONS=YES"],
    "KML": ["AltitudeMode=clampToGround"],  # QGIS would call Z a height above the ground
}
LAYER_OPTIONS = {
    "GPKG": ["SPATIAL_INDEX=NO"],
    "CSV": ["GEOMETRY=AS_WKT"],
    "GeoJSON": ["COORDINATE_PRECISION=15"],
    "GeoJSONSeq": ["COORDINATE_PRECISION=15"],
    "SQLite": ["LAUNDER=NO"],
    "SpatiaLite": ["LAUNDER=NO"],
}


class Format(NamedTuple):
    """QGIS's name for a driver, and GDAL's options for a new layer in it."""

    driver: str
    options: Sequence[str] = ()
    encoding: str = "UTF-8"


def format_of(path: Path) -> Format:
    """The format that a file's extension stands for."""
    driver = QgsVectorFileWriter.driverForExtension(path.suffix)
    if not driver:
        raise DatumFitError(
            say(
                "Cannot write {0}. DatumFit writes no format that ends in {1}. Use GeoPackage.",
                path,
                path.suffix,
            )
        )
    return Format(driver)


def create_writer(
    file: Path, table: str, format_: Format, layout: Layout, context: QgsCoordinateTransformContext
) -> QgsVectorFileWriter:
    """A writer for a new file, or for a table in one that exists. It raises OSError."""
    driver = format_.driver
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName, options.fileEncoding = driver, table, format_.encoding
    usual = QgsVectorFileWriter.defaultDatasetOptions(driver)
    options.datasourceOptions = _FILE_OPTIONS.get(driver, usual)
    options.layerOptions = [*LAYER_OPTIONS.get(driver, ()), *format_.options]
    if file.exists():
        options.actionOnExistingFile = (
            QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
        )
    writer = QgsVectorFileWriter.create(str(file), *layout, context, options)
    if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
        said = " ".join(writer.errorMessage().split())
        sip.delete(writer)  # now: a driver that closes after its folder has gone can crash
        raise OSError(said.rstrip("."))
    return writer


def restore_name(file: Path) -> None:
    """QGIS knows one extension for each driver, and writes a.json as a.json.geojson."""
    written = list(file.parent.glob(f"{glob.escape(file.name)}.*"))
    if len(written) == 1 and not file.exists():
        written[0].rename(file)

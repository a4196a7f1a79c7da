"""What GeoPackages need beyond QGIS's writer."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from qgis.core import QgsProject, QgsVectorFileWriter, QgsVectorLayer

from ...formats.atomic import staged
from ...solver import DatumFitError
from ..crs.systems import Crs
from .sqlite import spatial_columns, sql, transaction

_UNDEFINED_CARTESIAN = 'LOCAL_CS["Undefined Cartesian SRS",UNIT["metre",1]]'


def geopackage_crs(crs: Crs) -> Crs:
    """With no CRS the file would say "undefined geographic", and QGIS draw metres as degrees."""
    return crs if crs.isValid() else Crs.fromWkt(_UNDEFINED_CARTESIAN)


def clear_geometries(path: Path, table: str, features: Sequence[int]) -> None:
    """Set these features' geometries to NULL, in a table that has no index yet."""
    with transaction(path) as database:
        key, geometry, _ = spatial_columns(database, table)
        update = sql("UPDATE {} SET {} = NULL WHERE {} = ?", table, geometry, key)
        database.executemany(update, zip(features))


def save_layers(layers: Sequence[QgsVectorLayer], path: str) -> list[QgsVectorLayer]:
    """Write a table for each layer, and return the layers on those tables."""
    if os.path.lexists(path):
        raise DatumFitError(f"{path} exists already. Choose a new name.")
    writer, context = QgsVectorFileWriter, QgsProject.instance().transformContext()
    with staged(path) as draft:
        for index, layer in enumerate(layers):
            options = writer.SaveVectorOptions()
            options.driverName, options.layerName = "GPKG", f"points_{index + 1}"
            if index:
                options.actionOnExistingFile = writer.ActionOnExistingFile.CreateOrOverwriteLayer
            layer.setCrs(geopackage_crs(layer.crs()))
            status, said, *_ = writer.writeAsVectorFormatV3(layer, str(draft), context, options)
            if status != writer.WriterError.NoError:
                raise OSError(said)
    return [
        QgsVectorLayer(f"{path}|layername=points_{index + 1}", layer.name())
        for index, layer in enumerate(layers)
    ]

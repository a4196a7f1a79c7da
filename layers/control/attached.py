"""Opened points kept inside the project, so that they are saved and sent with it."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

from qgis.core import QgsProject, QgsVectorFileWriter, QgsVectorLayer

from ...solver import DatumFitError
from ..features import place_of

# No GeoPackage: QGIS keeps edits to one in a second file, which the project would not take along.
_NAME = "datumfit_points.sqlite"
_ORIGIN, _STATE = "datumfit/origin", "datumfit/origin_state"


def attached(layer: QgsVectorLayer, project: QgsProject) -> QgsVectorLayer:
    """A copy of the layer in one of the project's attached files. It needs no plugin to open."""
    writer, path = QgsVectorFileWriter, project.createAttachedFile(_NAME)
    options = writer.SaveVectorOptions()
    options.driverName, options.layerName = "SQLite", "points"
    status, said, *_ = writer.writeAsVectorFormatV3(
        layer, path, project.transformContext(), options
    )
    if status != writer.WriterError.NoError:
        project.removeAttachedFile(path)
        raise DatumFitError(f"The project cannot hold the points: {said}. Save them as a file.")
    opening = QgsVectorLayer.LayerOptions()
    opening.skipCrsValidation = True
    copy = QgsVectorLayer(path, layer.name(), "ogr", opening)
    copy.setCrs(layer.crs())
    return copy


def drop_unused(project: QgsProject) -> None:
    """Take the points of removed layers out of the project."""
    used = {Path(place_of(layer).file).name for layer in project.mapLayers().values()}
    for path in project.attachedFiles():
        if path.endswith(_NAME) and Path(path).name not in used:
            project.removeAttachedFile(path)


def note_origin(layer: QgsVectorLayer, path: str) -> None:
    """Remember the file that the layer's points were read from."""
    layer.setCustomProperty(_ORIGIN, path)
    layer.setCustomProperty(_STATE, _state(path))


def origin_of(layer: QgsVectorLayer) -> str:
    """That file while it is unchanged, or else the layer's own. Empty if there is none."""
    path = layer.customProperty(_ORIGIN, "")
    state = layer.customProperty(_STATE, "")
    return str(path if state and state == _state(path) else place_of(layer).file)


def _state(path: str) -> str:
    with suppress(OSError):
        status = os.stat(path)
        return f"{status.st_size} {status.st_mtime_ns}"
    return ""

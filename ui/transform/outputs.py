"""Where a transformed layer or file goes, and how it comes onto the map."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.core import (
    QgsMapLayer,
    QgsPointCloudLayer,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ...i18n import tr
from ...layers.crs.systems import Crs
from .movable import Movable
from .styles import copy_style


def destination(data: Movable, folder: str) -> str:
    """A new file, so that nothing is replaced. With no folder, it is temporary."""
    suffixes = {"vector": ".gpkg", "raster": ".tif", "drawing": ".dxf"}
    suffix = suffixes.get(data.kind) or Path(data.path).suffix
    stem = re.sub(r"[^\w-]+", "_", data.name)[:80].strip("_") + "_transformed"
    if not folder:
        is_vector = data.kind == "vector"
        return "memory:" if is_vector else QgsProcessingUtils.generateTempFilename(stem + suffix)
    path, number = Path(folder, stem + suffix), 1
    while path.exists():
        number += 1
        path = Path(folder, f"{stem}_{number}{suffix}")
    return str(path)


def load(
    data: Movable, output: str, context: QgsProcessingContext, crs: Crs, temporary: bool
) -> str:
    """Add the output to the project, and say what became of it. A drawing is given this CRS."""
    name, said = tr("{0} (transformed)", data.name), tr("Saved {0}", output)
    is_layer = data.kind in ("vector", "raster") or output.lower().endswith((".las", ".laz"))
    if not is_layer:  # the file is the result, and a layer at most a view of it
        if data.kind == "drawing":
            _show_drawing(output, name, crs)
        if not temporary:
            return said
        return tr(
            "Saved {0}, which is deleted when QGIS closes. Choose a folder to keep it.", output
        )
    layer: QgsMapLayer = context.takeResultLayer(output)
    if layer is None:
        kinds = {"vector": QgsVectorLayer, "raster": QgsRasterLayer}
        layer = (
            kinds[data.kind](output)
            if data.kind in kinds
            else QgsPointCloudLayer(output, name, "pdal")
        )
    if not layer.isValid():
        return tr("Saved {0}, which this QGIS cannot show.", output)
    layer.setName(name)
    original = data.layer
    if original is not None:
        copy_style(original, layer)
    QgsProject.instance().addMapLayer(layer)
    return tr("Added as a temporary layer.") if temporary else said


def _show_drawing(path: str, name: str, crs: Crs) -> None:
    """QGIS shows a DXF as one layer for each kind of geometry."""
    options = QgsVectorLayer.LayerOptions()
    options.skipCrsValidation = True
    for geometry, label in (
        ("Polygon", tr("areas")),
        ("LineString", tr("lines")),
        ("Point", tr("points")),
    ):
        layer = QgsVectorLayer(
            f"{path}|geometrytype={geometry}", f"{name}, {label}", "ogr", options
        )
        if layer.isValid() and any(True for _ in layer.getFeatures()):
            layer.setCrs(crs)
            QgsProject.instance().addMapLayer(layer)

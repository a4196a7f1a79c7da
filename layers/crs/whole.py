"""A layer's CRS with its vertical part, which older QGIS drops and newer QGIS keeps apart."""

from __future__ import annotations

from contextlib import suppress

from osgeo import gdal
from qgis.core import QgsMapLayer, QgsProviderRegistry, QgsVectorLayer

from ...core.crs.restated import same_plan
from ..gdal_calls import quiet
from .systems import CompoundCrs, Crs, from_wkt, system_of

_PROPERTY = "datumfit/crs"
# These can state a vertical CRS, and open without being read through.
_STORAGES = ("GPKG", "ESRI Shapefile", "FlatGeobuf", "SQLite", "OpenFileGDB")


def whole_crs(layer: QgsMapLayer) -> Crs:
    """What QGIS cannot hold comes from the layer's file, unless it was given another CRS."""
    crs = whole = layer.crs()
    if hasattr(layer, "crs3D"):  # from QGIS 3.38
        if layer.verticalCrs().isValid() and layer.crs3D().isValid():
            whole = layer.crs3D()
    elif len((system := system_of(crs)).axes) == 2:
        own = from_wkt(layer.customProperty(_PROPERTY, "") or _compound_in_file(layer))
        if isinstance(own, CompoundCrs) and same_plan(own.system, system):
            whole = own
    whole.setCoordinateEpoch(crs.coordinateEpoch())
    return whole


def give_crs(layer: QgsMapLayer, crs: Crs) -> None:
    """Set the CRS of a layer that has no file, so that `whole_crs` finds all of it."""
    layer.setCrs(crs)
    if isinstance(crs, CompoundCrs):
        layer.setCustomProperty(_PROPERTY, crs.system.wkt)


def _compound_in_file(layer: QgsMapLayer) -> str:
    is_file = isinstance(layer, QgsVectorLayer) and layer.providerType() == "ogr"
    if not (is_file and layer.isValid() and layer.storageType() in _STORAGES):
        return ""
    parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    path = "".join(parts.get(name) or "" for name in ("vsiPrefix", "path", "vsiSuffix"))
    with quiet(), suppress(RuntimeError):
        data = gdal.OpenEx(path, gdal.OF_VECTOR)
        name = parts.get("layerName") or parts.get("layerId") or 0
        table = None if data is None else data.GetLayer(name)
        reference = None if table is None else table.GetSpatialRef()
        if reference is not None and reference.IsCompound():
            return str(reference.ExportToWkt(["FORMAT=WKT2_2019"]))
    return ""

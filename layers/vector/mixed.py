"""Layers that hold points, lines and polygons together, as a drawing does."""

from __future__ import annotations

from qgis.core import Qgis, QgsProviderRegistry, QgsVectorLayer, QgsWkbTypes

from ..features import place_of


def whole_file(layer: QgsVectorLayer | None) -> str:
    """The address of a file's layer; empty for another, or for one kind of geometry from it."""
    if layer is None or layer.providerType() != "ogr" or "|geometrytype=" in layer.source():
        return ""
    place = place_of(layer)
    return f"{place.file}|layername={place.table}" if place.table else place.file


def mixes_kinds(address: str) -> bool:
    """Whether it has several kinds of geometry. Only a layer that declares none is read through."""
    provider = QgsProviderRegistry.instance().providerMetadata("ogr")
    found = provider.querySublayers(address, Qgis.SublayerQueryFlag.ResolveGeometryType)
    first = (part for part in found if part.layerNumber() == found[0].layerNumber())
    kinds = {QgsWkbTypes.geometryType(part.wkbType()) for part in first}
    return len(kinds - {QgsWkbTypes.geometryType(QgsWkbTypes.Type.NoGeometry)}) > 1

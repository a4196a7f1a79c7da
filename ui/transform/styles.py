"""Giving a transformed layer its original's look."""

from __future__ import annotations

from qgis.core import QgsMapLayer, QgsReadWriteContext, QgsVectorLayer
from qgis.PyQt.QtXml import QDomDocument


def copy_style(original: QgsMapLayer, layer: QgsMapLayer) -> None:
    """Symbols, labels, forms and aliases. Virtual fields are real ones in the copy already."""
    kinds = QgsMapLayer.StyleCategory
    wanted = kinds.Symbology | kinds.Symbology3D | kinds.Labeling | kinds.Diagrams
    wanted |= kinds.Rendering | kinds.MapTips | kinds.Forms
    style = QDomDocument()
    original.exportNamedStyle(style, QgsReadWriteContext(), wanted)
    layer.importNamedStyle(style, wanted)
    if isinstance(layer, QgsVectorLayer):
        for field in original.fields():
            layer.setFieldAlias(layer.fields().lookupField(field.name()), field.alias())

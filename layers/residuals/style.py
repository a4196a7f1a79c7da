"""How a residual layer looks."""

from __future__ import annotations

import math

from qgis.core import (
    QgsArrowSymbolLayer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsSingleSymbolRenderer,
    QgsSymbolLayer,
    QgsVectorFieldSymbolLayer,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

from ...core.fitting.residuals import ALIASES
from ..fields import is_blank

_LONGEST = 20.0  # millimetres on the screen


def style_residuals(layer: QgsVectorLayer) -> None:
    """Give a residual layer arrows, labels and aliases. An outlier is a red diamond."""
    names = layer.fields().names()
    for index, name in enumerate(names):
        layer.setFieldAlias(index, ALIASES.get(name, ""))
    east, north = ("de", "dn") if "de" in names else ("dx", "dy")
    lengths = (math.hypot(f[east], f[north]) for f in layer.getFeatures() if not is_blank(f[east]))
    longest = max([1e-4, *lengths])

    arrow = QgsArrowSymbolLayer()
    arrow.setIsCurved(False)
    arrow.setArrowStartWidth(0.3)
    arrow.setArrowWidth(0.3)
    arrow.setHeadLength(2)
    arrow.setHeadThickness(0.8)
    arrow.setColor(QColor("#222"))
    vector = QgsVectorFieldSymbolLayer()
    vector.setXAttribute(east)
    vector.setYAttribute(north)
    vector.setScale(_LONGEST / longest)
    # setSubSymbol leaves Python owning what C++ deletes too, which crashes QGIS 3.22.
    vector.subSymbol().changeSymbolLayer(0, arrow)

    symbol = QgsMarkerSymbol.createSimple({"color": "#3b8ed8", "size": "2.4"})
    for key, expression in (
        (QgsSymbolLayer.Property.PropertyName, "if(outlier, 'diamond', 'circle')"),
        (QgsSymbolLayer.Property.PropertySize, "if(outlier, 4.5, 2.4)"),
        (
            QgsSymbolLayer.Property.PropertyFillColor,
            "if(outlier, '#d00', if(used, '#3b8ed8', 'white'))",
        ),
    ):
        symbol.symbolLayer(0).setDataDefinedProperty(key, QgsProperty.fromExpression(expression))
    symbol.insertSymbolLayer(0, vector)
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))

    labels = QgsPalLayerSettings()
    labels.fieldName = "concat(id, '\\n' || format_number(d3d, 3) || ' m')"
    labels.isExpression = True
    labels.dist = 2
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)
    layer.triggerRepaint()

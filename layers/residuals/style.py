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
from ...formats.report.terms import Terms
from ..fields import is_blank

_LONGEST = 20.0  # millimetres on the screen


def style_residuals(layer: QgsVectorLayer, terms: Terms | None = None) -> None:
    """Give a residual layer arrows, labels and aliases. An outlier is a red diamond.

    The labels are in `terms`; the fields stay in metres.
    """
    terms = terms or Terms()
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
    length = f"format_number(d3d / {terms.unit!r}, {terms.decimals}) || ' {terms.symbol}'"
    labels.fieldName = f"concat(id, '\\n' || {length})"
    labels.isExpression = True
    labels.dist = 2
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)
    layer.triggerRepaint()

"""The fields by which a layer's style rotates and places its symbols, labels and diagrams."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np
from qgis.core import (
    QgsCallout,
    QgsDiagramLayerSettings,
    QgsExpressionContext,
    QgsFeature,
    QgsFields,
    QgsMapLayer,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRenderContext,
    QgsSymbolLayer,
    QgsUnitTypes,
    QgsVectorLayer,
)
from qgis.PyQt.QtXml import QDomDocument

from ..features import bare_layer
from .cells import number_in
from .directions import ANGLE_UNITS, Angle

_PROBES = np.array([0.25, 0.5, 1.5, 3.0, 100.0, 250.0])


@dataclass
class Styled:
    """By index: the fields with `angles`, the pairs with `positions`, and the `obscure` ones.

    The style makes an angle or a position from those, in a way that cannot be followed.
    """

    fields: QgsFields
    angles: dict[int, Angle] = field(default_factory=dict)
    positions: set[tuple[int, int]] = field(default_factory=set)
    obscure: set[int] = field(default_factory=set)

    def add_angle(self, rule: QgsProperty, degrees: float = 1.0) -> None:
        """Take in a clockwise rotation, in a unit of so many degrees."""
        index, slope, zero = self._line(rule, degrees)
        size = next((s for s in ANGLE_UNITS.values() if np.isclose(abs(slope), s, 1e-4)), 0)
        angle = Angle(float(np.copysign(size, slope)), zero)
        if not size or self.angles.setdefault(index, angle).degrees != angle.degrees:
            self.obscure |= self._used(rule)

    def add_position(self, rules: Any, x_key: Any, y_key: Any) -> None:
        """Take in the place that two of a collection of rules give."""
        pair = rules.property(x_key), rules.property(y_key)
        (x, x_slope, _), (y, y_slope, _) = map(self._line, pair)
        if x != y and np.allclose([x_slope, y_slope], 1):
            self.positions.add((x, y))
        else:
            self.obscure |= self._used(pair[0]) | self._used(pair[1])

    def add_point(self, rule: QgsProperty) -> None:
        """Take in a place that is given as a geometry."""
        self.obscure |= self._used(rule)

    def settle(self) -> None:
        """A field that is used in two ways cannot suit both, and is obscure."""
        roles = Counter([*chain.from_iterable(self.positions), *self.angles])
        torn = {pair for pair in self.positions if max(map(roles.__getitem__, pair)) > 1}
        self.positions -= torn
        self.obscure.update(*torn)
        self.angles = {i: angle for i, angle in self.angles.items() if i not in self.obscure}

    def _used(self, rule: QgsProperty) -> set[int]:
        context = QgsExpressionContext()
        context.setFields(self.fields)
        names = rule.referencedFields(context, True) if rule.isActive() else ()
        return set(map(self.fields.lookupField, names)) - {-1}

    def _line(self, rule: QgsProperty, factor: float = 1.0) -> tuple[int, float, float]:
        """The one field that a rule is linear in, the slope and the value at 0; or a slope of 0.

        Trying the rule serves any expression, such as `360 - "angle"` or `degrees("angle")`.
        """
        used = self._used(rule)
        if len(used) != 1:
            return -1, 0.0, 0.0
        index, found = used.pop(), []
        context, feature = QgsExpressionContext(), QgsFeature(self.fields)
        context.setFields(self.fields)
        for probe in _PROBES.tolist():
            feature.setAttribute(index, probe)
            context.setFeature(feature)
            found.append(factor * number_in(rule.value(context)[0]))
        slope = (found[1] - found[0]) / float(_PROBES[1] - _PROBES[0])
        zero = found[0] - slope * float(_PROBES[0])
        if not np.isfinite(found).all():
            return -1, 0.0, 0.0
        misses = (zero + slope * _PROBES - found + 180) % 360 - 180
        return (index, slope, zero) if np.abs(misses).max() < 1e-3 else (-1, 0.0, 0.0)


def styled_fields(
    fields: QgsFields, layer: QgsVectorLayer | None, stored: Iterable[str] = ()
) -> Styled:
    """What a layer's styles make of these fields, and those `stored` with it as QML."""
    styled, texts, kinds = Styled(fields), list(stored), QgsMapLayer.StyleCategory
    if layer is not None:
        _add_style(styled, layer)
        styles = layer.styleManager()
        others = (name for name in styles.styles() if name != styles.currentStyle())
        texts[:0] = (styles.style(name).xmlData() for name in others)
    for document in (each for text in texts for each in _documents(text)):
        with bare_layer("Point", "memory") as blank:
            blank.importNamedStyle(document, kinds.Symbology | kinds.Labeling | kinds.Diagrams)
            _add_style(styled, blank)
    styled.settle()
    return styled


def _documents(text: str) -> Iterator[QDomDocument]:
    """A style, and the other named ones that it holds, each fit for a layer of any kind."""
    whole = QDomDocument()
    whole.setContent(text)
    roots = whole.elementsByTagName("qgis")
    for index in range(roots.count()):
        document = QDomDocument()
        root = document.appendChild(document.importNode(roots.at(index), True))
        root.removeChild(root.firstChildElement("layerGeometryType"))
        yield document


def _add_style(styled: Styled, layer: QgsVectorLayer) -> None:
    renderer, labeling = layer.renderer(), layer.labeling()
    while renderer is not None:
        for symbol in renderer.symbols(QgsRenderContext()):
            for rule in _rotations(symbol):
                styled.add_angle(rule)
        renderer = renderer.embeddedRenderer()
    for name in () if labeling is None else labeling.subProviders():
        _add_labels(styled, labeling.settings(name))
    if (diagrams := layer.diagramLayerSettings()) is not None:
        keys = QgsDiagramLayerSettings.Property
        styled.add_position(diagrams.dataDefinedProperties(), keys.PositionX, keys.PositionY)


def _rotations(symbol: Any) -> Iterator[QgsProperty]:
    """Those against the map. A marker that follows a line turns with the line already."""
    keys = QgsSymbolLayer.Property
    key = keys.Angle if hasattr(keys, "Angle") else keys.PropertyAngle
    for part in () if symbol is None else symbol.symbolLayers():
        yield part.dataDefinedProperties().property(key)
        if not (hasattr(part, "rotateSymbols") and part.rotateSymbols()):
            yield from _rotations(part.subSymbol())


def _add_labels(styled: Styled, settings: QgsPalLayerSettings) -> None:
    rules, keys = settings.dataDefinedProperties(), QgsPalLayerSettings.Property
    degree = QgsUnitTypes.AngleUnit.AngleDegrees
    degrees = QgsUnitTypes.fromUnitToUnitFactor(settings.rotationUnit(), degree)
    styled.add_angle(rules.property(keys.LabelRotation), degrees)
    styled.add_position(rules, keys.PositionX, keys.PositionY)
    if hasattr(keys, "PositionPoint"):
        styled.add_point(rules.property(keys.PositionPoint))
    if (callout := settings.callout()) is not None:
        rules, ends = callout.dataDefinedProperties(), QgsCallout.Property
        styled.add_position(rules, ends.OriginX, ends.OriginY)
        styled.add_position(rules, ends.DestinationX, ends.DestinationY)

"""The fields of a layer that hold coordinates, which would be stale once it has moved."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsFeatureRequest, QgsFields, QgsVectorLayer
from qgis.PyQt.QtCore import QUrl, QUrlQuery

from ...formats.numbers import Notation, find_notation, is_number, parse_number
from ...formats.pointfile.columns import read_header
from ...formats.pointfile.degrees import is_angle, parse_angle
from ...solver import DatumFitError
from ...solver.arrays import Floats
from ...solver.messages import joined, say
from ..fields import is_blank, make_field

_SURE_HEIGHTS = ("z", "elevation", "orthometric", "ellipsoidal")  # meanings in words.ini
_OR_A_FLOOR = ("level", "rl")
_SAMPLE = 200  # features that are compared with their fields


@dataclass(eq=False)
class CoordinateFields:
    """`axes` has the index among `fields` for each axis (0, 1, 2) that has a field."""

    fields: QgsFields
    axes: dict[int, int]
    doubts: list[str] = field(default_factory=list)
    _notation: Notation | None = None

    def describe(self) -> str:
        """Which field holds which axis."""
        pairs = sorted(self.axes.items())
        return joined(
            ", ",
            (say("{0} in {1}", "XYZ"[axis], self.fields[index].name()) for axis, index in pairs),
        )

    def moved(self) -> QgsFields:
        """The output's fields. An old type, width or precision could round the new coordinates."""
        fields = QgsFields()
        for index, old in enumerate(self.fields):
            fields.append(make_field(old.name(), float) if index in self.axes.values() else old)
        return fields

    def read(self, features: Sequence[QgsFeature], in_degrees: bool) -> Floats:
        """(n, 3), with NaN where a field or a value is missing."""
        columns = {axis: [f[index] for f in features] for axis, index in self.axes.items()}
        texts = (cell for cells in columns.values() for cell in cells if isinstance(cell, str))
        self._notation = self._notation or find_notation(texts)
        stated = np.full((len(features), 3), np.nan)
        for axis, cells in columns.items():
            for row, cell in enumerate(cells):
                try:
                    stated[row, axis] = self._number(cell, "xy"[axis:][:1] * in_degrees)
                except DatumFitError as error:
                    name = self.fields[self.axes[axis]].name()
                    raise DatumFitError(
                        say("In the field {0} of feature {1}, {2}", name, features[row].id(), error)
                    ) from None
        return stated

    def write(self, features: Sequence[QgsFeature], points: Floats) -> None:
        """Set the fields to these coordinates, and to NULL for NaN."""
        for axis, index in self.axes.items():
            for feature, value in zip(features, points[:, axis].tolist()):
                feature.setAttribute(index, None if math.isnan(value) else value)

    def _number(self, cell: Any, angle: str) -> float:
        if isinstance(cell, float) and not math.isinf(cell):
            return cell
        if is_blank(cell):
            return math.nan
        if angle and is_angle(str(cell)):
            return parse_angle(str(cell), angle)
        return parse_number(str(cell), self._notation)


def coordinate_fields(
    fields: QgsFields, names: Sequence[str], layer: QgsVectorLayer | None
) -> CoordinateFields:
    """The fields with these names for X, Y and Z. A text layer's own fill in for blank names."""
    chosen = CoordinateFields(fields, {})
    for axis, name in enumerate(names):
        if name:
            chosen.axes[axis] = fields.lookupField(name)
            if chosen.axes[axis] < 0:
                raise DatumFitError(
                    say(
                        "The layer has no field {0}. Choose one of {1}.",
                        name,
                        joined(", ", fields.names()),
                    )
                )
    if layer is not None and (
        layer.providerType() == "delimitedtext" or layer.storageType() == "CSV"
    ):
        _find(chosen, layer)
    if (0 in chosen.axes) != (1 in chosen.axes):
        raise DatumFitError(say("X and Y move together. Choose a field for both, or for neither."))
    if len(set(chosen.axes.values())) < len(chosen.axes):
        raise DatumFitError(
            say("One field cannot hold two axes: {0}. Choose again.", chosen.describe())
        )
    return chosen


def _find(chosen: CoordinateFields, layer: QgsVectorLayer) -> None:
    """Add the fields that a text layer makes its points from, or that repeat them."""
    query = QUrlQuery(QUrl.fromEncoded(layer.source().encode()))
    decoded = QUrl.ComponentFormattingOption.FullyDecoded
    fields = chosen.fields
    repeating = _repeating(layer)
    found = {}
    for axis, letter in enumerate("xyz"):
        named = fields.lookupField(query.queryItemValue(f"{letter}Field", decoded))
        if named >= 0 or len(repeating[axis]) == 1:
            found[axis] = named if named >= 0 else repeating[axis][0]
    if 0 not in found or 1 not in found or found[0] == found[1]:
        return
    heights = {
        index: name
        for index, name in enumerate(fields.names())
        if _may_be_height(name) and index not in (found[0], found[1])
    }
    sure = [index for index, name in heights.items() if _is_height(name)]
    if len(sure) == 1:
        found.setdefault(2, sure[0])
    chosen.axes = {**found, **chosen.axes}
    chosen.doubts += [
        say(
            "The field {0} was left as it is. If it holds the points' heights, choose it as the Z "
            "field.",
            name,
        )
        for index, name in heights.items()
        if 2 not in chosen.axes and index not in chosen.axes.values()
    ]


def _may_be_height(name: str) -> bool:
    header = read_header(name)
    return header.role == "z" and not header.foreign


def _is_height(name: str) -> bool:
    """A bare "height" may be a tree's."""
    says_so = not read_header(name).meanings.isdisjoint(_SURE_HEIGHTS)
    return says_so and name.strip().lower() not in _OR_A_FLOOR


def _repeating(layer: QgsVectorLayer) -> list[list[int]]:
    """For each axis, the fields that equal it in the layer's first points."""
    sample = layer.getFeatures(QgsFeatureRequest().setLimit(_SAMPLE))
    rows = [f for f in sample if f.hasGeometry() and f.geometry().constGet().nCoordinates() == 1]
    vertices = (feature.geometry().vertexAt(0) for feature in rows)
    points = np.array([(v.x(), v.y(), v.z()) for v in vertices]).reshape(-1, 3)
    found: list[list[int]] = [[], [], []]
    for index in range(layer.fields().count()):
        try:
            cells = [str(feature[index]) for feature in rows]
            values = [parse_number(cell) if is_number(cell) else math.nan for cell in cells]
        except DatumFitError:
            continue
        for axis, coordinates in enumerate(points.T):
            # Zeros throughout stand for no coordinate, and may be any field's.
            is_given = np.nan_to_num(coordinates).any()
            if is_given and np.allclose(values, coordinates, 1e-13, 0, equal_nan=True):
                found[axis].append(index)
    return found

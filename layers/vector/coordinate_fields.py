"""The fields that hold coordinates or directions, which are stale once their layer has moved."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsField, QgsFields, QgsVectorLayer
from qgis.PyQt.QtCore import QUrl, QUrlQuery

from ...formats.numbers import Notation, find_notation, parse_number
from ...formats.pointfile.degrees import is_angle, parse_angle
from ...solver import DatumFitError
from ...solver.arrays import Floats
from ...solver.messages import joined, say
from ..fields import is_blank, make_field
from .account import UNIT_FIELDS
from .directions import Angle
from .repeats import Likeness, Look, is_height, likeness, look_into, may_be_height
from .styled import Styled, styled_fields


@dataclass(eq=False)
class CoordinateFields:
    """Fields go by their index among `fields`.

    `axes` has the one for each axis (0, 1, 2) that is known to have one, and `alike` those that
    were found by their values or names. `positions` are pairs with the X and Y of a label, and
    `angles` hold directions. The style uses the `obscure` ones in a way that cannot be followed.
    """

    fields: QgsFields
    axes: dict[int, int]
    alike: Likeness = field(default_factory=Likeness)
    positions: list[tuple[int, int]] = field(default_factory=list)
    angles: dict[int, Angle] = field(default_factory=dict)
    obscure: set[int] = field(default_factory=set)
    _notation: Notation | None = None

    @property
    def coordinates(self) -> set[int]:
        """The fields that get new coordinates."""
        labels = (index for pair in self.positions for index in pair)
        return {*self.axes.values(), *self.alike.repeats, *labels}

    @property
    def changing(self) -> set[int]:
        """The fields that get new coordinates or directions."""
        return {*self.coordinates, *self.angles}

    @property
    def rewrites(self) -> bool:
        """Whether any field must change."""
        return bool(self.changing or set(UNIT_FIELDS) & set(self.fields.names()))

    def find(self, styled: Styled, look: Look, in_degrees: bool, keys: Iterable[int] = ()) -> None:
        """Add what a layer shows. The user's word counts first, then its style, then its values."""
        named = {*self.axes.values(), *self.angles, *keys}
        self.positions = sorted(pair for pair in styled.positions if named.isdisjoint(pair))
        taken = named | self.coordinates
        self.angles.update({i: angle for i, angle in styled.angles.items() if i not in taken})
        self.alike = likeness(self.fields, look, in_degrees, taken | set(self.angles))
        self.obscure = styled.obscure
        self.settle()

    def settle(self) -> None:
        """Drop the doubts about fields that change."""
        self.obscure = self.obscure - self.changing
        for doubted in (self.alike.places, self.alike.heights, self.alike.angles):
            doubted -= self.changing | self.obscure

    def describe(self) -> str:
        """Which field holds what."""
        names = self.fields.names()
        repeats = ((repeat.axis, index) for index, repeat in self.alike.repeats.items())
        axes = sorted([*self.axes.items(), *repeats])
        parts = [say("{0} in {1}", "XYZ"[axis], names[index]) for axis, index in axes]
        parts += [say("a position in {0} and {1}", names[x], names[y]) for x, y in self.positions]
        parts += [say("a direction in {0}", names[index]) for index in self.angles]
        return joined(", ", parts)

    def moved(self) -> QgsFields:
        """The output's fields. An old type, width or precision could round the new values."""
        fields, changing = QgsFields(), self.changing
        for index, old in enumerate(self.fields):
            is_number = old.isNumeric() or index in self.axes.values()
            fields.append(_widened(old, float if is_number else str) if index in changing else old)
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
    fields: QgsFields,
    names: Sequence[str],
    layer: QgsVectorLayer | None,
    angles: Mapping[str, Angle] | None = None,
    styles: Sequence[str] = (),
) -> CoordinateFields:
    """The fields with these `names` for X, Y and Z, these `angles`, and all that the layer shows.

    A name may be blank. `styles` are further ones than the layer has loaded, as QML.
    Call it on the layer's thread.
    """
    axes = {axis: _index(fields, name) for axis, name in enumerate(names) if name}
    chosen = CoordinateFields(fields, axes)
    chosen.angles = {_index(fields, name): angle for name, angle in (angles or {}).items()}
    if layer is not None and layer.isSpatial():
        styled, keys = styled_fields(fields, layer, styles), set(layer.primaryKeyAttributes())
        chosen.find(styled, partial(look_into, layer), layer.crs().isGeographic(), keys)
        if layer.providerType() == "delimitedtext" or layer.storageType() == "CSV":
            _add_own(chosen, layer)
            chosen.settle()
    if (0 in chosen.axes) != (1 in chosen.axes):
        raise DatumFitError(say("X and Y move together. Choose a field for both, or for neither."))
    if len({*chosen.axes.values(), *chosen.angles}) < len(chosen.axes) + len(chosen.angles):
        raise DatumFitError(
            say(
                "One field cannot hold two axes, or an axis and a direction: {0}. Choose again.",
                chosen.describe(),
            )
        )
    return chosen


def _index(fields: QgsFields, name: str) -> int:
    index = int(fields.lookupField(name))
    if index < 0:
        offered = joined(", ", fields.names())
        raise DatumFitError(say("The layer has no field {0}. Choose one of {1}.", name, offered))
    return index


def _widened(old: QgsField, kind: type) -> QgsField:
    new = make_field(old.name(), kind)
    new.setAlias(old.alias())
    new.setComment(old.comment())
    return new


def _add_own(chosen: CoordinateFields, layer: QgsVectorLayer) -> None:
    """A text layer is a list of points, so its fields are the coordinates and no mere copy."""
    query = QUrlQuery(QUrl.fromEncoded(layer.source().encode()))
    decoded = QUrl.ComponentFormattingOption.FullyDecoded
    fields, alike, found = chosen.fields, chosen.alike, {}
    for axis, letter in enumerate("xyz"):
        named = fields.lookupField(query.queryItemValue(f"{letter}Field", decoded))
        repeating = [index for index, repeat in alike.repeats.items() if repeat.axis == axis]
        if axis in chosen.axes or named >= 0 or repeating:
            found[axis] = chosen.axes.get(axis, named if named >= 0 else [*repeating, -1][0])
    if 0 not in found or 1 not in found or found[0] == found[1]:
        return
    names = {i: name for i, name in enumerate(fields.names()) if i not in (found[0], found[1])}
    sure = [index for index, name in names.items() if is_height(name)]
    if len(sure) == 1:
        found.setdefault(2, sure[0])
    if 2 not in found:
        alike.heights |= {index for index, name in names.items() if may_be_height(name)}
    chosen.axes = found
    alike.repeats = {i: r for i, r in alike.repeats.items() if i not in found.values()}
    chosen.positions = [pair for pair in chosen.positions if set(pair).isdisjoint(found.values())]

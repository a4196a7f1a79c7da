"""Reading control points from a layer."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qgis.core import (
    QgsExpression,
    QgsExpressionContext,
    QgsFeature,
    QgsFeatureRequest,
    QgsFeedback,
    QgsWkbTypes,
)

from ...core.control.pointset import PointSet
from ...core.control.precision import Axes
from ...core.control.repeats import averaged
from ...formats.numbers import find_notation, parse_number
from ...formats.pointfile.columns import LENGTHS, read_header
from ...formats.pointfile.covariances import with_covariance
from ...formats.pointfile.degrees import is_angle, parse_angle
from ...solver import DatumFitError, FitWarning, Role, Use
from ...solver.errors import name_some
from ...solver.messages import say, sentences
from ..crs.systems import system_of
from ..features import Snapshot, stop_if_cancelled
from ..fields import is_blank
from ..vector.account import stated_units
from .precision import covariance_fields


@dataclass(frozen=True)
class PointFields:
    """Where a layer keeps its values. `id`, `x`, `y` and `z` are fields, and the rest expressions.

    Without `x` and `y`, or without `z`, the geometry gives them, and without `id` a point is named
    by its feature's number. `sigma` serves every axis that has none of its own.
    `covariance` has the names of six fields, or of three with correlations, parted by semicolons;
    their names say their axes unless `covariance_axes` does.
    """

    id: str = ""
    z: str = ""
    weight: str = ""
    sigma: str = ""
    sigma_y: str = ""
    sigma_z: str = ""
    role: str = ""
    use: str = ""
    x: str = ""
    y: str = ""
    covariance: str = ""
    covariance_axes: str = ""


def _left_out(code: str, layer: str, ids: list[str]) -> FitWarning:
    """The warning for points that lack something."""
    values = layer, name_some(ids)
    messages = {
        "missing-id": say("These points of {0} have no id and are left out: {1}.", *values),
        "missing-geometry": say(
            "These points of {0} have no geometry and are left out: {1}.", *values
        ),
        "missing-weight": say(
            "These points of {0} have no weight or standard deviation and are left out: {1}.",
            *values,
        ),
    }
    return FitWarning(code, messages[code], tuple(ids))


def read_layer(
    source: Snapshot,
    fields: PointFields,
    context: QgsExpressionContext,
    feedback: QgsFeedback | None = None,
) -> PointSet:
    """A layer's points, with repeats averaged. Any that lack something are named and left out."""
    name = source.name
    _check_layer(source, fields)
    texts = [
        fields.weight,
        fields.sigma,
        fields.sigma_y or fields.sigma,
        fields.sigma_z or fields.sigma,
    ]
    if not fields.sigma and any(texts[2:]):
        raise DatumFitError(
            say(
                "{0} has a standard deviation for some axes only. Give the horizontal one too.",
                name,
            )
        )
    amounts = [_expression(text, source, context) for text in texts]
    terms = covariance_fields(source.fields.names(), fields.covariance, name)
    role, use = (_expression(text, source, context) for text in (fields.role, fields.use))
    everything = []
    for feature in source.features:
        stop_if_cancelled(feedback)
        everything.append(feature)
    cells = _Cells(source, everything, fields)
    ids, features, rows, roles, uses = [], [], [], [], []
    lacking: dict[str, list[str]] = defaultdict(list)
    for feature in everything:
        stop_if_cancelled(feedback)
        id_ = id_text(feature[fields.id]) if fields.id else f"#{feature.id()}"
        if not id_:
            lacking["missing-id"].append(say("feature {0}", feature.id()))
            continue
        context.setFeature(feature)
        try:
            row = cells.position(feature)
            row += [
                1.0 if amount is None else cells.amount(_value(amount, context))
                for amount in amounts
            ]
            row += [cells.amount(feature[field]) for field in terms.values()]
            marks = _mark(role, context, Role), _mark(use, context, Use)
        except DatumFitError as error:
            raise DatumFitError(say("Point {0} of {1}: {2}", id_, name, error)) from None
        if math.isnan(row[0] + row[1]):
            lacking["missing-geometry"].append(id_)
        elif math.isnan(sum(row[3:])):
            lacking["missing-weight"].append(id_)
        else:
            ids.append(id_)
            features.append(feature.id())
            rows.append(row)
            roles.append(marks[0])
            uses.append(marks[1])
    warnings = tuple(_left_out(code, name, found) for code, found in lacking.items())
    if not rows:
        reasons = sentences(*(warning.message for warning in warnings))
        raise DatumFitError(
            sentences(
                say("{0} has no usable points.", name),
                reasons or say("It is empty, or nothing is selected."),
                say("Check the layer, its selection and the chosen fields."),
            )
        )
    values = np.array(rows)
    weights = None if amounts[0] is None else values[:, 3]
    sigma = None if amounts[1] is None else values[:, 4:7]
    skipped = [id_ for found in lacking.values() for id_ in found]
    xy_unit, z_unit = _units(source, fields)
    points = PointSet(
        name,
        ids,
        values[:, :3],
        weights,
        skipped,
        warnings,
        sigma,
        None if role is None else roles,
        None if use is None else uses,
        features,
        crs="" if fields.x else system_of(source.crs).wkt,
        xy_unit=xy_unit,
        z_unit=z_unit,
        in_degrees=cells.in_degrees,
    )
    points = with_covariance(points, dict(zip(terms, values[:, 7:].T)))
    if terms and fields.covariance_axes:
        points = replace(points, axes=Axes(fields.covariance_axes))
    return averaged(points)


def _units(source: Snapshot, fields: PointFields) -> tuple[float | None, float | None]:
    """Those that an import has recorded, or else that the names of the coordinates' fields give."""
    recorded, names = stated_units(source), source.fields.names()
    headers = [read_header(name) for name in names]
    # A text layer keeps the columns that its points are made from.
    plan = [h for n, h in zip(names, headers) if n == fields.x or (not fields.x and h.role == "x")]
    heights = [
        h for n, h in zip(names, headers) if n == fields.z or (not fields.z and h.role == "z")
    ]
    is_text = source.place.file.lower().endswith((".csv", ".txt", ".tsv"))
    named = [
        LENGTHS.get(found[0].unit) if len(found) == 1 and (field or is_text) else None
        for found, field in ((plan, fields.x), (heights, fields.z))
    ]
    has_crs = bool(system_of(source.crs).wkt) and not fields.x
    return None if has_crs else recorded[0] or named[0], recorded[1] or named[1]


def _check_layer(source: Snapshot, fields: PointFields) -> None:
    name = source.name
    for field in filter(None, (fields.id, fields.x, fields.y, fields.z)):
        if source.fields.lookupField(field) < 0:
            known = name_some(source.fields.names())
            raise DatumFitError(
                say("{0} has no field {1!r}. Choose one of: {2}.", name, field, known)
            )
    is_point = QgsWkbTypes.geometryType(source.kind) == QgsWkbTypes.GeometryType.PointGeometry
    if bool(fields.x) != bool(fields.y) or not (is_point or fields.x):
        raise DatumFitError(
            say(
                "{0} is not a point layer, or has just one coordinate field chosen. Choose a "
                "layer of control points, or the fields that hold X and Y.",
                name,
            )
        )


def _expression(text: str, source: Snapshot, context: QgsExpressionContext) -> QgsExpression | None:
    if not text.strip():
        return None
    # A field's own name is that field, also where it reads like a sum or a number.
    is_field = text in source.fields.names()
    expression = QgsExpression(QgsExpression.quotedColumnRef(text) if is_field else text)
    context.setFields(source.fields)
    problem = expression.parserErrorString().strip() if expression.hasParserError() else ""
    for column in expression.referencedColumns() - {QgsFeatureRequest.ALL_ATTRIBUTES}:
        if source.fields.lookupField(column) < 0:
            problem = say("there is no field {0!r}", column)
    if problem:
        raise DatumFitError(
            say(
                "The expression {0!r} cannot be used on {1}: {2}. Correct it.",
                text,
                source.name,
                problem,
            )
        )
    expression.prepare(context)
    return expression


def id_text(value: Any) -> str:
    """An id as text, so that the number 7, 7.0 and the text '7' are one id; empty for none."""
    if is_blank(value):
        return ""
    return (
        str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()
    )


class _Cells:
    """Reads a layer's numbers. Those in text fields follow the rules for point files."""

    def __init__(self, source: Snapshot, features: list[QgsFeature], fields: PointFields) -> None:
        self._fields = fields
        named = {fields.x, fields.y, fields.z, fields.weight, fields.sigma}
        texts = [f.name() for f in source.fields if f.name() in named and not f.isNumeric()]
        rows = [{n: str(f[n]) for n in texts} for f in (features if texts else ())]
        self._notation = find_notation(cell for row in rows for cell in row.values())
        self.in_degrees = 2 * sum(is_angle(row.get(fields.x, "")) for row in rows) > len(rows)

    def position(self, feature: QgsFeature) -> list[float]:
        """X, Y and Z; NaN where missing."""
        fields, geometry = self._fields, feature.geometry()
        count = 0 if geometry.isEmpty() else geometry.constGet().nCoordinates()
        if count > 1 and not fields.x:
            raise DatumFitError(
                say("it has {0} parts. Give each control point one position.", count)
            )
        point = geometry.vertexAt(0)
        position = [point.x(), point.y(), point.z()] if count else [math.nan] * 3
        for axis, name in enumerate((fields.x, fields.y, fields.z)):
            if name:
                position[axis] = self._number(feature[name], "XYZ"[axis])
        return position

    def amount(self, value: Any) -> float:
        """A weight or a standard deviation; NaN where missing."""
        return self._number(value, say("weight or standard deviation"))

    def _number(self, value: Any, what: str) -> float:
        if is_blank(value):
            return math.nan
        if isinstance(value, (int, float)) and math.isfinite(value):
            return float(value)
        try:
            if what in ("X", "Y") and self.in_degrees and is_angle(str(value)):
                return parse_angle(str(value), what.lower())
            return parse_number(str(value), self._notation)
        except DatumFitError as error:
            raise DatumFitError(say("in its {0}, {1}", what, error)) from None


def _value(expression: QgsExpression, context: QgsExpressionContext) -> Any:
    value = expression.evaluate(context)
    if expression.hasEvalError():
        raise DatumFitError(
            say(
                "{0!r} fails: {1}. Correct it.",
                expression.expression(),
                expression.evalErrorString(),
            )
        )
    return value


def _mark(expression: QgsExpression | None, context: QgsExpressionContext, kind: Any) -> Any:
    """A role or a use; the first of its kind by default."""
    value = None if expression is None else _value(expression, context)
    return next(iter(kind)) if is_blank(value) else kind(str(value).strip().lower())

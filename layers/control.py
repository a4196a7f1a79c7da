"""Reading control points from a layer."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import (
    QgsExpression,
    QgsExpressionContext,
    QgsFeature,
    QgsFeatureRequest,
    QgsFeatureSource,
    QgsFeedback,
    QgsWkbTypes,
)

from ..formats.numbers import parse_number
from ..formats.pointset import PointSet
from ..solver import DatumFitError, FitWarning, Role, Use
from ..solver.errors import name_some
from .features import all_features, stop_if_cancelled
from .fields import is_blank


@dataclass(frozen=True)
class PointFields:
    """Where a layer keeps its values. `id` and `z` are fields, and the rest expressions.

    Without `z`, the geometry gives Z. `sigma` serves every axis that has none of its own.
    """

    id: str
    z: str = ""
    weight: str = ""
    sigma: str = ""
    sigma_y: str = ""
    sigma_z: str = ""
    role: str = ""
    use: str = ""


_LACKS = {
    "missing-id": "id",
    "missing-geometry": "geometry",
    "missing-weight": "weight or standard deviation",
}


def read_layer(
    source: QgsFeatureSource,
    fields: PointFields,
    context: QgsExpressionContext,
    feedback: QgsFeedback | None = None,
) -> PointSet:
    """A layer's points. Those that lack something are left out and named in a warning."""
    name = source.sourceName()
    _check_layer(source, fields)
    texts = [
        fields.weight,
        fields.sigma,
        fields.sigma_y or fields.sigma,
        fields.sigma_z or fields.sigma,
    ]
    if not fields.sigma and any(texts[2:]):
        raise DatumFitError(
            f"{name} has a standard deviation for some axes only. Give the horizontal one too."
        )
    amounts = [_expression(text, source, context) for text in texts]
    role, use = (_expression(text, source, context) for text in (fields.role, fields.use))
    ids, rows, roles, uses = [], [], [], []
    lacking: dict[str, list[str]] = defaultdict(list)
    for feature in all_features(source):
        stop_if_cancelled(feedback)
        if is_blank(feature[fields.id]):
            lacking["missing-id"].append(f"feature {feature.id()}")
            continue
        id_ = _id_text(feature[fields.id])
        context.setFeature(feature)
        try:
            row = _position(feature, fields.z)
            row += [
                _number(_value(amount, context, 1), "weight or standard deviation")
                for amount in amounts
            ]
            marks = Role(_word(role, context) or "control"), Use(_word(use, context) or "full")
        except DatumFitError as error:
            raise DatumFitError(f"Point {id_} of {name}: {error}") from None
        if math.isnan(row[0] + row[1]):
            lacking["missing-geometry"].append(id_)
        elif math.isnan(sum(row[3:])):
            lacking["missing-weight"].append(id_)
        else:
            ids.append(id_)
            rows.append(row)
            roles.append(marks[0])
            uses.append(marks[1])
    warnings = tuple(
        FitWarning(
            code,
            f"These points of {name} have no {_LACKS[code]} and are left out: {name_some(found)}.",
            tuple(found),
        )
        for code, found in lacking.items()
    )
    if not rows:
        reasons = " ".join(warning.message for warning in warnings)
        raise DatumFitError(
            f"{name} has no usable points. {reasons or 'It is empty, or nothing is selected.'} "
            "Check the layer, its selection and the chosen fields."
        )
    values = np.array(rows)
    weights = None if amounts[0] is None else values[:, 3]
    sigma = None if amounts[1] is None else values[:, 4:]
    skipped = [id_ for found in lacking.values() for id_ in found]
    return PointSet(
        name,
        ids,
        values[:, :3],
        weights,
        skipped,
        warnings,
        sigma,
        None if role is None else roles,
        None if use is None else uses,
    )


def _check_layer(source: QgsFeatureSource, fields: PointFields) -> None:
    name = source.sourceName()
    for field in (fields.id, fields.z or fields.id):
        if source.fields().lookupField(field) < 0:
            known = name_some(source.fields().names())
            raise DatumFitError(f"{name} has no field {field!r}. Choose one of: {known}.")
    if QgsWkbTypes.geometryType(source.wkbType()) != QgsWkbTypes.GeometryType.PointGeometry:
        raise DatumFitError(f"{name} is not a point layer. Choose a layer of control points.")


def _expression(
    text: str, source: QgsFeatureSource, context: QgsExpressionContext
) -> QgsExpression | None:
    if not text.strip():
        return None
    # A field's own name is that field, also where it reads like a sum or a number.
    is_field = text in source.fields().names()
    expression = QgsExpression(QgsExpression.quotedColumnRef(text) if is_field else text)
    context.setFields(source.fields())
    problem = expression.parserErrorString().strip() if expression.hasParserError() else ""
    for column in expression.referencedColumns() - {QgsFeatureRequest.ALL_ATTRIBUTES}:
        if source.fields().lookupField(column) < 0:
            problem = f"there is no field {column!r}"
    if problem:
        raise DatumFitError(
            f"The expression {text!r} cannot be used on {source.sourceName()}: {problem}. "
            "Correct it."
        )
    expression.prepare(context)
    return expression


def _id_text(value: Any) -> str:
    """An id as text, so that the number 7, 7.0 and the text '7' are one id."""
    return (
        str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()
    )


def _position(feature: QgsFeature, z_field: str) -> list[float]:
    vertices = [] if feature.geometry().isEmpty() else list(feature.geometry().vertices())
    if len(vertices) > 1:
        raise DatumFitError(f"it has {len(vertices)} parts. Give each control point one position.")
    if not vertices:
        return [math.nan] * 3
    point = vertices[0]
    return [point.x(), point.y(), _number(feature[z_field], "Z") if z_field else point.z()]


def _value(expression: QgsExpression | None, context: QgsExpressionContext, default: Any) -> Any:
    if expression is None:
        return default
    value = expression.evaluate(context)
    if expression.hasEvalError():
        raise DatumFitError(
            f"{expression.expression()!r} fails: {expression.evalErrorString()}. Correct it."
        )
    return value


def _word(expression: QgsExpression | None, context: QgsExpressionContext) -> str:
    value = _value(expression, context, None)
    return "" if is_blank(value) else str(value).strip().lower()


def _number(value: Any, what: str) -> float:
    if is_blank(value):
        return math.nan
    try:
        return float(value) if isinstance(value, bool) else parse_number(str(value))
    except DatumFitError as error:
        raise DatumFitError(f"in its {what}, {error}") from None

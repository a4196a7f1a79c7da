"""The control and the warnings as they stand in a parameter file."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np

from ..solver import DatumFitError, FitWarning, Role, Use
from ..solver.arrays import Floats
from .control import Control
from .json_fields import field, numbers, texts, with_nulls


def control_record(control: Control, residuals: Floats | None) -> dict[str, Any]:
    """The control as JSON values, with one record a pair."""
    arrays = {
        "source": control.source,
        "target": control.target,
        "weight": np.ones(len(control.ids)) if control.weights is None else control.weights,
        "source_sigma": control.source_sigma,
        "target_sigma": control.target_sigma,
        "residual": residuals,
    }
    columns = {
        "id": control.ids,
        **{key: with_nulls(values) for key, values in arrays.items() if values is not None},
        **{key: v for key, v in (("role", control.roles), ("use", control.uses)) if v is not None},
    }
    return {
        "source_name": control.source_name,
        "target_name": control.target_name,
        "source_only": list(control.source_only),
        "target_only": list(control.target_only),
        "warnings": [asdict(warning) for warning in control.warnings],
        "points": [dict(zip(columns, row)) for row in zip(*columns.values())],
    }


def read_control(record: object) -> tuple[Control, Floats | None]:
    """The control and its residuals, from `control_record`'s values."""
    points = field(record, "points", list)
    if not points or not all(isinstance(p, dict) and p.keys() == points[0].keys() for p in points):
        raise DatumFitError("'points' is not a list of records with the same keys.")
    columns = {key: [point[key] for point in points] for key in points[0]}
    count = len(points)

    def optional(key: str, gaps: bool = False) -> Floats | None:
        return numbers(columns, key, count, 3, gaps=gaps) if key in columns else None

    def coordinates(key: str) -> Floats:
        values = numbers(columns, key, count, 3, gaps=True)
        if np.isnan(values[:, :2]).any():
            raise DatumFitError(f"a point's '{key}' lacks X or Y.")
        return values

    weights = numbers(columns, "weight", count)
    control = Control(
        ids=list(texts(columns, "id")),
        source=coordinates("source"),
        target=coordinates("target"),
        weights=None if (weights == 1).all() else weights,
        source_sigma=optional("source_sigma"),
        target_sigma=optional("target_sigma"),
        roles=list(map(Role, texts(columns, "role"))) if "role" in columns else None,
        uses=list(map(Use, texts(columns, "use"))) if "use" in columns else None,
        source_name=field(record, "source_name", str),
        target_name=field(record, "target_name", str),
        source_only=texts(record, "source_only"),
        target_only=texts(record, "target_only"),
        warnings=read_warnings(record),
    )
    return control, optional("residual", gaps=True)


def read_warnings(record: object) -> tuple[FitWarning, ...]:
    """The list at the key `warnings`."""
    return tuple(
        FitWarning(
            field(item, "code", str),
            field(item, "message", str),
            texts(item, "ids"),
            field(item, "remedy", str),
        )
        for item in field(record, "warnings", list)
    )

"""The control and the options as they stand in a parameter file."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from json.encoder import encode_basestring_ascii
from typing import Any

import numpy as np

from ..core.control.pairs import Control, FitOptions, model_named
from ..core.records import field, numbers, optional, positive, present, texts
from ..solver import DatumFitError, HeightModel, Method, Role, Use
from ..solver.arrays import Floats, blocks
from ..solver.choices import Distortion
from ..solver.messages import say
from .numbers import DIGITS, with_decimals


def control_lines(control: Control, residuals: Floats) -> Iterator[list[str]]:
    """Each pair as a JSON object, a bounded number at a time.

    The general encoder takes four times as long, and holds every pair at once.
    """
    given: dict[str, Any] = {
        "id": control.ids,
        "source": control.source,
        "target": control.target,
        "weight": control.weights,
        "source_sigma": control.source_sigma,
        "target_sigma": control.target_sigma,
        "source_correlation": control.source_correlation,
        "target_correlation": control.target_correlation,
        "residual": residuals,
        "role": control.roles,
        "use": control.uses,
    }
    columns = {key: values for key, values in given.items() if values is not None}
    slots = ("[%s]" if np.ndim(values[:1]) > 1 else "%s" for values in columns.values())
    template = "{" + ", ".join(f'"{key}": {slot}' for key, slot in zip(columns, slots)) + "}"
    for rows in blocks(len(control.ids)):
        cells = (_cells(values[rows]) for values in columns.values())
        yield list(map(template.__mod__, zip(*cells)))


def _cells(values: Floats | Sequence[str]) -> Sequence[str]:
    """Each row's JSON, with no brackets. Numbers that came from a text have few decimals."""
    if not isinstance(values, np.ndarray):
        return list(map(encode_basestring_ascii, values))
    rows = values.reshape(len(values), -1)
    largest = np.abs(rows).max()
    for decimals in range(1, DIGITS):
        fits = (np.array_equal(some.round(decimals), some) for some in (rows[:20], rows))
        if largest < 10.0 ** (DIGITS - decimals) and all(fits):
            return with_decimals(rows, decimals)
    text = repr(np.where(np.isfinite(rows), rows, np.nan).tolist())
    return text[2:-2].replace("nan", "null").split("], [")


def read_control(record: object) -> tuple[Control, Floats]:
    """The control and its residuals, from what `control_lines` wrote."""
    points = field(record, "points", list)
    if not points or not all(isinstance(p, dict) and p.keys() == points[0].keys() for p in points):
        raise DatumFitError(say("'points' is not a list of records with the same keys."))
    columns = {key: [point[key] for point in points] for key in points[0]}
    count = len(points)
    source, target = (numbers(columns, key, count, 3, gaps=True) for key in ("source", "target"))
    if np.isnan(source[:, :2] + target[:, :2]).any():
        raise DatumFitError(say("a point lacks X or Y."))
    optional_keys = [s + part for s in ("source", "target") for part in ("_sigma", "_correlation")]
    precision: dict[str, Any] = {
        k: numbers(columns, k, count, 3) for k in optional_keys if k in columns
    }
    control = Control(
        ids=texts(columns, "id"),
        source=source,
        target=target,
        weights=numbers(columns, "weight", count),
        source_name=field(record, "source_name", str),
        target_name=field(record, "target_name", str),
        **precision,
        roles=list(map(Role, texts(columns, "role"))) if "role" in columns else None,
        uses=list(map(Use, texts(columns, "use"))) if "use" in columns else None,
    )
    return control, numbers(columns, "residual", count, 3, gaps=True)


def options_record(options: FitOptions) -> dict[str, Any]:
    """The choices as JSON values. The geoid stands with its side."""
    record = {k: v for k, v in asdict(options).items() if k not in ("geoid", "geoid_side")}
    if options.distortion is Distortion.NONE:
        del record["distortion"]
    return record


def read_options(record: object) -> FitOptions:
    """The choices that a fit was made with."""
    return FitOptions(
        model=model_named(field(record, "model", str)) if present(record, "model") else None,
        method=Method(field(record, "method", str)),
        scale=positive(record, "scale") if present(record, "scale") else None,
        robust=field(record, "robust", bool),
        height_model=HeightModel(field(record, "height_model", str)),
        distortion=Distortion(optional(record, "distortion", "none")),
    )

"""The numbers in a field, whether it is a field of numbers or of text."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import QgsFeature

from ...formats.numbers import is_number, parse_number
from ...solver import DatumFitError
from ...solver.arrays import Floats
from ..fields import is_blank


def number_in(cell: Any) -> float:
    """NaN for a blank, and infinity for anything else that is no number."""
    if type(cell) in (float, int):
        return float(cell)
    if is_blank(cell):
        return math.nan
    try:
        return parse_number(cell) if isinstance(cell, str) and is_number(cell) else math.inf
    except DatumFitError:
        return math.inf


def numbers_in(features: Sequence[QgsFeature], index: int) -> Floats:
    """`number_in` this field of each feature."""
    return np.array([number_in(feature[index]) for feature in features], float)


def rewrite(features: Sequence[QgsFeature], index: int, values: Floats) -> None:
    """Set the field where there is a finite value. Text stays text, with its decimal mark."""
    for feature, value in zip(features, values.tolist()):
        if math.isfinite(value):
            old = feature[index]
            if isinstance(old, str):
                mark = "," if old.rfind(",") > old.rfind(".") else "."
                value = np.format_float_positional(value, 10, trim="-").replace(".", mark)
            feature.setAttribute(index, value)

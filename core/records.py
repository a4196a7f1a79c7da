"""Typed access to parsed JSON, with errors that name the field."""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np

from ..solver import DatumFitError
from ..solver.arrays import Floats
from ..solver.messages import joined, say

T = TypeVar("T")
_KINDS: dict[type, str] = {
    str: say("text"),
    bool: say("true or false"),
    list: say("a list"),
    dict: say("an object"),
}


def field(record: object, key: str, kind: type[T]) -> T:
    """The value of `key`, which must be there and be of `kind`."""
    if not isinstance(record, dict) or key not in record:
        raise DatumFitError(say("'{0}' is missing.", key))
    if not isinstance(record[key], kind):
        raise DatumFitError(say("'{0}' is not {1}.", key, _KINDS[kind]))
    return record[key]


def present(record: object, key: str) -> bool:
    """Whether `key`, which must be there, is other than null."""
    return field(record, key, object) is not None


def optional(record: object, key: str, default: T) -> T:
    """The value of a key that older versions lack. It must be of the default's kind."""
    return (
        field(record, key, type(default)) if isinstance(record, dict) and key in record else default
    )


def texts(record: object, key: str) -> tuple[str, ...]:
    """The list of texts at `key`."""
    values = field(record, key, list)
    if not all(isinstance(value, str) for value in values):
        raise DatumFitError(say("'{0}' is not a list of texts.", key))
    return tuple(values)


def numbers(record: object, key: str, *shape: int, gaps: bool = False) -> Floats:
    """The finite numbers at `key`, in `shape`. With `gaps`, null is allowed and becomes NaN."""
    allowed = {int, float, type(None)} if gaps else {int, float}
    try:
        values = np.array(field(record, key, object), dtype=object)
        if values.shape == shape and set(map(type, values.flat)) <= allowed:
            array = values.astype(float)
            if not np.isinf(array).any() and (gaps or not np.isnan(array).any()):
                return array
    except DatumFitError:
        raise
    except (ValueError, OverflowError):
        pass  # ragged or too large, which the message below covers
    wanted = (
        say("{0} finite numbers", joined(" × ", map(str, shape)))
        if shape
        else say("a finite number")
    )
    raise DatumFitError(say("'{0}' is not {1}.", key, wanted))


def positive(record: object, key: str) -> float:
    """The number above zero at `key`."""
    value = float(numbers(record, key))
    if value <= 0:
        raise DatumFitError(say("'{0}' is {1:g}, and must be above zero.", key, value))
    return value


def with_nulls(values: Floats) -> list[Any]:
    """Nested lists in which NaN is None."""
    if np.isfinite(values).all():
        return values.tolist()
    plain = values.astype(object)
    plain[~np.isfinite(values)] = None
    return plain.tolist()

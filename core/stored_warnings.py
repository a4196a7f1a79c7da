"""Warnings as JSON values: in English, and with what a reader in another language needs."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import Any

from ..solver import FitWarning
from ..solver.messages import Length, Text, Unit, put, say, say_count
from .records import field, texts

# What `format` is given is bounded, since the file may be anybody's.
_SPEC = r"[+]?,?(\.\d\d?)?[defg%]?"
_TEMPLATE = re.compile(rf"([^{{}}]|\{{\d+(![rs])?(:{_SPEC})?}})*")
_MOST = 10**7  # characters that a template and its values could come to


def warning_record(warning: FitWarning) -> dict[str, Any]:
    """Its `text` is left out where the message is no more than English."""
    own: dict[str, Any] = {"code": warning.code, "message": warning.message, "ids": warning.ids}
    return {**own, "text": _record(warning.message)} if isinstance(warning.message, Text) else own


def read_warnings(record: object, key: str) -> tuple[FitWarning, ...]:
    """The list of warnings at `key`."""
    return tuple(
        FitWarning(field(item, "code", str), _message(item), texts(item, "ids"))
        for item in field(record, key, list)
    )


def _record(value: Any) -> object:
    if isinstance(value, Text):
        templates = [value.template, *filter(None, [value.plural])]
        return {
            "say" if value.has_words else "put": templates,
            "with": [*map(_record, value.values)],
        }
    if isinstance(value, Length):
        return {"metres": repr(float(value.metres)), "as": value.spec, "in": value.unit}
    if isinstance(value, float):
        return {"number": repr(float(value))}  # which JSON could not hold if it were infinite
    return int(value) if hasattr(value, "__index__") else str(value)


def _message(item: dict[str, Any]) -> str:
    """The English alone, unless `text` gives just that English."""
    english = field(item, "message", str)
    with suppress(ValueError, TypeError, LookupError, ArithmeticError, AttributeError):
        if (text := _value(item["text"])) == english:
            return str(text)
    return english


def _value(record: Any) -> object:
    if not isinstance(record, dict):
        return record
    if "number" in record:
        return float(record["number"])
    if "metres" in record and re.fullmatch(_SPEC, record["as"]):
        return Length(float(record["metres"]), record["as"], Unit(*record["in"]))
    templates, values = record.get("say") or record["put"], [*map(_value, record["with"])]
    size = max(map(len, templates)) * max((len(str(value)) for value in values), default=1)
    if size > _MOST or not all(map(_TEMPLATE.fullmatch, templates)):
        raise ValueError
    make: Any = put if "put" in record else say_count if templates[1:] else say
    return make(*templates, *values)

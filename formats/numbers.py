"""Numbers in text that people typed or a spreadsheet saved."""

from __future__ import annotations

import math
import re

from ..solver import DatumFitError

_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_MAYBE_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")


def parse_number(text: str, decimal_comma: bool = False) -> float:
    """Read a finite number with a decimal point or comma.

    `1,234` may mean two things, so it is read only with `decimal_comma`, and `1.234` only without.
    """
    plain = text.strip().replace("−", "-")
    grouped = _MAYBE_GROUPED.fullmatch(plain)
    if grouped and grouped[1] == ("." if decimal_comma else ","):
        raise DatumFitError(
            f"the '{grouped[1]}' in {text!r} may mark decimals or thousands. Write every number "
            "with a decimal point and no thousands separator."
        )
    value = float(plain.replace(",", ".")) if _NUMBER.fullmatch(plain) else math.nan
    if not math.isfinite(value):
        raise DatumFitError(
            f"{text[:40]!r} is not a number. Write one such as 1234.5, with no thousands separator."
        )
    return value


def is_number(text: str) -> bool:
    """Whether the text has the form of a number."""
    return bool(_NUMBER.fullmatch(text.strip().replace("−", "-")))


def shows_decimal_comma(text: str) -> bool:
    """Whether the text is a number whose comma can only be the decimal mark."""
    return (
        "," in text and is_number(text) and not _MAYBE_GROUPED.fullmatch(text.strip().lstrip("−"))
    )

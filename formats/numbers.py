"""Numbers in text that people typed or a spreadsheet saved."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..solver import DatumFitError
from ..solver.arrays import Floats
from ..solver.messages import say

TYPESET = str.maketrans("−–‒‐‑－’\u00a0\u202f\u2009", "------'   ")
FULL_WIDTH = str.maketrans("０１２３４５６７８９．", "0123456789.")
TYPESET.update(FULL_WIDTH)

_PLAIN = re.compile(r"[-+]?(?:[0-9]+(?:([.,])[0-9]*)?|([.,])[0-9]+)(?:[eE][-+]?[0-9]+)?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([ '.,])(?:[0-9]{3}\1)*[0-9]{3}(?:(?!\1)([.,])[0-9]*)?")


@dataclass(frozen=True)
class Notation:
    """What a file's point or comma means in a number such as `1,234`, which may be either."""

    decimal: str = "."
    thousands: str = ""


NOTATIONS = {"point": Notation(".", ","), "comma": Notation(",", ".")}
_USUAL = Notation()


def find_notation(cells: Iterable[str]) -> Notation | None:
    """The notation that the unambiguous cells show; None if none of them shows one."""
    decimals, groups = set(), set()
    for cell in cells:
        text = cell.strip().translate(TYPESET)
        plain, grouped = _PLAIN.fullmatch(text), _GROUPED.fullmatch(text)
        if plain and not grouped:
            decimals.add(plain[1] or plain[2])
        elif grouped and not plain:
            groups.add(grouped[1])
            decimals.add(grouped[2])
    if "," in decimals or ("." in groups and "." not in decimals):
        return Notation(",", "." if "." in groups and "." not in decimals else "")
    if "." in decimals or "," in groups:
        return Notation(".", "," if "," in groups else "")
    return None


def parse_number(text: str, notation: Notation | None = None) -> float:
    """Read a finite number, with a decimal point or comma and any thousands separators."""
    notation = notation or _USUAL
    digits = text.strip().translate(TYPESET)
    plain, grouped = _PLAIN.fullmatch(digits), _GROUPED.fullmatch(digits)
    if grouped and not (plain and grouped[1] == notation.decimal):
        if grouped[1] == notation.decimal or (plain and grouped[1] != notation.thousands):
            raise DatumFitError(
                say(
                    "the '{0}' in {1!r} may mark decimals or thousands. Choose the decimal mark, "
                    "or write the number with no thousands separator.",
                    grouped[1],
                    text[:40],
                )
            )
        digits = digits.replace(grouped[1], "")
    value = float(digits.replace(",", ".")) if plain or grouped else math.nan
    if not math.isfinite(value):
        raise DatumFitError(say("{0!r} is not a number. Write one such as 1234.5.", text[:40]))
    return value


def plain_numbers(cells: Sequence[str], decimal: str) -> Floats | None:
    """Many cells at once, if each is a finite number with this decimal mark and no other mark."""
    text = "\n".join(cells)
    if decimal == ",":
        text = text.replace(".", "?").replace(",", ".")
    if text.encode(errors="replace").translate(None, b"-+0123456789.eE\n"):
        return None
    try:
        values = np.fromiter(map(float, text.split("\n") if decimal == "," else cells), float)
    except ValueError:
        return None
    return values if len(values) == len(cells) and np.isfinite(values).all() else None


def with_decimals(values: Floats, decimals: int, mark: str = ".") -> list[str]:
    """A text for each row, with ", " between its numbers. Each is to need at most 15 digits.

    A table of digits, filled a column at a time, is thrice as fast as formatting each number.
    """
    rest = np.rint(np.abs(values).ravel() * 10.0**decimals).astype(np.int64)
    places = max(len(str(rest.max())), decimals + 1)
    table = np.zeros((len(rest), places + 4), np.uint8)  # with a sign, a mark and a separator
    table[:, 0] = ((values.ravel() < 0) & (rest > 0)) * ord("-")
    table[:, -3 - decimals] = ord(mark) * bool(decimals)
    for place in range(places):
        higher = rest // 10
        digit = rest - 10 * higher + ord("0")
        table[:, -3 - place - (place >= decimals)] = (
            digit * (rest > 0) if place > decimals else digit
        )
        rest = higher
    table[:, -2], table[:, -1] = b", "
    rows = table.reshape(len(values), -1)
    rows[:, -2], rows[:, -1] = b"\n\0"
    return rows.tobytes().translate(None, b"\0").decode().split("\n")[:-1]


def is_number(text: str) -> bool:
    """Whether the text has the form of a number."""
    digits = text.strip().translate(TYPESET)
    return bool(_PLAIN.fullmatch(digits) or _GROUPED.fullmatch(digits))

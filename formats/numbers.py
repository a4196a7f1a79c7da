"""Numbers in text that people typed or a spreadsheet saved."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..solver import DatumFitError
from ..solver.arrays import Floats
from ..solver.messages import say
from .padded import Padded, lined

DIGITS = 15  # that a float holds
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
_POWERS = np.array([10**power for power in range(DIGITS + 1)], float)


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


def are_bare(cells: Sequence[str]) -> bool:
    """Whether each cell is digits, marks and minus signs alone, and is neither empty nor dashes."""
    text = b"\n" + lined(cells)
    return not (text.translate(None, b"0123456789-.,\n") or b"\n\n" in text or b"-\n" in text)


def plain_numbers(cells: Sequence[str], decimal: str) -> Floats | None:
    """Many cells at once, if each is a finite number with this decimal mark and no other mark."""
    values = _short_numbers(cells.table, decimal) if isinstance(cells, Padded) else None
    if values is not None:
        return values
    text = lined(cells)
    if decimal == ",":
        text = text.replace(b".", b"?").replace(b",", b".")
    if text.translate(None, b"-+0123456789.eE\n"):
        return None
    try:
        values = np.fromiter(map(float, text.split(b"\n")[:-1]), float)
    except ValueError:
        return None
    return values if len(values) == len(cells) and np.isfinite(values).all() else None


def _short_numbers(table: Any, decimal: str) -> Floats | None:
    """What `float` gives, to the last bit: two exact numbers are divided, which rounds once."""
    if table.shape[1] > DIGITS + 2:
        return None
    places = np.ascontiguousarray(table.T)
    digits = places - np.uint8(ord("0"))
    is_digit, is_mark, is_minus = digits < 10, places == ord(decimal), places == ord("-")
    counts = is_digit.sum(axis=0, dtype=np.uint8)
    if (
        not (is_digit | is_mark | is_minus | (places == 0)).all()
        or (is_minus[1:] & (places[:-1] > 0)).any()
        or is_mark.sum(axis=0, dtype=np.uint8).max() > 1
        or not 0 < counts.min() <= counts.max() <= DIGITS
    ):
        return None
    whole = np.zeros(len(table))
    for factor, digit in zip(is_digit * np.uint8(9) + np.uint8(1), digits * is_digit):
        whole *= factor
        whole += digit
    after = np.arange(len(places), dtype=np.uint8)[::-1, None]
    whole /= _POWERS[(is_mark * after).max(axis=0)]
    return np.asarray(np.negative(whole, out=whole, where=is_minus.any(axis=0)))


def with_decimals(values: Floats, decimals: int, mark: str = ".") -> Padded:
    """A text for each row, with ", " between its numbers. Each is to need at most `DIGITS`."""
    rest = np.rint(np.abs(values).ravel() * 10.0**decimals).astype(np.int64)
    places = max(len(str(rest.max())), decimals + 1)
    table = np.zeros((places + 3 + bool(decimals), len(rest)), np.uint8)
    table[0], table[1] = b", "
    table[2] = ((values.ravel() < 0) & (rest > 0)) * ord("-")
    table[-1 - decimals] = ord(mark)
    for place in range(places):
        higher = rest // 10
        digit = rest - 10 * higher + ord("0")
        table[-1 - place - (place >= decimals > 0)] = (
            digit * (rest > 0) if place > decimals else digit
        )
        rest = higher
    return Padded(np.ascontiguousarray(table.T).reshape(len(values), -1)[:, 2:])


def is_number(text: str) -> bool:
    """Whether the text has the form of a number."""
    digits = text.strip().translate(TYPESET)
    return bool(_PLAIN.fullmatch(digits) or _GROUPED.fullmatch(digits))

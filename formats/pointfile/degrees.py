"""Latitudes and longitudes as people spell them."""

from __future__ import annotations

import math
import re

from ...solver import DatumFitError
from ...solver.messages import say
from ..numbers import TYPESET, is_number

_MARKS = str.maketrans({**dict.fromkeys("º˚", "°"), **dict.fromkeys("′´‘`", "'")})
_MARKS.update(str.maketrans(dict.fromkeys("″”“", '"')))
_PART = r"([0-9]{1,3}(?:[.,][0-9]+)?)"
# A small s after the seconds is their unit where the minutes have an m, and otherwise south.
_ANGLE = re.compile(
    rf"([NSEW]?) ?([-+]?){_PART}"
    rf"(?:(?: ?[°d:] ?|[ -]){_PART}"
    rf"(?: ?m ?{_PART} ?(?-i:s)|(?: ?['m:] ?|[ -]){_PART}(?: ?(?:\"|''))?| ?['m])?| ?[°d])?"
    r" ?([NSEW]?)",
    re.IGNORECASE,
)
_LETTERS = {"x": "EW", "y": "NS"}


def _match(text: str) -> re.Match[str] | None:
    return _ANGLE.fullmatch(" ".join(text.translate(TYPESET).translate(_MARKS).split()))


def is_angle(text: str) -> bool:
    """Whether the text is degrees, spelled otherwise than as a plain number."""
    return not is_number(text) and _match(text) is not None


def is_sound_angle(text: str) -> bool:
    """Whether the text is an angle that `parse_angle` takes."""
    try:
        return is_angle(text) and math.isfinite(parse_angle(text, axis_of(text) or "x"))
    except DatumFitError:
        return False


def axis_of(text: str) -> str:
    """ "x" or "y" if the text is an angle with a hemisphere letter; otherwise empty."""
    found = _match(text) if is_angle(text) else None
    letter = (found[1] or found[7]).upper() if found else ""
    return next((axis for axis, letters in _LETTERS.items() if letter and letter in letters), "")


def parse_angle(text: str, axis: str) -> float:
    """Decimal degrees, as a longitude for the axis "x" and a latitude for "y".

    >>> parse_angle("0°30′36″ W", "x")
    -0.51
    """
    found = _match(text)
    if found is None:
        raise DatumFitError(
            say("{0!r} is not an angle. Write one such as 48°12'30.5\"N.", text[:40])
        )
    before, sign, *spelled, after = found.groups()
    parts = [part.replace(",", ".") for part in spelled if part]
    letter = (before + after).upper()
    value = sum(float(part) * 60 ** (2 - place) for place, part in enumerate(parts)) / 3600
    if len(letter) > 1 or (letter and sign):
        problem = say("{0!r} has its hemisphere twice. Keep the sign or one letter.", text)
    elif letter not in _LETTERS[axis] and axis == "x":
        problem = say("{0!r} is not a longitude. Check the columns' order.", text)
    elif letter not in _LETTERS[axis]:
        problem = say("{0!r} is not a latitude. Check the columns' order.", text)
    elif any("." in part for part in parts[:-1]):
        problem = say("{0!r} has decimals before its last part. Correct it.", text)
    elif any(float(part) >= 60 for part in parts[1:]):
        problem = say("{0!r} has 60 or more minutes or seconds. Correct it.", text)
    elif value > (360 if axis == "x" else 90):
        problem = say("{0!r} is out of range. Correct it, or check the columns' order.", text)
    else:
        return -value if sign == "-" or letter in ("S", "W") else value
    raise DatumFitError(problem)

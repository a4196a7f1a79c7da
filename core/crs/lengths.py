"""The units of length that have a name."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...solver.messages import say

FOOT, US_FOOT = 0.3048, 1200 / 3937
DEGREE = 111_195.0  # metres, on a sphere


class LengthUnit(NamedTuple):
    """`code` is how the command and a file's header spell it."""

    metres: float
    name: str
    code: str


# Saved models store a position, so entries are only ever appended.
LENGTHS = (
    LengthUnit(1.0, say("metres"), "m"),
    LengthUnit(FOOT, say("feet"), "ft"),
    LengthUnit(US_FOOT, say("US survey feet"), "us-ft"),
    LengthUnit(0.001, say("millimetres"), "mm"),
    LengthUnit(0.01, say("centimetres"), "cm"),
    LengthUnit(0.0254, say("inches"), "in"),
)


def same_length(first: float, second: float) -> bool:
    """Whether two units are one, to the digits that a CRS gives. The two feet are not."""
    return math.isclose(first, second, rel_tol=1e-7)


def is_other(stated: float | None, unit: float) -> bool:
    """Whether a header's word means another unit than this one. Its "ft" may be either foot."""
    either_foot = stated == FOOT and same_length(unit, US_FOOT)
    return stated is not None and not same_length(stated, unit) and not either_foot


def length_of(metres: float) -> LengthUnit:
    """The unit of this size, under a made-up name if it has none."""
    known = (length for length in LENGTHS if same_length(length.metres, metres))
    return next(known, LengthUnit(metres, say("units of {0:.7g} m", metres), f"{metres!r} m"))

"""Numbers and angles as they are typed or pasted."""

from __future__ import annotations

import re
from collections.abc import Collection
from contextlib import suppress

import numpy as np

from ...core.calibration.given import AngleUnit
from ...solver import DatumFitError
from ...solver.arrays import Floats
from ...solver.messages import say
from ..numbers import TYPESET, find_notation, is_number, parse_number
from ..pointfile.degrees import axis_of, is_angle, parse_angle

LONGEST = 10_000  # characters

_EMPTY_CELL = re.compile(r"(?:^|[,;]) *[,;]|[,;]\Z", re.MULTILINE)
_APART = re.compile(r",?(?:[\s;\[\](){}\"|]|$)+")


def refuse_long(text: str) -> None:
    """Raise if the text is past the limit."""
    if len(text) > LONGEST:
        raise DatumFitError(
            say("The text has over {0:,} characters. Give the calibration's values alone.", LONGEST)
        )


def number_rows(text: str, counts: Collection[int]) -> list[list[float]] | None:
    """The numbers of each line, if they come to one of `counts`.

    A comma between digits may part two numbers or be inside one, and the count decides.
    Where both counts fit, it is inside one only if semicolons part them.
    """
    refuse_long(text)
    lines = _lines(text)
    if _EMPTY_CELL.search("\n".join(lines).strip()):
        raise DatumFitError(say("A value is missing beside a comma or a semicolon. Fill it in."))
    found: list[list[list[float]]] = []
    for spelled in (lines, [line.replace(",", " ") for line in lines]):
        cells = [row for line in spelled if (row := [c for c in _APART.split(line) if c])]
        flat = [cell for row in cells for cell in row]
        if len(flat) in counts and all(map(is_number, flat)):
            notation = find_notation(flat)
            rows = [[parse_number(cell, notation) for cell in row] for row in cells]
            found += [rows] * (rows not in found)
    if len(found) > 1 and ";" not in text:
        raise DatumFitError(
            say(
                "The commas may part these numbers, or be inside them. Write them with decimal "
                "points, spaces between them and no commas."
            )
        )
    return found[0] if found else None


def first_word(text: str) -> str:
    """The first thing in it that is no number; empty if there is none."""
    cells = _APART.split(" ".join(_lines(text)).replace(",", " "))
    return next((cell[:40] for cell in cells if cell and not is_number(cell)), "")


def known_pair(text: str) -> Floats | None:
    """(1, 2, 3), from a point in the source and then in the target; None for no text."""
    if not text.strip():
        return None
    rows = number_rows(text, (4, 6))
    if rows is None:
        raise DatumFitError(
            say(
                "The known pair needs X and Y in the source, and then in the target. Give four "
                "numbers, or six with heights."
            )
        )
    numbers, pair = np.concatenate(rows).reshape(2, -1), np.full((1, 2, 3), np.nan)
    pair[0, :, : numbers.shape[1]] = numbers
    return pair


def rotation_of(text: str, unit: AngleUnit) -> tuple[float, AngleUnit]:
    """A number in `unit`, or degrees that are spelled out, as 12°30'15" or 12 30 15."""
    if is_angle(text[:LONGEST]) and not axis_of(text) and unit is not AngleUnit.GON:
        return parse_angle(text, "x"), AngleUnit.DEGREES
    with suppress(DatumFitError):
        return parse_number(text, find_notation([text])) if text.strip() else 0.0, unit
    raise DatumFitError(
        say("{0!r} is not a rotation. Write one such as 12.5 or 12°30'15\".", text[:40])
    )


def _lines(text: str) -> list[str]:
    return [line for line in text.translate(TYPESET).splitlines() if line.strip()[:1] != "#"]

"""A point file's columns as values. A bad cell is an error with its line and column."""

from __future__ import annotations

from itertools import chain
from pathlib import Path
from typing import Callable, TypeVar

import numpy as np

from ...solver import DatumFitError
from ...solver.arrays import Floats
from ...solver.messages import say
from ..numbers import Notation, find_notation, is_number, parse_number, plain_numbers
from ..padded import lined
from .blocks import Block, places_of
from .cells import POINT
from .columns import ANGLES, COORDINATES, IN_PLAN, LENGTHS, SIGMAS, Header, read_header
from .covariances import TERMS
from .degrees import axis_of, is_angle, parse_angle
from .layout import Layout

T = TypeVar("T")

_NEGATIVE = {"west", "south", "west_letter", "south_letter"}
_TELLING = 1000  # cells that show how a column is written


def _point(text: str) -> tuple[str, ...]:
    found = POINT.fullmatch(text)
    if found is None:
        raise DatumFitError(
            say("{0!r} is not a point. Write one such as POINT Z (1 2 3).", text[:40])
        )
    return found[1], found[2], "" if found[3].lower() == "nan" else found[3]


class Table:
    """Reads one block after another. `notes` say what was assumed about them."""

    def __init__(self, name: str, layout: Layout, notation: Notation | None) -> None:
        self._name, self._layout = name, layout
        self.at = places_of(name, layout)
        self._headers = {
            role: read_header(layout.header[index])
            for role, index in self.at.items()
            if index < len(layout.header)
        }
        self.block = Block((), {})
        self.notes: list[str] = []
        self.angular: set[str] = set()
        self.notation = notation or Notation()
        self._settled, self._assumed = notation is not None, False

    def take(self, block: Block) -> None:
        """Go on to these rows."""
        self.block = block
        if "wkt" in block.cells:
            for axis, cells in zip("xyz", zip(*self.values("wkt", _point))):
                block.cells.setdefault(axis, list(cells))
        if not self._settled:
            self._find_notation()

    def unit(self, role: str) -> str:
        """The unit that the column's header states; empty for none."""
        return self._headers.get(role, Header()).unit

    def is_optional(self, role: str) -> bool:
        """Whether a column of standard deviations is an instrument's, which may have gaps."""
        return role in SIGMAS and self._headers.get(role, Header(rank=1)).rank > 0

    def values(self, role: str, parse: Callable[[str], T]) -> list[T]:
        """Each cell of a column, parsed."""
        found: list[T] = []
        try:
            for cell in self.block.cells[role]:
                found.append(parse(cell))
        except DatumFitError as error:
            line, column = self.block.lines[len(found)], self._label(role)
            raise DatumFitError(
                say("{0}, line {1}, column {2}: {3}", self._name, line, column, error)
            ) from None
        return found

    def numbers(self, role: str) -> Floats:
        """A column of numbers. An empty Z is NaN, and a standard deviation is in metres."""
        unit, cells = self.unit(role), self.block.cells[role]
        if unit and unit not in LENGTHS and not (role in IN_PLAN and unit in ANGLES):
            if self.is_optional(role):
                return np.full(len(cells), np.nan)
            raise DatumFitError(
                say(
                    "{0}, column {1}: it cannot be read in {2}. Convert it to metres, or latitude "
                    "and longitude to degrees.",
                    self._name,
                    self._label(role),
                    unit,
                )
            )
        if unit in ANGLES:
            self.angular.add(role)
        values = plain_numbers(cells, self.notation.decimal)
        if values is None or unit in ("dms", "ddm"):
            # "12 30" or "12-30" among plain numbers is a slip, and no angle.
            some = cells[:_TELLING]
            if role in IN_PLAN and not unit and 2 * sum(map(is_angle, some)) > len(some):
                self.angular.add(role)
            values = np.array(self.values(role, lambda text: self._number(text, role, unit)))
        if unit in ANGLES and self._counts_back(role) and not any(map(axis_of, cells)):
            values = values if (values < 0).any() else -values
        return values * LENGTHS[unit] if unit and role in SIGMAS else values

    def _counts_back(self, role: str) -> bool:
        """ "Longitude (W)" does, and "Longitude (E/W)" does not."""
        meanings = self._headers[role].meanings
        return bool(meanings & _NEGATIVE) and meanings.isdisjoint(("east", "north"))

    def _number(self, text: str, role: str, unit: str) -> float:
        if role in self.angular and is_angle(text):
            return parse_angle(text, role[-1])
        if unit in ("dms", "ddm"):
            raise DatumFitError(
                say(
                    "{0!r} does not set its minutes apart. Write it as 48 12 30.5, or as decimal "
                    "degrees under a header that says so.",
                    text[:40],
                )
            )
        no_height = not text or (self._layout.per_image and text.lower() == "nan")
        if (no_height and role in COORDINATES[2::3]) or (
            self.is_optional(role) and not is_number(text)
        ):
            return np.nan
        return parse_number(text, self.notation)

    def _label(self, role: str) -> str:
        index, header = self.at.get(role, self.at.get("wkt", 0)), self._layout.header
        named = header[index].strip() if index < len(header) else ""
        return say("{0} (number {1})", named or role, index + 1)

    def _find_notation(self) -> None:
        numeric = (*COORDINATES, *SIGMAS, *TERMS, "weight")
        columns = [cells for role, cells in self.block.cells.items() if role in numeric and cells]
        texts = [lined(cells) for cells in columns if not is_angle(cells[0])]
        commas, points = (any(mark in text for text in texts) for mark in b",.")
        if not (commas or points):
            return
        # One cell that shows the mark settles it where the other mark never occurs.
        some = chain(*(cells[:_TELLING] for cells in columns))
        found = None if commas and points else find_notation(some)
        if found is None and (commas or not self._assumed):
            found = find_notation(chain(*columns))
        if found and self._assumed and found.decimal != self.notation.decimal:
            raise DatumFitError(
                say(
                    "{0} seems to change its decimal mark after line {1}. Choose the decimal mark.",
                    self._name,
                    self.block.lines[0],
                )
            )
        if found:
            self.notation, self._settled = found, True
            self.notes.clear()
        elif not self._assumed:
            self._assumed = True
            if commas != points and self._layout.delimiter == ";":
                self.notation = Notation("," if commas else ".")
                name = Path(self._name).name
                self.notes.append(
                    say(
                        "In {0}, commas were read as decimal marks; if not, set the decimal mark.",
                        name,
                    )
                    if commas
                    else say(
                        "In {0}, points were read as decimal marks; if not, set the decimal mark.",
                        name,
                    )
                )

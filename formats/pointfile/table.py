"""A point file's columns as values. A bad cell is an error with its line and column."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import Callable, TypeVar

import numpy as np

from ...solver import DatumFitError
from ...solver.arrays import Floats
from ..numbers import Notation, find_notation, is_number, parse_number, plain_numbers
from .cells import POINT, SPACES, rows
from .columns import ANGLES, COORDINATES, IGNORED, LENGTHS, SIGMAS, has_position, read_header
from .degrees import is_angle, parse_angle
from .layout import Layout

T = TypeVar("T")


def _point(text: str) -> tuple[str, ...]:
    found = POINT.fullmatch(text)
    if found is None:
        raise DatumFitError(f"{text[:40]!r} is not a point. Write one such as POINT Z (1 2 3).")
    return found[1], found[2], "" if found[3].lower() == "nan" else found[3]


class Table:
    """The cells of each column that has a role. `notes` say what was assumed about them."""

    def __init__(
        self, name: str, lines: Sequence[str], layout: Layout, notation: Notation | None
    ) -> None:
        self._name, self._layout = name, layout
        self._at = {role: index for index, role in enumerate(layout.columns) if role != IGNORED}
        self._check_columns()
        self.lines: list[int] = []
        self.cells: dict[str, list[str]] = {role: [] for role in self._at}
        self.notes: list[str] = []
        self.angular: set[str] = set()
        self._fill(lines)
        if "wkt" in self._at:
            for axis, cells in zip("xyz", zip(*self.values("wkt", _point))):
                if axis not in self._at:
                    self.cells[axis], self._at[axis] = list(cells), self._at["wkt"]
        self._notation = notation or self._find_notation()

    def unit(self, role: str) -> str:
        """The unit that the column's header states; empty for none."""
        header = self._layout.header[self._at[role] :] if role in self._at else ()
        return read_header(header[0]).unit if header else ""

    def values(self, role: str, parse: Callable[[str], T]) -> list[T]:
        """Each cell of a column, parsed."""
        found: list[T] = []
        try:
            for cell in self.cells[role]:
                found.append(parse(cell))
        except DatumFitError as error:
            place = f"line {self.lines[len(found)]}, column {self._label(role)}"
            raise DatumFitError(f"{self._name}, {place}: {error}") from None
        return found

    def numbers(self, role: str) -> Floats:
        """A column of numbers. An empty Z is NaN, and a standard deviation is in metres."""
        unit, axis = self.unit(role), role[-1] if role in COORDINATES else ""
        in_plan = axis in ("x", "y")
        if unit and unit not in LENGTHS and not (in_plan and unit in ANGLES):
            raise DatumFitError(
                f"{self._name}, column {self._label(role)}: it cannot be read in {unit}. Convert "
                "it to metres, or latitude and longitude to degrees."
            )
        if unit in ANGLES:
            self.angular.add(role)
        values = plain_numbers(self.cells[role], self._notation.decimal)
        if values is None or unit in ("dms", "ddm"):
            # "12 30" or "12-30" among plain numbers is a slip, and no angle.
            cells = self.cells[role]
            if in_plan and not unit and 2 * sum(map(is_angle, cells[:1000])) > len(cells[:1000]):
                self.angular.add(role)
            values = np.array(self.values(role, lambda text: self._number(text, role, unit)))
        return values * LENGTHS[unit] if unit and role in SIGMAS else values

    def _number(self, text: str, role: str, unit: str) -> float:
        if role in self.angular and is_angle(text):
            return parse_angle(text, role[-1])
        if unit in ("dms", "ddm"):
            raise DatumFitError(
                f"{text[:40]!r} does not set its minutes apart. Write it as 48 12 30.5, or as "
                "decimal degrees under a header that says so."
            )
        no_height = not text or (self._layout.per_image and text.lower() == "nan")
        return (
            np.nan
            if no_height and role in COORDINATES[2::3]
            else parse_number(text, self._notation)
        )

    def _label(self, role: str) -> str:
        index, header = self._at[role], self._layout.header
        named = header[index].strip() if index < len(header) else ""
        return f"{named or role} (number {index + 1})"

    def _check_columns(self) -> None:
        columns = self._layout.columns
        for role in self._at:
            if columns.count(role) > 1:
                raise DatumFitError(
                    f"{self._name} has two columns for {role}. Rename one, or set the columns."
                )
        sides = {len(role) for role in columns if role in COORDINATES}
        if not has_position(columns) or len(sides) > 1:
            raise DatumFitError(
                f"The columns of {self._name} need x and y, or else sx, sy, tx and ty for both "
                "sides. Set them so."
            )

    def _fill(self, lines: Sequence[str]) -> None:
        layout = self._layout
        width = max(len(layout.columns), len(layout.header))
        named = [index for index, cell in enumerate(layout.header) if cell] or [0]
        optional = ("description", IGNORED, *["id"] * layout.per_image)
        least = max(index for role, index in self._at.items() if role not in optional) + 1
        if "description" not in self._at:
            least = max(least, named[-1] + 1)
        header = list(layout.header)
        sinks = [(index, self.cells[role].append) for role, index in self._at.items()]
        for number, cells in rows(lines, layout.start, layout.delimiter, width):
            if cells == header:
                continue  # at the top of each page, or of each of several files
            if len(cells) != width:
                cells = self._fitted(number, cells, least, width)
            self.lines.append(number)
            for index, append in sinks:
                append(cells[index])
        if not self.lines:
            raise DatumFitError(f"{self._name} has a header and no points. Add a line for each.")

    def _fitted(self, number: int, cells: list[str], least: int, width: int) -> list[str]:
        """A row of another length. Only a description may be missing or hold separators."""
        layout = self._layout
        if len(cells) >= least and (layout.per_image or not any(cells[width:])):
            return cells + [""] * (width - len(cells))
        if len(cells) > width and layout.columns[width - 1 :] == ("description",):
            first = cells[width - 1]
            # A number here is the last coordinate, pushed along by a stray separator.
            if not is_number(first) or (layout.delimiter == SPACES and first.isdigit()):
                return [*cells[: width - 1], layout.delimiter.join(cells[width - 1 :])]
        raise DatumFitError(
            f"{self._name}, line {number}, column {min(len(cells), width) + 1}: there are "
            f"{len(cells)} cells where {width} are expected. Check the line for a missing value "
            "or a stray separator, and put quotes around text that holds one."
        )

    def _find_notation(self) -> Notation:
        columns = [c for role, c in self.cells.items() if role in (*COORDINATES, *SIGMAS, "weight")]
        texts = ["\n".join(cells) for cells in columns if not is_angle(cells[0])]
        commas, points = (any(mark in text for text in texts) for mark in ",.")
        # One cell that shows the mark settles it where the other mark never occurs.
        found = None if commas and points else find_notation(chain(*(c[:1000] for c in columns)))
        found = found or find_notation(chain(*columns))
        if found is None and commas and not points and self._layout.delimiter == ";":
            self.notes.append("commas were read as decimal marks; if not, set the decimal mark")
            return Notation(",")
        if found is None and points and not commas and self._layout.delimiter == ";":
            self.notes.append("points were read as decimal marks; if not, set the decimal mark")
        return found or Notation()

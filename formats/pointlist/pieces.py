"""Cutting lines into their coordinates and the text between those."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate

from ..numbers import are_bare
from ..padded import side_by_side
from ..pointfile.blocks import Block, places_of, read_block
from ..pointfile.cells import POINT, SPACES
from ..pointfile.even import even_rows
from ..pointfile.layout import Layout
from .source import cleaned

_DROPPED = re.compile(r'[\s":\ufeff]')  # what splitting a line may drop or put in
_CLOSING = re.compile(r' ?""?')


@dataclass
class Pieces:
    """The lines are these `columns` side by side, and then `rest`. `slots` have each axis's."""

    columns: list[Sequence[str]]
    slots: dict[str, int]
    block: Block
    rest: str = ""

    def joined(self) -> str:
        """The lines."""
        return side_by_side(self.columns) + self.rest


class Cutter:
    """With `plain`, lines that hold nothing unusual are cut in one go, and not cell by cell."""

    def __init__(self, name: str, layout: Layout, plain: bool) -> None:
        self._name, self._layout = name, layout
        self._at = places_of(name, layout)
        self._moving = {i: role for i, role in enumerate(layout.columns) if role in (*"xyz", "wkt")}
        self._pattern = self._row_pattern() if plain and "wkt" not in self._at else None

    def cut(self, chunk: Sequence[str], before: int) -> Pieces:
        """The pieces of these lines, which come after `before` others."""
        text = "".join(chunk)
        lines = range(before + 1, before + len(chunk) + 1)
        columns = None
        if self._pattern:
            columns = self._evenly(text, len(chunk)) or self._by_pattern(self._pattern, text)
        if columns is None:
            return self._cell_by_cell(text, chunk, before)
        slots = _slots(self._moving.values())
        return Pieces(columns, slots, Block(lines, {a: columns[at] for a, at in slots.items()}))

    def _evenly(self, text: str, count: int) -> list[Sequence[str]] | None:
        """The quickest way, for rows of one width whose coordinates are bare numbers."""
        found = even_rows(text, count, self._layout.delimiter, self._layout.width)
        columns = found and found.around(list(self._moving))
        return columns if columns and all(map(are_bare, columns[1::2])) else None

    def _by_pattern(self, pattern: re.Pattern[str], text: str) -> list[Sequence[str]] | None:
        parts, stride = pattern.split(text), 2 * len(self._moving) + 2
        return None if any(parts[::stride]) else [parts[at::stride] for at in range(1, stride)]

    def _row_pattern(self) -> re.Pattern[str]:
        """A whole row, with a group for each coordinate and for the text on either side of it."""
        layout, mark = self._layout, re.escape(self._layout.delimiter)
        pad, gap, cell = " *", mark, rf'(?:[^{mark}"\r\n]*|"[^"\r\n]*")'
        number = r"-?[0-9]+(?:\.[0-9]+)?" if layout.delimiter == "," else r"-?[0-9]+(?:[.,][0-9]+)?"
        ends = ""
        if layout.delimiter == SPACES:
            pad, gap, cell, ends = "", r"[ \t]+", r'(?:[^ \t"\r\n]+|"[^"\r\n]*")', r"[ \t]*"
        cells = [
            f"{pad})({number})({pad}" if i in self._moving else cell for i in range(layout.width)
        ]
        row = gap.join(cells)
        if layout.columns[layout.width - 1 :] == ("description",):
            # It may hold separators, unless it starts as a coordinate would that one has pushed on.
            row = gap.join(cells[:-1]) + rf"(?:{gap}(?![ \t]*[-+0-9.,]+{pad}{gap})[^\r\n]*)?"
        return re.compile(rf"(?<![^\r\n])(?![ \t]*(?:#|//))({ends}{row}{ends}(?:\r\n?|\n|\Z))")

    def _cell_by_cell(self, text: str, chunk: Sequence[str], before: int) -> Pieces:
        lines = [cleaned(line.rstrip("\r\n")) for line in chunk]
        leading = {str(index): index for index in range(max(self._moving) + 1)}
        block = read_block(self._name, lines, before, self._layout, {**self._at, **leading})
        starts = [0, *accumulate(map(len, chunk))]
        parts, done = [], 0
        axes: list[str] = []
        for number, cells in zip(block.lines, zip(*map(block.cells.pop, leading))):
            found = spans(text, starts[number - before - 1], cells)
            row = self._coordinates(text, found)
            axes = list(row)
            for start, end in row.values():
                parts += [text[done:start], text[start:end]]
                done = end
        stride = max(2 * len(axes), 1)
        return Pieces([parts[at::stride] for at in range(stride)], _slots(axes), block, text[done:])

    def _coordinates(
        self, text: str, found: Sequence[tuple[int, int]]
    ) -> dict[str, tuple[int, int]]:
        row: dict[str, tuple[int, int]] = {}
        for index, role in self._moving.items():
            point = POINT.fullmatch(text, *found[index]) if role == "wkt" else None
            if point:
                axes = "xy" if "z" in self._at else "xyz"
                row.update((axis, point.span(group)) for group, axis in enumerate(axes, 1))
            elif role != "wkt":
                row[role] = found[index]
        return row


def _slots(axes: Iterable[str]) -> dict[str, int]:
    return {axis: 2 * index + 1 for index, axis in enumerate(axes)}


def spans(text: str, position: int, cells: Iterable[str]) -> list[tuple[int, int]]:
    """Where the cells stand that a line was split into. An empty one is where the last ended."""
    found = []
    for cell in cells:
        marks = cell if cell.isalnum() else _DROPPED.sub("", cell)
        start = text.index(marks[0], position) if marks else position
        if text.startswith(marks, start):
            position = start + len(marks)
        else:
            for mark in marks:
                position = text.index(mark, position) + 1
        closing = _CLOSING.match(text, position) if cell.endswith('"') else None
        position = closing.end() if closing else position
        found.append((start, position))
    return found

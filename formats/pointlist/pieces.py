"""Cutting lines into their coordinates and the text between those."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate

from ..pointfile.blocks import Block, places_of, read_block
from ..pointfile.cells import POINT, SPACES, split_evenly
from ..pointfile.layout import Layout
from .source import cleaned

_DROPPED = re.compile(r'[\s":\ufeff]')  # what splitting a line may drop or put in
_CLOSING = re.compile(r' ?""?')


@dataclass
class Pieces:
    """`slots` pick an axis's cells from `parts`. With a `glue`, those are cells and line ends."""

    parts: list[str]
    slots: dict[str, slice]
    block: Block
    glue: str = ""

    def joined(self) -> str:
        """The lines."""
        text, end = self.glue.join(self.parts), self.parts[-2:][0]
        return text.replace(self.glue + end + self.glue, end) if self.glue else text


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
        found = None
        if self._pattern:
            end = chunk[0][len(chunk[0].rstrip("\r\n")) :]
            found = self._evenly(text, end, lines) or self._by_pattern(self._pattern, text, lines)
        return found or self._cell_by_cell(text, chunk, before)

    def _evenly(self, text: str, end: str, lines: range) -> Pieces | None:
        """The quickest way, for rows of one width whose coordinates are bare numbers."""
        mark, stride = self._layout.delimiter, self._layout.width + 1
        one_end = end and text.count("\r") + text.count("\n") == len(lines) * len(end)
        parts = split_evenly(text, end, mark, stride - 1) if one_end else None
        if parts is None or len(parts) != len(lines) * stride + 1:
            return None
        slots = {axis: slice(index, -1, stride) for index, axis in self._moving.items()}
        cells = {axis: parts[slot] for axis, slot in slots.items()}
        for column in cells.values():
            numbers = "\n".join(column).encode(errors="replace")
            if (
                numbers.translate(None, b"0123456789-.,\n") or min(column) < "-."
            ):  # empty, or dashes
                return None
        return Pieces(parts, slots, Block(lines, cells), mark)

    def _by_pattern(self, pattern: re.Pattern[str], text: str, lines: range) -> Pieces | None:
        parts, stride = pattern.split(text), 2 * len(self._moving) + 2
        if any(parts[::stride]):
            return None
        slots = {a: slice(2 * i + 2, None, stride) for i, a in enumerate(self._moving.values())}
        return Pieces(parts, slots, Block(lines, {axis: parts[s] for axis, s in slots.items()}))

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
        slots = {axis: slice(2 * i + 1, None, 2 * len(axes)) for i, axis in enumerate(axes)}
        return Pieces([*parts, text[done:]], slots, block)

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

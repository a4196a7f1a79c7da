"""A point file's rows as columns of cells, some thousands of rows at a time."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

from ...solver import DatumFitError
from ...solver.messages import say, say_count
from ..numbers import are_bare, is_number
from ..padded import lined
from .cells import SPACES, chunks, rows
from .columns import IGNORED, IN_PLAN, has_position
from .even import even_rows
from .layout import Layout

_NOT_A_NUMBER = re.compile(rb"\n(?<!\d\n)")  # a cell that ends in no digit


@dataclass
class Block:
    """Each row's line number, and the cells by their role.

    `unplaced` names the rows that are not among them because they have no position at all.
    """

    lines: Sequence[int]
    cells: dict[str, Sequence[str]]
    unplaced: list[str] = field(default_factory=list)


def places_of(name: str, layout: Layout) -> dict[str, int]:
    """The column of each role, if the roles give a position."""
    columns = layout.columns
    at = {role: index for index, role in enumerate(columns) if role != IGNORED}
    for role in at:
        if columns.count(role) > 1:
            raise DatumFitError(
                say("{0} has two columns for {1}. Rename one, or set the columns.", name, role)
            )
    sides = {len(role) for role in columns if role in IN_PLAN or role in ("z", "sz", "tz")}
    if not has_position(columns) or len(sides) > 1:
        raise DatumFitError(
            say(
                "The columns of {0} need x and y, or else sx, sy, tx and ty for both sides. Set "
                "them so.",
                name,
            )
        )
    return at


def blocks(name: str, lines: Sequence[str], layout: Layout) -> Iterator[Block]:
    """The table that starts where the layout says."""
    at, before = places_of(name, layout), layout.start
    end = len(lines) - (lines[-1:] == [""])
    for chunk in chunks(islice(lines, before, end), layout.delimiter):
        yield _plain(chunk, before, layout, at) or read_block(name, chunk, before, layout, at)
        before += len(chunk)


def _plain(chunk: list[str], before: int, layout: Layout, at: dict[str, int]) -> Block | None:
    """Lines that are all whole rows, with no quote or comment, are split in one go."""
    text, mark = "\n".join([*chunk, ""]), layout.delimiter
    found = even_rows(text, len(chunk), mark, layout.width)
    if found is None:
        return None
    cells = {role: found.column(index) for role, index in at.items()}
    if mark != SPACES and (not text.isascii() or any(c in text for c in " \t\v\f" if c != mark)):
        cells = {role: _stripped(column) for role, column in cells.items()}
    first = cells.get("x") or cells.get("sx")
    if not first or _NOT_A_NUMBER.search(lined(first)) or _is_header(first, layout):
        return None
    return Block(range(before + 1, before + len(chunk) + 1), cells)


def _stripped(cells: Sequence[str]) -> Sequence[str]:
    return cells if are_bare(cells) else list(map(str.strip, cells))


def _is_header(cells: Sequence[str], layout: Layout) -> bool:
    names = {name for name in layout.header if name[-1:].isdigit()}
    return bool(names) and not names.isdisjoint(cells)


def read_block(
    name: str, chunk: Sequence[str], before: int, layout: Layout, at: dict[str, int]
) -> Block:
    """The rows in these lines, which come after `before` others."""
    named = [index for index, cell in enumerate(layout.header) if cell] or [0]
    optional = ("description", *["id"] * layout.per_image)
    least = max(index for role, index in at.items() if role not in optional) + 1
    if "description" not in at:
        least = max(least, named[-1] + 1)
    header, width = list(layout.header), layout.width
    plan = [index for role, index in at.items() if role in IN_PLAN or role == "wkt"]
    numbers, table, unplaced = [], [], []
    for number, cells in rows(chunk, 0, layout.delimiter, width):
        if cells == header:
            continue  # at the top of each page, or of each of several files
        is_unplaced = len(cells) > max(plan) and not any(map(cells.__getitem__, plan))
        if is_unplaced and chunk[number - 1].lstrip().startswith("#"):
            continue  # a comment with figures, such as Metashape's total
        if len(cells) != width:
            cells = _fitted(name, before + number, cells, least, layout)
        if is_unplaced:
            unplaced.append(("id" in at and cells[at["id"]]) or say("line {0}", before + number))
        else:
            numbers.append(before + number)
            table.append(cells)
    return Block(numbers, {role: [row[i] for row in table] for role, i in at.items()}, unplaced)


def _fitted(name: str, line: int, cells: list[str], least: int, layout: Layout) -> list[str]:
    """A row of another length. Only a description may be missing or hold separators."""
    width = layout.width
    if len(cells) >= least and (layout.per_image or not any(cells[width:])):
        return cells + [""] * (width - len(cells))
    if len(cells) > width and layout.columns[width - 1 :] == ("description",):
        first = cells[width - 1]
        # A number here is the last coordinate, pushed along by a stray separator.
        if not is_number(first) or (layout.delimiter == SPACES and first.isdigit()):
            return [*cells[: width - 1], layout.delimiter.join(cells[width - 1 :])]
    raise DatumFitError(
        say_count(
            "{1}, line {2}, column {3}: there is {0} cell where {4} are expected. Check the line "
            "for a missing value or a stray separator, and put quotes around text that holds one.",
            "{1}, line {2}, column {3}: there are {0} cells where {4} are expected. Check the "
            "line for a missing value or a stray separator, and put quotes around text that holds "
            "one.",
            len(cells),
            name,
            line,
            min(len(cells), width) + 1,
            width,
        )
    )

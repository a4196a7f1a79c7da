"""Finding where a point file's table starts, how it is split, and what its columns hold."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

from ..numbers import is_number
from .cells import DELIMITERS, SPACES, rows
from .columns import IGNORED
from .headed import under_header
from .headerless import without_header
from .layout import Layout
from .statements import find_statements, stated_crs
from .text import LONGEST_LINE

SAMPLE = 200  # lines


def find_layout(name: str, lines: Sequence[str], delimiters: Sequence[str] = DELIMITERS) -> Layout:
    """The layout of the file called `name`."""
    sizes = accumulate(map(len, lines[:SAMPLE]))
    sample = list(lines[: sum(size <= 4 * LONGEST_LINE for size in sizes)])
    statements = find_statements(sample)
    for statement in statements:  # the numbers in a CRS are no coordinates
        line, (start, end) = sample[statement.line], statement.span
        sample[statement.line] = line[:start] + line[end:]
    after = statements[-1].line + 1 if statements else 0
    layout = (
        (_of_odm(sample, after) if statements else None)
        or under_header(name, sample, delimiters)
        or without_header(name, [""] * after + sample[after:], delimiters)
    )
    # Where there are two sides, a CRS that names neither could be either's.
    crs = stated_crs(statements, "t", *[""] * ("tx" not in layout.columns))
    start, source_crs = max(layout.start, after), stated_crs(statements, "s")
    return replace(layout, start=start, crs=crs or layout.crs, source_crs=source_crs)


def _of_odm(lines: Sequence[str], start: int) -> Layout | None:
    _, cells = next(rows(lines, start, SPACES), (0, []))
    numeric = [is_number(cell) or cell.lower() == "nan" for cell in cells[:6]]
    if numeric != [True] * 5 + [False]:
        return None
    columns = ("x", "y", "z", IGNORED, IGNORED, "description", "id")
    return Layout(SPACES, start, (), columns, per_image=True)

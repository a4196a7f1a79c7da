"""Splitting a point file's lines into cells."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice

from ...solver import DatumFitError
from ..numbers import find_notation, is_number, parse_number
from .degrees import is_angle

SPACES = " "
DELIMITERS = ("\t", ";", "|", ",", SPACES)
POINT = re.compile(r"POINT ?Z? ?\((\S+) (\S+) ?(\S*)\)", re.IGNORECASE)

_TOKEN = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_WITHIN_ANGLE = re.compile(r"(?<=[°º]) (?=\d\d?[.,\d]*['′])|(?<=['′]) (?=\d\d?[.,\d]*[\"″'])")
_BEFORE_LETTER = re.compile(r"(?<=[°'′\"″]) (?=[NSEW](?!\S))")
# A latitude and a longitude in bare numbers, each ended by its letter: 48 15 00 N 9 30 00 E.
_BARE_ANGLES = [
    re.compile(rf"(?<!\S)({angle}) +({angle})(?!\S)")
    for angle in (rf"\d{{1,3}}(?: +\d\d?){{{parts}}}(?:[.,]\d+)? ?[NSEW]" for parts in (2, 1))
]
_RULE = re.compile(r"[-=_*+\s,;|]*|```\w*")
_MOST_CELL_LINES = 20
_CHUNK = 5000  # lines


def is_value(cell: str) -> bool:
    """Whether a cell has the form of a coordinate."""
    return is_number(cell) or is_angle(cell)


def is_data(cells: Sequence[str]) -> bool:
    """Whether a row has two cells that may be coordinates."""
    return sum(map(is_value, cells[:50])) >= 2


def column_of(table: Sequence[Sequence[str]], index: int) -> list[str]:
    """A column's cells that are not empty."""
    return [cells[index] for cells in table if index < len(cells) and cells[index]]


def numbers_in(table: Sequence[Sequence[str]], index: int) -> list[float]:
    """Those of a column's cells that are numbers."""
    cells = column_of(table, index)
    notation, found = find_notation(cells), []
    for cell in cells:
        with suppress(DatumFitError):
            found.append(parse_number(cell.replace(",", ".") if not notation else cell, notation))
    return found


def split(line: str, delimiter: str, width: int = 0) -> list[str]:
    """A line's cells. A quote that does not enclose its cell is text, such as an inch mark.

    Between spaces, single ones stay within a cell where that gives `width` cells.
    """
    if delimiter == SPACES:
        return _split_spaces(line, width)
    cells = ('"' in line and _unquoted(line, delimiter)) or line.split(delimiter)
    return [cell.strip() for cell in cells]


def rows(
    lines: Sequence[str], start: int, delimiter: str, width: int = 0
) -> Iterator[tuple[int, list[str]]]:
    """The line number and the cells of each row from `start`, without comments and blanks."""
    resume = start
    for index in range(start, len(lines)):
        line = lines[index]
        if index < resume or _RULE.fullmatch(line):
            continue
        cells = split(line, delimiter, width)
        if line.lstrip().startswith(("#", "//")) and _is_comment(line, cells):
            continue
        if _is_open(line, delimiter):
            cells, resume = _continued(lines, index, delimiter) or (cells, resume)
        if any(cells):
            yield index + 1, cells


def chunks(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """The lines, some thousands at a time, and never cut within a quoted cell."""
    rest = iter(lines)
    while chunk := list(islice(rest, _CHUNK)):
        while len(chunk) < 2 * _CHUNK and any(
            _is_open(line, delimiter) for line in chunk[-_MOST_CELL_LINES:]
        ):
            if not (more := list(islice(rest, _MOST_CELL_LINES))):
                break
            chunk += more
        yield chunk


def _is_open(line: str, delimiter: str) -> bool:
    return delimiter != SPACES and '"' in line and not _unquoted(line, delimiter)


def _is_comment(line: str, cells: list[str]) -> bool:
    """ "#12" and "#N/A" with coordinates after them are ids."""
    return line.lstrip().startswith(("# ", "// ")) or sum(map(is_value, cells[1:])) < 2


def _unquoted(text: str, delimiter: str) -> list[str]:
    """The cells by the rules of CSV; none if the text breaks them."""
    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return []


def _continued(lines: Sequence[str], first: int, delimiter: str) -> tuple[list[str], int] | None:
    """A row whose quoted cell runs over line ends, and the line after it. It swallows no point."""
    for last in range(first + 1, min(first + _MOST_CELL_LINES, len(lines))):
        swallowed = lines[last].partition('"')[0]
        if sum(map(is_value, swallowed.split(delimiter))) >= 2:
            return None
        if '"' in lines[last]:
            cells = _unquoted(" ".join(lines[first : last + 1]), delimiter)
            if cells:
                return [cell.strip() for cell in cells], last + 1
    return None


def _in_one_word(angle: str) -> str:
    return ":".join(angle[:-1].split()) + angle[-1]


def _split_spaces(line: str, width: int) -> list[str]:
    if not line.isascii():
        line = _BEFORE_LETTER.sub("", _WITHIN_ANGLE.sub("", line))
    for pattern in _BARE_ANGLES if "N" in line or "S" in line else ():
        line = pattern.sub(lambda found: "  ".join(map(_in_one_word, found.groups())), line)
    if '"' in line:
        cells = [bare or quoted.replace('""', '"') for quoted, bare in _TOKEN.findall(line)]
    else:
        cells = [cell for cell in line.replace("\t", " ").split(" ") if cell]
    if len(cells) > width > 0:
        wide = [cell.strip() for cell in line.replace("\t", "  ").split("  ") if cell.strip()]
        # Two numbers with a single space between them are columns that have run together.
        joined = (c for c in wide if " " in c and not is_value(c) and is_number(c.split()[-1]))
        if len(wide) == width and not any("." in c.split()[-1] for c in joined):
            return wide
    return cells

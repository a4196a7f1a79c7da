"""Telling a text cloud, whose rows are X, Y, Z and further numbers, from a list with ids."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...core.control.handedness import are_similar
from ..numbers import is_number

Table = Sequence[Sequence[str]]

SUFFIXES = (".pts", ".xyz")
_COUNT = re.compile(r"\s*[0-9]+\s*")
_DECIMALS = re.compile(r"[.,]([0-9]*)")
LARGEST_SIGMA = 0.5


def has_cloud_name(path: str) -> bool:
    """Whether it has an ending that clouds have, and some lists too."""
    return Path(path).suffix.lower() in SUFFIXES


def counts_in(lines: Sequence[str]) -> bool:
    """Whether one of these lines is a count of points."""
    return any(map(_COUNT.fullmatch, lines))


def is_counted(path: str, lines: Sequence[str]) -> bool:
    """Whether it starts with a count of points. CloudCompare puts that below its header."""
    rows = (line for line in lines if line.strip() and not line.startswith(("#", "//")))
    return has_cloud_name(path) and counts_in([next(rows, "")])


def without_counts(path: str, lines: list[str]) -> list[str]:
    """Counts of points become empty lines, except one in the first, which passes for a title."""
    if not is_counted(path, lines):
        return lines
    return [lines[0], *("" if _COUNT.fullmatch(line) else line for line in lines[1:])]


def is_all_numbers(table: Table) -> bool:
    """Whether each row has three numbers and no text. A scanner may write NaN for a value."""
    cells = (cell for row in table for cell in row if cell.lower().lstrip("-") != "nan")
    is_wide = all(len(row) > 2 and all(row[:3]) for row in table[: len(table) - 1 or 1])
    return bool(table) and is_wide and all(map(is_number, filter(None, cells)))


def is_bare_cloud(table: Table, has_count: bool) -> bool:
    """Whether rows with no header hold no ids, and more than a list of X, Y and Z does."""
    if not is_all_numbers(table):
        return False
    table = [row for row in table if len(row) == len(table[0])]
    width, places = len(table[0]), _places(table)
    if width == 3:
        return has_count
    is_distinct = len({row[0] for row in table}) == len(table)
    are_measured = places[0] < places[1] == places[2] and places[3] > 0
    if is_distinct and (are_measured or not (places[0] or has_count)):
        return False
    if has_count or width not in (4, 6) or not any(places[3:]) or unit_columns(table):
        return True
    values, half = _values(table), width // 2
    are_sigmas = width == 6 and ((values[:, 3:] > 0) & (values[:, 3:] <= LARGEST_SIGMA)).all()
    if len(table) < 3:
        return width == 4
    return not (are_sigmas or are_similar(values[:, :2], values[:, half : half + 2]))


def unit_columns(table: Table) -> list[int]:
    """Three columns after the coordinates that hold vectors of length 1, or 0 where unknown."""
    table = [row for row in table if len(row) == len(table[0])]
    values, places, found = np.nan_to_num(_values(table)), _places(table), []
    for at in range(3, values.shape[1] - 2):
        lengths = np.linalg.norm(values[:, at : at + 3], axis=1)
        if lengths.any() and (np.abs(lengths[lengths > 0] - 1) < 0.02).all():
            # Beside a column of zeros, two triples may pass.
            found.append((sum(map(bool, places[at : at + 3])), at % 3 == 0, at))
    return [max(found)[-1] + axis for axis in range(3)] if found else []


def _places(table: Table) -> list[int]:
    """The most decimals in each column."""
    return [max(map(len, ["", *_DECIMALS.findall(" ".join(cells))])) for cells in zip(*table)]


def _values(table: Table) -> np.ndarray:
    def value(cell: str) -> float:
        try:
            return float(cell.replace(",", "."))
        except ValueError:
            return np.nan

    return np.array([list(map(value, row)) for row in table])

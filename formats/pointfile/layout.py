"""Finding where a point file's table starts, how it is split, and what its columns hold."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, compress, islice, takewhile

from ...solver import DatumFitError, FitWarning
from ..numbers import is_number
from .cells import DELIMITERS, POINT, SPACES, is_value, rows, split
from .columns import ANGLES, COORDINATES, IGNORED, LENGTHS, has_position, roles_of
from .degrees import axis_of, is_angle, is_sound_angle
from .text import LONGEST_LINE

_SAMPLE = 200  # lines
_MOST_COLUMNS = 500
_IN_PLAN = {"wkt", *COORDINATES} - set(COORDINATES[2::3])
_ODM_CRS = re.compile(r"\+proj=.*|EPSG:\d+|WGS84 UTM (\d\d?) ?([NS])", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """`start` is the index of the first line after the header, and `header` empty with none.

    `guess` is the warning to give unless the user says what the columns are. `crs` is the one that
    the file states, as WKT, a PROJ string or a code. `per_image` marks OpenDroneMap's list.
    """

    delimiter: str
    start: int
    header: tuple[str, ...]
    columns: tuple[str, ...]
    guess: FitWarning | None = None
    crs: str = ""
    per_image: bool = False


def find_layout(name: str, lines: Sequence[str], delimiters: Sequence[str] = DELIMITERS) -> Layout:
    """The layout of the file called `name`."""
    sizes = accumulate(map(len, lines[:_SAMPLE]))
    sample = lines[: sum(size <= 4 * LONGEST_LINE for size in sizes)]
    crs = next((line[5:].strip() for line in sample if line.startswith("#CRS:")), "")
    layout = _of_odm(sample) or _under_header(name, sample, delimiters, crs)
    return layout or _without_header(name, sample, delimiters, crs)


def _of_odm(lines: Sequence[str]) -> Layout | None:
    content = rows(lines, 0, SPACES)
    (start, first), (_, cells) = next(content, (0, [])), next(content, (0, []))
    found = _ODM_CRS.fullmatch(" ".join(first))
    numeric = [is_number(cell) or cell.lower() == "nan" for cell in cells[:6]]
    if not found or numeric != [True] * 5 + [False]:
        return None
    crs = found[0]
    if found[1]:
        crs = f"EPSG:{(32600 if found[2].upper() == 'N' else 32700) + int(found[1])}"
    columns = ("x", "y", "z", IGNORED, IGNORED, "description", "id")
    return Layout(SPACES, start, (), columns, crs=crs, per_image=True)


def _under_header(
    name: str, lines: Sequence[str], delimiters: Sequence[str], crs: str
) -> Layout | None:
    """The header above the first row that fits it. A title may name two axes too."""
    found = None
    for index, line in enumerate(lines):
        if found and _fits(split(line, found.delimiter, len(found.columns)), found.columns):
            break
        is_data = any(_is_data(split(line, delimiter)) for delimiter in delimiters)
        header = None if is_data else _header_at(name, lines, index, delimiters, crs)
        # A comment under the header may name the columns again.
        if header and not (found and line.startswith("#") and found.guess is None):
            found = header
    else:
        if found and found.delimiter == SPACES and found.start < len(lines):
            below = [cells for _, cells in rows(lines, found.start, SPACES)]
            found = found if not below or any(map(_is_data, below)) else None
    if found:
        for number, cells in rows(lines[: found.start], 0, found.delimiter):
            is_title = found.delimiter == SPACES and not re.search(r"\d[.,]\d", " ".join(cells))
            if len(cells) == len(found.columns) and _fits(cells, found.columns) and not is_title:
                raise DatumFitError(
                    f"{name}, line {number}: this point stands above the header. Move the header "
                    "to the top."
                )
    return found


def _fits(cells: Sequence[str], columns: Sequence[str]) -> bool:
    """Whether a row has a position where these columns say."""
    needed = (index for index, role in enumerate(columns) if role in _IN_PLAN)
    return all(
        index < len(cells) and (is_value(cells[index]) or POINT.fullmatch(cells[index]))
        for index in needed
    )


def _header_at(
    name: str, lines: Sequence[str], index: int, delimiters: Sequence[str], crs: str
) -> Layout | None:
    _, below = next(rows(lines, index + 1, SPACES), (0, []))
    for delimiter in delimiters:
        header = _split_header(lines[index].lstrip("#/ "), delimiter, len(below))
        columns, passed_over = roles_of(header[:_MOST_COLUMNS])
        if not has_position(columns):
            continue
        columns += [IGNORED] * (len(header) - len(columns))
        start, units = next(rows(lines, index + 1, delimiter), (0, []))
        units = [unit.strip("()[]") for unit in units]
        if units and all(unit.lower() in (*LENGTHS, *ANGLES, "", "-") for unit in units):
            units = [""] * (len(header) - len(units)) + units
            header = [f"{cell} ({unit})" for cell, unit in zip(header, units)]
        else:
            start = index + 1
        said = []
        if passed_over:
            kept = (cell for cell, role in zip(header, columns) if role in COORDINATES)
            said.append(f"the coordinates are {', '.join(kept)}, and not {', '.join(passed_over)}")
        of_georeferencer = header[0].lower().startswith("map")
        if not of_georeferencer:
            columns = [IGNORED if role == "enable" else role for role in columns]
        if "id" not in columns and not of_georeferencer:
            if columns[0] == IGNORED and header[0] not in passed_over and "wkt" not in columns:
                columns[0] = "id"
            said.append(
                "the first column holds the ids" if "id" in columns else "rows are their own ids"
            )
        guess = _assumed(f"In {name}, it was assumed that {', and that '.join(said)}.")
        return Layout(delimiter, start, tuple(header), tuple(columns), guess if said else None, crs)
    return None


def _split_header(line: str, delimiter: str, cells_below: int) -> list[str]:
    if delimiter != SPACES:
        return split(line, delimiter)
    line = re.sub(r"(?<=\S) (?=[(\[])", "", line)
    narrow, wide = split(line, SPACES), re.split(r" {2,}|\t", line.strip())
    return wide if len(narrow) != cells_below and has_position(roles_of(wide[:50])[0]) else narrow


def _is_data(cells: Sequence[str]) -> bool:
    return sum(map(is_value, cells[:50])) >= 2


def _assumed(text: str) -> FitWarning:
    return FitWarning("assumed-columns", f"{text} If that is wrong, set the columns.")


def _without_header(name: str, lines: Sequence[str], delimiters: Sequence[str], crs: str) -> Layout:
    def leftovers(delimiter: str) -> tuple[int, int]:
        """The characters that are in no coordinate, and the coordinates with spaces inside."""
        cells = [cell for _, cells in rows(lines, 0, delimiter) for cell in cells[:_MOST_COLUMNS]]
        sound = [(is_number(cell) and cell[-1] != ",") or is_sound_angle(cell) for cell in cells]
        unread = sum(
            len(cell.replace(" ", "")) for cell, is_sound in zip(cells, sound) if not is_sound
        )
        return unread, sum(" " in cell for cell in compress(cells, sound))

    delimiter = min(delimiters, key=leftovers)
    content = list(rows(lines, 0, delimiter))
    if not any(_is_data(cells) for _, cells in content):
        raise DatumFitError(
            f"{name} holds no points: none of its first {_SAMPLE} lines has two coordinates. Give "
            "each point a line such as 12,1000.5,2000.5,30.5."
        )
    # A line with one coordinate is a damaged point, which must not pass for a title.
    titles = list(
        takewhile(
            lambda row: (
                not _is_data(row[1])
                and not any(
                    is_value(cell)
                    and (delimiter != SPACES or not cell.isdigit())
                    and len(row[1]) > 2
                    for cell in row[1]
                )
            ),
            content,
        )
    )
    table = [cells for _, cells in content[len(titles) :]]
    columns, is_sure = _guess_columns(table)
    said = f"{name} has no header that names its columns, so they were read as {', '.join(columns)}"
    if columns[1:3] == ("y", "x") and not is_sure:
        said += " (north before east, as in PNEZD; the other usual order is PENZD)"
    elif columns[1:3] == ("x", "y") and not is_sure:
        said += " (east before north; the other usual order is PNEZ)"
    if titles:
        said += f", from line {content[len(titles)][0]} on"
    return Layout(delimiter, titles[-1][0] if titles else 0, (), columns, _assumed(f"{said}."), crs)


def _guess_columns(table: list[list[str]]) -> tuple[tuple[str, ...], bool]:
    """The roles, and whether hemisphere letters settle their order."""

    def column(index: int) -> list[str]:
        return [cells[index] for cells in table if index < len(cells) and cells[index]]

    def is_numeric(index: int) -> bool:
        cells = column(index)
        if not cells:  # an empty Z before the description
            return index == 3 and bool(column(4))
        # Ids and codes such as S1 look like angles.
        test = is_value if index in (1, 2) or any(map(is_angle, column(1))) else is_number
        return 2 * sum(map(test, cells)) >= (len(cells) if index < 4 else len(table))

    count = max(len(list(takewhile(is_numeric, range(1, 7)))), 1)
    decimals = [any(not c.lstrip("-").isdigit() for c in column(i)) for i in range(7)]
    no_id = count == 1 or (
        count in (2, 5) and decimals[0] and all(map(is_value, column(0))) and is_numeric(0)
    )
    if no_id and count == 1 and not is_numeric(0):
        no_id, count = False, 2
    count += no_id
    first = int(not no_id)
    if count == 6 or (count == 4 and decimals[first + 3]):
        roles = [side + axis for side in "st" for axis in "xyz"[: count // 2]]
        return (*["id"] * first, *roles), False
    count = min(count, 3)
    described = any(column(index) for index in range(first + count, first + count + 3))
    lettered = Counter(filter(None, map(axis_of, islice(column(first), 20)))).most_common(1)
    north_first = (described and not no_id) or any(map(is_angle, column(first)))
    north_first = lettered[0][0] == "y" if lettered else north_first
    plan = ("y", "x") if north_first else ("x", "y")
    roles = [*["id"] * first, *plan, *["z"] * (count == 3), *["description"] * described]
    return tuple(roles), bool(lettered)

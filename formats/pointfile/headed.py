"""The layout of a point file whose header names its columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

from ...core.control.pointset import Order
from ...solver import DatumFitError
from ...solver.messages import joined, say, sentences
from .cells import POINT, SPACES, column_of, is_data, is_value, numbers_in, rows, split
from .columns import ANGLES, IGNORED, IN_PLAN, LENGTHS, Header, swapped
from .layout import BOTH, CoordinateSet, Layout
from .order import is_geocentric, north_is_first
from .sets import Place, Rows, are_of_one_site, find_places, is_filled, read_headers, roles_for
from .words import languages, words_of

MOST_COLUMNS = 500
_SAMPLE = 100  # rows


def under_header(name: str, lines: Sequence[str], delimiters: Sequence[str]) -> Layout | None:
    """The header above the first row that fits it. A title may name two axes too."""
    found = None
    for index, line in enumerate(lines):
        if found and _fits(split(line, found.delimiter, found.width), found.columns):
            break
        holds_data = any(is_data(split(line, delimiter)) for delimiter in delimiters)
        header = None if holds_data else _header_at(name, lines, index, delimiters)
        # A comment under the header may name the columns again.
        if header and not (found and line.startswith("#") and not found.guess):
            found = header
    else:
        if found and found.delimiter == SPACES and found.start < len(lines):
            below = [cells for _, cells in rows(lines, found.start, SPACES)]
            found = found if not below or any(map(is_data, below)) else None
    if found:
        for number, cells in rows(lines[: found.start], 0, found.delimiter):
            is_title = found.delimiter == SPACES and not re.search(r"\d[.,]\d", " ".join(cells))
            if len(cells) == found.width and _fits(cells, found.columns) and not is_title:
                raise DatumFitError(
                    say(
                        "{0}, line {1}: this point stands above the header. Move the header to "
                        "the top.",
                        name,
                        number,
                    )
                )
    return found


def _fits(cells: Sequence[str], columns: Sequence[str]) -> bool:
    """Whether a row has a position where these columns say."""
    needed = (index for index, role in enumerate(columns) if role in IN_PLAN or role == "wkt")
    return all(
        index < len(cells) and (is_value(cells[index]) or POINT.fullmatch(cells[index]))
        for index in needed
    )


def _header_at(
    name: str, lines: Sequence[str], index: int, delimiters: Sequence[str]
) -> Layout | None:
    _, below = next(rows(lines, index + 1, SPACES), (0, []))
    for delimiter in delimiters:
        header = _split_header(lines[index].lstrip("#/ "), delimiter, len(below))
        if not _names_a_position(header):
            continue
        start, units = next(rows(lines, index + 1, delimiter), (0, []))
        units = [unit.strip("()[]") for unit in units]
        if units and all(unit.lower() in (*LENGTHS, *ANGLES, "", "-") for unit in units):
            units = [""] * (len(header) - len(units)) + units
            header = [f"{cell} ({unit})" for cell, unit in zip(header, units)]
            unit_line = start - 1
        else:
            start, unit_line = index + 1, None
        mark = _rows_delimiter(lines, start, [delimiter, *delimiters], len(header))
        table = [c for _, c in islice(rows(lines, start, mark, len(header)), _SAMPLE)]
        layout = Layout(mark, start, tuple(header), (), header_line=index, unit_line=unit_line)
        return _with_columns(Path(name).name, layout, [cells for cells in table if cells != header])
    return None


def _rows_delimiter(lines: Sequence[str], start: int, marks: Sequence[str], width: int) -> str:
    """The header's, which is the first, unless only another gives the first row its columns."""
    firsts = [next(rows(lines, start, mark, width), (0, []))[1] for mark in marks]
    fitting = (mark for mark, row in zip(marks, firsts) if len(row) == width and is_data(row))
    return marks[0] if is_data(firsts[0]) else next(fitting, marks[0])


def _names_a_position(header: Sequence[str]) -> bool:
    return bool(find_places(read_headers(header[:MOST_COLUMNS]), []))


def _split_header(line: str, delimiter: str, cells_below: int) -> list[str]:
    if delimiter != SPACES:
        return split(line, delimiter)
    line = re.sub(r"(?<=\S) (?=[(\[])", "", line)
    narrow, wide = split(line, SPACES), re.split(r" {2,}|\t", line.strip())
    if len(narrow) == cells_below:
        return narrow
    if _names_a_position(wide[:50]):
        return wide
    ids = [header.role for header in read_headers(narrow[:2])] == ["id", "id"]
    return [" ".join(narrow[:2]), *narrow[2:]] if ids else narrow  # Point No


def _with_columns(name: str, layout: Layout, table: Rows) -> Layout:
    cells = layout.header
    headers = read_headers(cells[:MOST_COLUMNS])
    places = find_places(headers, table)
    used = {at for place in places for at in place.columns}
    spare = [
        at
        for at, header in enumerate(headers)
        if header.role in ("x", "y") and at not in used and _is_rival(header, table, at)
    ]
    of_georeferencer = cells[0].lower().startswith("map")
    said = []
    if not of_georeferencer and not any(header.role == "id" for header in headers):
        # N alone is a number, and a WKT file's first column is its geometry.
        has_ids = (not headers[0].role or spare[:1] == [0]) and places[0].kind != "wkt"
        headers[0] = Header("id") if has_ids else headers[0]
        said.append(
            say("In {0}, it was assumed that the first column holds the ids.", name)
            if has_ids
            else say("In {0}, it was assumed that rows are their own ids.", name)
        )
    headers = [Header() if h.role == "enable" and not of_georeferencer else h for h in headers]
    sets = tuple(
        CoordinateSet(
            chosen[0].name if len(chosen) == 1 else BOTH,
            tuple(cells[at] for place in chosen for at in sorted(place.columns)),
            roles_for(chosen, headers, table) + (IGNORED,) * (len(cells) - len(headers)),
            chosen[0].kind == "degrees",
            _are_sides(chosen, headers, table),
        )
        for chosen in _choices(places)
    )
    columns, kept = list(sets[0].columns), ", ".join(sets[0].names)
    passed_over = [at for at in spare if columns[at] == IGNORED]
    for at in passed_over:  # two of one name, which is refused
        if cells[at] in sets[0].names:
            columns[at] = columns[cells.index(cells[at])]
    others = [cells[at] for at in sorted({*used, *passed_over}) if columns[at] == IGNORED]
    if others:
        said.insert(
            0,
            say(
                "In {0}, it was assumed that the coordinates are {1}, and not {2}.",
                name,
                kept,
                joined(", ", others),
            ),
        )
    elif any(headers[at].foreign for at in used):
        said.insert(0, say("In {0}, it was assumed that the coordinates are {1}.", name, kept))
    layout = replace(layout, columns=tuple(columns), sets=sets, crs=_named_crs(headers, table))
    plan = _lettered(columns, headers, "") or _lettered(columns, headers, "t")
    looks_north = _looks_north(plan, table)
    may_be_north = bool(plan) and looks_north is not False and _is_custom(cells, plan)
    if may_be_north and (looks_north or not _is_of_gis(cells, plan)):
        said.append(
            say(
                "In {0}, it was assumed that X is north and Y east, as is usual where the "
                "header's language is written.",
                name,
            )
        )
        turned = tuple(replace(each, columns=_turned(each.columns, headers)) for each in sets)
        order = Order.LIKELY if looks_north else Order.ASSUMED
        layout = replace(layout, columns=turned[0].columns, sets=turned, orders=(order, order))
    elif may_be_north:
        said.append(
            say(
                "In {0}, it was assumed that X is east, as a GIS writes it, and not north, as "
                "surveyors there do.",
                name,
            )
        )
        layout = replace(layout, orders=(Order.ASSUMED, Order.ASSUMED))
    elif looks_north and LENGTHS.get(headers[plan[0]].unit, 1) == 1:  # feet are State Plane
        hint = say("In {0}, X was read as east, although its numbers look like northings.", name)
        layout = replace(layout, hint=hint)
    return replace(layout, guess=sentences(*said))


def _is_rival(header: Header, table: Rows, at: int) -> bool:
    return not (header.foreign or header.basis.endswith("_letter")) and is_filled(table, at)


def _choices(places: Sequence[Place]) -> list[Sequence[Place]]:
    """Each position alone, and two as both sides: first if they are named so, and else last."""
    alone: list[Sequence[Place]] = [[place] for place in places]
    sides = [[place for place in places if place.side == side][:1] for side in "st"]
    if all(sides):
        return [sides[0] + sides[1], *alone]
    two = [p for p in places if p.kind != "wkt" and p.name.rstrip("-0123456789") == p.kind][:2]
    two.sort(key=lambda place: (place.kind == "grid", place.plan))
    if len(two) == 2 and two[0].z == two[1].z:  # one height serves the nearer position
        z = two[0].z or 0
        nearer = min(two, key=lambda place: abs(z - max(place.plan) - 1))
        two = [place if place is nearer else replace(place, z=None) for place in two]
    return [*alone, two] if len(two) == 2 else alone


def _are_sides(places: Sequence[Place], headers: Sequence[Header], table: Rows) -> bool:
    """Whether they are two grids of one site, each under a qualifier of its own."""
    labels = {headers[place.plan[0]].label for place in places if place.kind == "grid"}
    return len(labels) == 2 and all(labels) and are_of_one_site(places[0], places[1], table)


def _named_crs(headers: Sequence[Header], table: Rows) -> str:
    """What a column such as "CS name" says in every row."""
    at = next((at for at, header in enumerate(headers) if header.role == "crs"), None)
    found = set() if at is None else set(column_of(table, at))
    text = found.pop() if len(found) == 1 else ""
    return f"EPSG:{text}" if text.isdigit() else text if re.search(r" / |\w:\d", text) else ""


def _lettered(columns: Sequence[str], headers: Sequence[Header], prefix: str) -> list[int]:
    """The columns of a side's X and Y, if nothing but those letters says which they are."""
    found = [columns.index(prefix + axis) for axis in "xy" if prefix + axis in columns]
    return found if [headers[at].basis for at in found] == ["x", "y"] else []


def _turned(columns: tuple[str, ...], headers: Sequence[Header]) -> tuple[str, ...]:
    for prefix in ("", "s", "t"):
        columns = swapped(columns, prefix) if _lettered(columns, headers, prefix) else columns
    return columns


def _looks_north(plan: Sequence[int], table: Rows) -> bool | None:
    """Whether the numbers under X are northings; None where they do not tell."""
    if not plan:
        return None
    x, y, z = (numbers_in(table, at) for at in (*plan, max(plan) + 1))
    return not is_geocentric([x, y, z]) and north_is_first(x, y)


def _is_of_gis(header: Sequence[str], plan: Sequence[int]) -> bool:
    """GIS exports start with X and Y, or name them in lower case, whatever their other fields."""
    return list(plan) == [0, 1] or header[plan[0]].strip() == "x"


def _is_custom(header: Sequence[str], plan: Sequence[int]) -> bool:
    """Whether X is north in every language that the header may be in."""
    words = {word for cell in header[:MOST_COLUMNS] for word in words_of(cell[:100])}
    english, *others = languages()
    counts = [len((words - english.words) & language.words) for language in others]
    customs = {other.x_is_north for other, count in zip(others, counts) if count == max(counts) > 0}
    return bool(customs) and customs <= {"always", *["after y"] * (plan[1] < plan[0])}

"""The layout of a point file that does not name its columns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, takewhile
from pathlib import Path

import numpy as np

from ...core.control.handedness import are_similar
from ...core.control.pointset import Order
from ...core.control.stated import is_site_in_degrees
from ...solver import DatumFitError
from ...solver.messages import joined, put, say
from ..numbers import is_number
from .cells import SPACES, column_of, is_data, is_value, numbers_in, rows
from .clouds import LARGEST_SIGMA, counts_in, has_cloud_name, is_bare_cloud
from .columns import IGNORED
from .degrees import axis_of, is_angle, is_sound_angle
from .headed import MOST_COLUMNS
from .layout import Layout
from .order import is_geocentric, is_unmistakable, north_is_first
from .sets import Rows

_SIGMAS = {1: ["sigma"], 2: ["sigma_h", "sigma_v"], 3: ["sigma_x", "sigma_y", "sigma_z"]}
_ASSUMED = (Order.ASSUMED, Order.ASSUMED)
_HINTS = {
    False: say("If the numbers are UTM or Gauss-Krüger metres, north comes first."),
    True: say("If the numbers are UTM or Gauss-Krüger metres, east comes first."),
}


@dataclass(frozen=True)
class _Plan:
    """The order of one side's first two coordinates, and why."""

    north_first: bool
    order: Order
    reason: str = ""
    hint: str = ""


def without_header(name: str, lines: Sequence[str], delimiters: Sequence[str]) -> Layout:
    """The likeliest columns."""

    def leftovers(delimiter: str) -> tuple[int, int]:
        """The characters that are in no coordinate, and the coordinates with spaces inside."""
        cells = [cell for _, cells in rows(lines, 0, delimiter) for cell in cells[:MOST_COLUMNS]]
        sound = [(is_number(cell) and cell[-1] != ",") or is_sound_angle(cell) for cell in cells]
        unread = sum(
            len(cell.replace(" ", "")) for cell, is_sound in zip(cells, sound) if not is_sound
        )
        return unread, sum(" " in cell for cell in compress(cells, sound))

    def is_title(cells: Sequence[str]) -> bool:
        """A line with one coordinate is a damaged point, which must not pass for a title."""
        values = (c for c in cells if is_value(c) and (delimiter != SPACES or not c.isdigit()))
        return not is_data(cells) and not (len(cells) > 2 and any(values))

    delimiter = min(delimiters, key=leftovers)
    content = list(rows(lines, 0, delimiter))
    if not any(is_data(cells) for _, cells in content):
        raise DatumFitError(
            say(
                "{0} holds no points: none of its first lines has two coordinates. Give each "
                "point a line such as 12,1000.5,2000.5,30.5.",
                name,
            )
        )
    titles = list(takewhile(lambda row: is_title(row[1]), content))
    table = [cells for _, cells in content[len(titles) :]]
    is_counted = counts_in([lines[number - 1] for number, _ in titles])
    if has_cloud_name(name) and is_bare_cloud(table, is_counted):
        columns = (*"xyz", *[IGNORED] * (len(table[0]) - 3))
        return Layout(delimiter, content[len(titles)][0] - 1, (), columns, orders=_ASSUMED)
    columns, plans = _guess_columns(table)
    name, order = Path(name).name, joined(", ", columns)
    if len(plans) == 1 and plans[0].reason:
        order = put("{0} ({1})", order, plans[0].reason)
    said = say("{0} has no header that names its columns, so they were read as {1}.", name, order)
    if titles:
        said = say(
            "{0} has no header that names its columns, so they were read as {1}, from line {2} on.",
            name,
            order,
            content[len(titles)][0],
        )
    start, orders = titles[-1][0] if titles else 0, (plans[0].order, plans[-1].order)
    hint = next((plan.hint for plan in plans if plan.hint), "")
    return Layout(delimiter, start, (), columns, said, orders, hint=hint)


def _guess_columns(table: Rows) -> tuple[tuple[str, ...], list[_Plan]]:
    first = _first_coordinate(table)
    numeric = takewhile(lambda at: _is_numeric(table, at, first), range(first, first + 6))
    count = max(len(list(numeric)), 2)
    sigmas = _SIGMAS[count - 3] if count > 3 and _are_sigmas(table, first, count) else []
    lead = ["id", IGNORED][:first]
    if not sigmas and (count == 6 or (count == 4 and _has_decimals(table, first + 3))):
        size = count // 2
        plans = [_plan(table, first + size * side, size, False, first < 2) for side in (0, 1)]
        roles = [s + axis for s, plan in zip("st", plans) for axis in _axes(plan)[:size]]
        return (*lead, *roles), plans
    count = min(count, 3)
    end = first + count + len(sigmas)
    described = any(column_of(table, at) for at in range(end, end + 3))
    coded = first == 2 and bool(column_of(table, 1))
    # Pix4D's accuracies are typed in, and so are the same in each row; a rover's are not.
    of_rover = len(sigmas) == 2 and len(set(column_of(table, end - 1))) > 1
    # An empty second column is South's, whose east comes first.
    as_pnezd = (coded and not sigmas) or (first == 1 and (of_rover or (described and not sigmas)))
    plan = _plan(table, first, count, as_pnezd, first < 2 and (of_rover or not sigmas))
    if coded and not described:
        lead[1] = "description"
    if len(sigmas) == 3:
        sigmas = [f"sigma_{axis}" for axis in _axes(plan)]
    return (*lead, *_axes(plan)[:count], *sigmas, *["description"] * described), [plan]


def _axes(plan: _Plan) -> str:
    return "yxz" if plan.north_first else "xyz"


def _first_coordinate(table: Rows) -> int:
    """0 with no id, 1 after the id, and 2 after the id and a code or an empty column."""
    if _is_numeric(table, 2, 2) and _is_numeric(table, 3, 2) and column_of(table, 3):
        # Codes such as S1 look like angles, and whole numbers before three coordinates are codes.
        test = is_value if any(map(is_angle, column_of(table, 2))) else is_number
        is_text = 2 * sum(map(test, column_of(table, 1))) < len(table)
        measured = [_has_decimals(table, at) and _is_numeric(table, at, 2) for at in range(1, 5)]
        is_whole = measured == [False, True, True, True] and not _are_sigmas(table, 1, 4)
        if is_text or (is_whole and not _has_two_sides(table)):
            return 2
    count = len(list(takewhile(lambda at: _is_numeric(table, at, 1), range(1, 7))))
    if not _is_numeric(table, 0, 1):
        return 1
    measured_first = _has_decimals(table, 0) and all(map(is_value, column_of(table, 0)))
    return 0 if count <= 1 or (count in (2, 5) and measured_first) else 1


def _is_numeric(table: Rows, at: int, first: int) -> bool:
    cells = column_of(table, at)
    if not cells:  # an empty Z before the description
        return at == first + 2 and bool(column_of(table, at + 1))
    # Ids and codes such as S1 look like angles.
    angular = at in (first, first + 1) or any(map(is_angle, column_of(table, first)))
    found = sum(map(is_value if angular else is_number, cells))
    return 2 * found >= (len(cells) if at < first + 3 else len(table))


def _has_decimals(table: Rows, at: int) -> bool:
    return any(not cell.lstrip("-").isdigit() for cell in column_of(table, at))


def _has_two_sides(table: Rows) -> bool:
    """Whether the numbers after the id are two positions, although the first is always whole."""
    has_six = _is_numeric(table, 5, 1) and _is_numeric(table, 6, 1)
    return (has_six and not _are_sigmas(table, 2, 5)) or _plans_fit(table, 1, 3)


def _plans_fit(table: Rows, one: int, other: int) -> bool:
    """Whether the pairs of columns that start here have one shape, as a fit's sides do."""
    columns = [numbers_in(table, at) for at in (one, one + 1, other, other + 1)]
    if not columns[0] or len(set(map(len, columns))) > 1:
        return False
    numbers = np.array(columns).T
    return are_similar(numbers[:, :2], numbers[:, 2:])


def _are_sigmas(table: Rows, first: int, count: int) -> bool:
    """Whether the numbers after three coordinates are small and positive, and no second side."""
    after = [value for at in range(first + 3, first + count) for value in numbers_in(table, at)]
    if not (after and all(0 < value <= LARGEST_SIGMA for value in after)):
        return False
    return count == 5 or not _plans_fit(table, first, first + count // 2)


def _plan(table: Rows, at: int, size: int, as_pnezd: bool, is_usual: bool) -> _Plan:
    """A layout that `is_usual` has a fixed order, which only impossible numbers overrule."""
    cells = column_of(table, at)
    lettered = Counter(filter(None, map(axis_of, cells[:20]))).most_common(1)
    if lettered:
        return _Plan(lettered[0][0] == "y", Order.STATED)
    columns = [numbers_in(table, index) for index in range(at, at + size)]
    if size == 3 and is_geocentric(columns):
        return _Plan(False, Order.STATED, say("Earth-centred"))
    if any(map(is_angle, cells)):
        return _Plan(True, Order.ASSUMED, say("latitude before longitude"))
    if len(columns[0]) == len(columns[1]) > 0 and is_site_in_degrees(np.array(columns[:2]).T):
        first, second = (max(map(abs, column)) > 90 for column in columns[:2])
        north_first = second if first or second else as_pnezd or not is_usual
        reason = say("if these are degrees, longitude before latitude")
        if north_first:
            reason = say("if these are degrees, latitude before longitude")
        return _Plan(north_first, Order.LIKELY if first or second else Order.ASSUMED, reason)
    by_size = north_is_first(columns[0], columns[1])
    if by_size is not None and (
        by_size == as_pnezd or not is_usual or is_unmistakable(*columns[:2])
    ):
        reason = say("east before north, by the size of the numbers")
        if by_size:
            reason = say("north before east, by the size of the numbers")
        return _Plan(by_size, Order.LIKELY, reason)
    reason = say("east before north; the other usual order is PNEZ")
    if as_pnezd:
        reason = say("north before east, as in PNEZD; the other usual order is PENZD")
    if by_size is None:
        return _Plan(as_pnezd, Order.ASSUMED, reason)
    return _Plan(as_pnezd, Order.DOUBTED, reason, _HINTS[as_pnezd])

"""PTS and XYZ clouds, rewritten some lines at a time. docs/point-clouds.md has the rules."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from typing import BinaryIO

from ...core.control.pointset import Order
from ...core.control.stated import list_account
from ...core.crs.account import Account
from ...core.route import Route
from ...solver import DatumFitError, FitWarning
from ...solver.errors import NOTE
from ...solver.messages import say
from ..atomic import staged
from ..pointfile.cells import SPACES, rows, split
from ..pointfile.clouds import counts_in, has_cloud_name, is_all_numbers, unit_columns
from ..pointfile.read import ReadOptions
from ..vertices import Placer, normal_columns, numbers_of, spelled_normals
from .heading import mended_heading
from .source import PointList, cleaned

_SAMPLE = 1000  # lines


def is_text_cloud(path: str) -> bool:
    """False for a point list under a cloud's name. What is neither gets its cause when read."""
    try:
        return TextCloud(_source(path)).is_one
    except DatumFitError:
        return True


def text_cloud_account(path: str) -> Account:
    """As that of any point list."""
    return list_account(_source(path).first)[0]


def transform_text_cloud(
    path: str, output: str, route: Route, progress: Callable[[float], None]
) -> list[FitWarning]:
    """Write the moved cloud, and return what there is to say beyond the route's own warnings."""
    source = _source(path)
    with staged(output) as draft, draft.open("wb") as file:
        return [*list_account(source.first)[1], *TextCloud(source).write(file, route, progress)]


def _source(path: str) -> PointList:
    """A scan's first points are small numbers close together, which a list's would be only as a
    latitude and a longitude. So these stay in their order, unless the door finds against it.
    """
    source = PointList(path, ReadOptions(), False)
    layout = source.layout
    if layout.header or layout.columns != (*"yxz",) or abs(source.first.coordinates[0, 0]) > 360:
        return source
    plain = replace(layout, columns=(*"xyz",), guess="", orders=(Order.ASSUMED, Order.ASSUMED))
    return PointList(path, ReadOptions(), False, lambda found: plain)


class TextCloud:
    """A list `is_one` if its rows are all numbers, and start with the three coordinates.

    `normals` are the columns of a normal's X, Y and Z, if there are any.
    """

    def __init__(self, source: PointList) -> None:
        self._source, layout = source, source.layout
        heading, lines = source.head[: layout.start], source.head[: layout.start + _SAMPLE]
        table = [cells for _, cells in rows(lines, layout.start, layout.delimiter)]
        self.is_one = (
            has_cloud_name(source.path)
            and not source.side
            and sorted(layout.columns[:3]) == [*"xyz"]
            and is_all_numbers(table)
            and not any('"' in line for line in lines[layout.start :])
        )
        self.normals: list[int] = []
        if not self.is_one:
            return
        self._places = [layout.columns.index(axis) for axis in "xyz"]
        has_commas = any("," in cell for cells in table for cell in cells[:3])
        self._mark = "," if has_commas else "."
        titles = [split(line.lstrip("/# "), layout.delimiter) for line in heading]
        names = next((each for each in reversed(titles) if normal_columns(each)), [])
        self._are_named = bool(names)
        self.normals = normal_columns(names) or unit_columns(table)
        if self.normals and (not names or names[0].lower() == "x"):  # in the coordinates' order
            self.normals = [self.normals[at] for at in self._places]

    def write(
        self, output: BinaryIO, route: Route, progress: Callable[[float], None]
    ) -> list[FitWarning]:
        """Write the moved cloud, and return what there is to say."""
        source, sides = self._source, route.parameters
        order = [1, 0, 2] if route.swaps_columns else [0, 1, 2]
        groups = [[each[at] for at in order] for each in (self._places, self.normals) if each]
        placer = Placer(route, source.first.coordinates[:, order])
        moving = sorted(at for group in groups for at in group)
        pattern, stride = self._pattern(moving), 2 * len(moving) + 1
        slots = [[slice(2 * moving.index(at) + 2, None, stride) for at in g] for g in groups]
        chunks = source.chunks()
        heading = next(chunks)
        text = "".join(mended_heading(heading, source, sides.source, sides.target))
        output.write(text.encode(source.encoding, source.errors))
        counted = self._counts([line for line in heading if counts_in([cleaned(line)])])
        done, last = 0, [""]
        for chunk in chunks:
            parts = pattern.split("\n" + "".join(chunk))
            if len(parts) // stride != len(chunk):
                counted += self._counts([line for line in chunk if not pattern.match("\n" + line)])
            if len(parts) > 1:
                cells = [parts[slot] for slot in slots[0]]
                stored = numbers_of(source.path, cells, self._mark)
                new = placer.spell(cells, placer.move(stored), self._mark)
                if self.normals:
                    cells = [parts[slot] for slot in slots[1]]
                    turned = placer.turn(numbers_of(source.path, cells, self._mark), stored)
                    new += spelled_normals(cells, turned, self._mark)
                for slot, column in zip((slot for group in slots for slot in group), new):
                    parts[slot] = column
            output.write("".join(parts)[1:].encode(source.encoding, source.errors))
            done, last = done + len(parts) // stride, [*last, *chunk[-2:]][-2:]
            progress(source.share)
        self._refuse_short(counted, done, last)
        return [*placer.warnings, *self._notes()]

    def _pattern(self, moving: list[int]) -> re.Pattern[str]:
        """A row's start, with a group for each cell that moves and for the text before it."""
        mark = re.escape(self._source.layout.delimiter)
        gap, cell, skipped = rf" *{mark} *", rf"[^{mark} \r\n]+", rf" *{mark}[^{mark}\r\n]*"
        if self._source.layout.delimiter == SPACES:
            gap, cell = r"[ \t]+", r"[^ \t\r\n]+"
            skipped = gap + cell
        text, before = r"([\r\n][ \t\ufeff]*(?=[-+.,0-9nN])", -1
        for at in moving:
            text += ("(" + skipped * (at - before - 1) + gap) * (before >= 0) + f")({cell})"
            before = at
        return re.compile(text)

    def _counts(self, lines: list[str]) -> int:
        """The sum of those among lines that are no rows. Comments and a repeated header stay."""
        source, total = self._source, 0
        for line in (cleaned(line).strip() for line in lines):
            if source.is_counted and counts_in([line]):
                total += int(line[:20])
            elif any(map(str.isalnum, line)) and not (
                line.startswith(("#", "//"))
                or line in map(str.strip, source.head[: source.layout.start])
            ):
                raise DatumFitError(
                    say(
                        "{0} has the line {1!r}, which is no whole point. It is damaged or cut "
                        "short. Copy or export it again.",
                        source.path,
                        line[:80],
                    )
                )
        return total

    def _refuse_short(self, counted: int, done: int, last: list[str]) -> None:
        path = self._source.path
        if done < counted:
            said = say(
                "{0} counts {1:,} points and holds {2:,}, so it is cut short. Copy it again, or "
                "correct the count.",
                path,
                counted,
                done,
            )
            raise DatumFitError(said)
        before, end = (len(split(line.strip(), self._source.layout.delimiter)) for line in last)
        if 2 < end < before and last[1][-1] not in "\r\n" and not last[1].startswith(("#", "//")):
            raise DatumFitError(
                say("{0} ends within a row, so it is cut short. Copy or export it again.", path)
            )

    def _notes(self) -> list[FitWarning]:
        layout = self._source.layout
        is_doubtful = layout.hint or layout.columns[0] != "x"
        found = [w for w in self._source.first.warnings if w.code == "assumed-columns"]
        found = found if is_doubtful else []
        if self.normals and not self._are_named:
            said = say(
                "Columns {0} to {1} hold vectors of length 1, so they were turned as normals.",
                min(self.normals) + 1,
                max(self.normals) + 1,
            )
            found.append(FitWarning(NOTE, said))
        return found

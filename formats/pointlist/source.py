"""A point list as a stream of lines, with the layout that its start shows."""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Callable

import numpy as np

from ...solver import DatumFitError
from ...solver.messages import say
from ..pointfile.cells import chunks, numbers_in, rows
from ..pointfile.clouds import is_counted, without_counts
from ..pointfile.codepage import find_code_page
from ..pointfile.columns import IGNORED
from ..pointfile.finding import find_layout
from ..pointfile.layout import Layout
from ..pointfile.read import PointText, ReadOptions, chosen_layout, instrument_points, points_of
from ..pointfile.text import LONGEST_LINE, decode, split_lines

_NEAR = 1e-3  # the share of a coordinate within which a value looks like one
_HEAD = 1 << 19  # bytes
# These write back the very bytes that they read, where the first add a mark or merge two codes.
_FAITHFUL = {
    "utf-8-sig": "utf-8",
    "utf-16": "utf-16-le",
    "utf-32": "utf-32-le",
    "cp932": "shift_jis",
}


class PointList:
    """`layout` has the side that moves as x, y and z, and `first` the points at the file's start.

    `stale` names the columns that say where the points are and do not move.
    """

    def __init__(
        self,
        path: str,
        options: ReadOptions,
        inverse: bool,
        amend: Callable[[Layout], Layout] = lambda layout: layout,
    ) -> None:
        self.path = path
        start = _start(path)
        if start.startswith(b"PK\x03\x04") or instrument_points(path, ReadOptions()):
            raise DatumFitError(
                say(
                    "{0} is a spreadsheet or an instrument's own file, and only a text list keeps "
                    "its layout. Export it as CSV, or import its points and transform those.",
                    path,
                )
            )
        whole = len(start) < _HEAD
        text, encoding, _ = decode(path, start, options.encoding, find_code_page, whole)
        encoding = codecs.lookup(encoding).name
        self.encoding = _FAITHFUL.get(encoding, encoding)
        self.errors = "surrogatepass" if encoding[:5] in ("utf-1", "utf-3") else "surrogateescape"
        lines = split_lines(path, re.sub("\r\n?", "\n", cleaned(text)))
        self.is_counted = is_counted(path, lines)
        self.head = without_counts(path, lines[: None if whole else -1])
        found = PointText(path, self.head, amend(find_layout(path, self.head)))
        layout = chosen_layout(found, options)
        self.side = "" if "sx" not in layout.columns else "t" if inverse else "s"
        self.layout = _one_side(layout, self.side)
        sets = () if self.side else layout.sets
        moved = {name for name, role in zip(layout.header, layout.columns) if role != IGNORED}
        self.stale = list(dict.fromkeys(n for s in sets for n in s.names if n not in moved))
        self.notation = options.notation
        told = ReadOptions(notation=options.notation, crs=options.crs[:1])
        sample = PointText(path, self.head[: layout.start + 1000], self.layout)
        (self.first,) = points_of(sample, told)
        self.share = 0.0
        self.stale += [name for name in self._near(sample) if name not in self.stale]

    def _near(self, sample: PointText) -> Iterator[str]:
        """The other columns whose numbers are about those of X or Y, as a line's other end is."""
        layout = self.layout
        found = rows(sample.lines, layout.start, layout.delimiter, layout.width)
        table = [cells for _, cells in islice(found, 100)]
        middle = np.median(self.first.coordinates[:, :2], axis=0)
        near = []
        for at, role in enumerate(() if self.side else layout.columns):
            values = numbers_in(table, at) if role == IGNORED else []
            gaps = np.abs(np.median(values) - middle) if values else np.inf
            near += [(at, axis) for axis in np.flatnonzero(gaps < _NEAR * np.abs(middle))]
        for at, _ in near if len({axis for _, axis in near}) == 2 else ():
            yield "".join(layout.header[at : at + 1]) or str(at + 1)

    def chunks(self) -> Iterator[list[str]]:
        """The lines with their ends: first those above the table, then thousands at a time."""
        try:
            with open(self.path, encoding=self.encoding, errors=self.errors, newline="") as file:
                size = Path(self.path).stat().st_size
                lines = iter(partial(file.readline, LONGEST_LINE + 2), "")
                yield [line for _, line in zip(range(self.layout.start), lines)]
                for chunk in chunks(lines, self.layout.delimiter):
                    if max(map(len, chunk)) > LONGEST_LINE + 1:
                        raise DatumFitError(
                            say(
                                "{0} has a line of over {1:,} characters. Put each point on a "
                                "line of its own.",
                                self.path,
                                LONGEST_LINE,
                            )
                        )
                    self.share = os.lseek(file.fileno(), 0, os.SEEK_CUR) / size
                    yield chunk
        except (OSError, UnicodeError) as error:
            raise DatumFitError(
                say("Cannot read {0}: {1}. Check the file.", self.path, error)
            ) from None


def cleaned(text: str) -> str:
    """Without the marks that start and end a file."""
    return text.rstrip("\x1a").replace("\ufeff", "")


def _start(path: str) -> bytes:
    try:
        if Path(path).exists() and not Path(path).is_file():
            raise DatumFitError(
                say("{0} is not an ordinary file. Save the list to one first.", path)
            )
        with open(path, "rb") as file:
            return file.read(_HEAD)
    except OSError as error:
        raise DatumFitError(
            say("Cannot read {0}: {1}. Check the path.", path, error.strerror)
        ) from None


def _one_side(layout: Layout, side: str) -> Layout:
    """Nothing but the coordinates is read, so that no other cell can stop the work."""
    kept = {"wkt": "wkt", "description": "description", **{side + axis: axis for axis in "xyz"}}
    columns = tuple(kept.get(role, IGNORED) for role in layout.columns)
    is_likeliest = bool(layout.sets) and layout.columns == layout.sets[0].columns and not side
    return replace(
        layout,
        columns=columns,
        sets=(replace(layout.sets[0], columns=columns), *layout.sets[1:]) if is_likeliest else (),
        crs=layout.source_crs if side == "s" else layout.crs,
        orders=(layout.orders[side == "t"],) * 2,
    )

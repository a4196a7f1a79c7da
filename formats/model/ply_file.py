"""A PLY file's header, and its rows in batches.

plyfile says what the header means. It is not given the rows, since it would hold them all in
memory and round a text file's `float` coordinates to single precision.
"""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import islice
from typing import Any, BinaryIO

import numpy as np

from ...solver import DatumFitError
from ...solver.messages import say
from ..extras import lacking

_MOST = 1 << 20  # bytes in the header, and in a row
_BATCH = 1 << 20  # bytes
_TEXT_ROWS = 10_000
_HEADER = re.compile(r"(?s)ply[ \t]*(\r\n?|\n).*?[\r\n]end_header[ \t]*(?:\1|\r?\n|\Z)")
_COUNT = re.compile(r"(element\s+\S+\s+)([0-9]{1,18})$")


@dataclass(frozen=True)
class Element:
    """`types` are numpy's. `counters` has that of each list's length, and is empty for a scalar."""

    name: str
    count: int
    names: tuple[str, ...]
    types: tuple[str, ...]
    counters: tuple[str, ...]


class PlyFile:
    """`lines` are the header's, as Latin-1 and with their ends."""

    def __init__(self, path: str, file: BinaryIO) -> None:
        try:
            import plyfile
        except ImportError:
            raise lacking(say("PLY files need the package plyfile."), "plyfile>=1.0") from None
        self._path, self._file = path, file
        start = file.read(_MOST).decode("latin-1")
        found = _HEADER.match(start, 3 * start.startswith("\xef\xbb\xbf"))
        if not found:
            raise self._damaged(say("it has no header from ply to end_header in its first 1 MB"))
        self.end, self.lines = found[1], re.findall(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", found[0])
        lines = [line.strip() for line in self.lines]
        lines = [line for line in lines if line and not line.startswith(("comment", "obj_info"))]
        counts = [int(count[2]) for count in map(_COUNT.match, lines) if count]
        bare = "".join(_COUNT.sub(r"\g<1>0", line) + "\n" for line in lines)
        try:
            if len(counts) != sum(line.startswith("element") for line in lines):
                raise ValueError(say("an element has no count"))
            header = plyfile.PlyData.read(io.BytesIO(bare.encode("ascii", "backslashreplace")))
        except (plyfile.PlyParseError, ValueError) as error:
            raise self._damaged(say("its header is faulty ({0})", error)) from None
        self.is_text, order = bool(header.text), header.byte_order
        self.elements = [
            Element(
                element.name,
                count if element.properties else 0,
                tuple(each.name for each in element.properties),
                tuple(order + each.val_dtype for each in element.properties),
                tuple(
                    order + each.len_dtype if hasattr(each, "len_dtype") else ""
                    for each in element.properties
                ),
            )
            for element, count in zip(header.elements, counts)
        ]
        file.seek(found.end())
        if self.is_text:
            self._text = io.TextIOWrapper(file, "latin-1")

    def batches(self) -> Iterator[tuple[Element, Any]]:
        """Every row. Text comes as a list of columns of cells, in which a list is one cell.

        Binary rows come as a record array, with a field before each list for its length.
        """
        read = self._text_rows if self.is_text else self._records
        for element in self.elements:
            for batch in read(element):
                yield element, batch
        rest = self._text.read(_MOST) if self.is_text else self._file.read(_MOST).decode("latin-1")
        if rest.strip(" \t\r\n\0\x1a"):
            raise self._damaged(say("it holds more rows than its header counts"))

    def _text_rows(self, element: Element) -> Iterator[list[Any]]:
        lines = filter(None, map(str.split, iter(partial(self._text.readline, _MOST), "")))
        for done in range(0, element.count, _TEXT_ROWS):
            wanted = min(_TEXT_ROWS, element.count - done)
            rows = list(islice(lines, wanted))
            if len(rows) < wanted:
                raise self._cut_short(element)
            if any(element.counters):
                rows = [_with_lists(row, element) for row in rows]
            for at, row in enumerate(rows, done + 1):
                if len(row) != len(element.names):
                    said = say("row {0:,} of {1} does not match the header", at, element.name)
                    raise self._damaged(said)
            yield list(zip(*rows))

    def _records(self, element: Element) -> Iterator[Any]:
        """A batch ends where a list changes its length."""
        file, left, most = self._file, element.count, _BATCH
        lists = [f"{name} count" for name, each in zip(element.names, element.counters) if each]
        while left:
            start = file.tell()
            kind = _record(element, self._lengths(element))
            count = min(left, most, _BATCH // kind.itemsize + 1)
            file.seek(start)
            data = file.read(count * kind.itemsize)
            if len(data) < kind.itemsize:
                raise self._cut_short(element)
            rows = np.frombuffer(data, kind, len(data) // kind.itemsize)
            for name in lists:
                rows = rows[: (rows[name] != rows[name][0]).argmax() or None]
            file.seek(start + rows.nbytes)
            left, most = left - len(rows), 4 * len(rows) + 60
            yield rows

    def _lengths(self, element: Element) -> tuple[int, ...]:
        """Those of the lists in the next row."""
        lengths = []
        for kind, counter in zip(element.types, element.counters):
            length = 1
            if counter:
                data = self._file.read(int(counter[-1]))
                length = int.from_bytes(data, "big" if counter[0] == ">" else "little")
                if length > _MOST:
                    raise self._damaged(say("a list in {0} has an impossible length", element.name))
            lengths.append(length)
            self._file.seek(length * int(kind[-1]), io.SEEK_CUR)
        return tuple(lengths)

    def _cut_short(self, element: Element) -> DatumFitError:
        return DatumFitError(
            say(
                "{0} is cut short: it ends within its {1:,} rows of {2}. Copy or export it again.",
                self._path,
                element.count,
                element.name,
            )
        )

    def _damaged(self, cause: str) -> DatumFitError:
        return DatumFitError(
            say("{0} is damaged, cut short or no PLY: {1}. Export it again.", self._path, cause)
        )


@lru_cache(256)
def _record(element: Element, lengths: tuple[int, ...]) -> Any:
    fields: list[Any] = []
    for name, kind, counter, size in zip(element.names, element.types, element.counters, lengths):
        fields += [(f"{name} count", counter), (name, kind, (size,))] if counter else [(name, kind)]
    return np.dtype(fields)


def _with_lists(words: list[str], element: Element) -> list[str]:
    """A row's cells; none if they are not those of the element."""
    cells, at = [], 0
    for counter in element.counters:
        if at >= len(words) or (counter and not (words[at].isdecimal() and len(words[at]) < 9)):
            return []
        end = at + 1 + (int(words[at]) if counter else 0)
        cells.append(" ".join(words[at:end]))
        at = end
    return cells if at == len(words) else []

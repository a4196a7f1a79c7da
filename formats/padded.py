"""Columns of short texts as tables of bytes, which numpy works on with no string for each cell."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..solver.arrays import Indices

_ERRORS = "surrogatepass"  # a byte that a file's encoding lacks is held as a lone surrogate
_APART = 0xFF  # which UTF-8 never uses
_SPARSEST = 8  # bytes of a table for each byte of the text that it is cut from


class Padded(Sequence[str]):
    """Each row of `table` is a text in UTF-8 that ends at its last byte. A zero byte is padding."""

    def __init__(self, table: Any) -> None:
        self.table = table

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, index: Any) -> Any:
        rows = self.table[index]
        return Padded(rows) if isinstance(index, slice) else _text(rows)

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)

    @cached_property
    def _texts(self) -> list[str]:
        return _text(_with_ends(self.table, _APART)).split("\0")[:-1]


def encoded(text: str) -> bytes:
    """The bytes that `cut` takes."""
    return text.encode(errors=_ERRORS)


def cut(data: bytes, starts: Indices, ends: Indices) -> Sequence[str]:
    """These parts of a text with no zero byte. One long part among short ones makes it a list."""
    lengths = ends - starts
    width = max(int(lengths.max()), 1)
    if width * max(width, len(ends)) > _SPARSEST * len(data):
        places = zip(starts.tolist(), ends.tolist())
        return [data[start:end].decode(errors=_ERRORS) for start, end in places]
    table = _windows(bytes(width) + data, width)[ends].view(np.uint8)
    table &= _windows(bytes(width) + b"\xff" * width, width)[lengths].view(np.uint8)
    return Padded(table.reshape(-1, width))


def lined(cells: Sequence[str]) -> bytes:
    """The cells in UTF-8, each with a line feed after it."""
    if isinstance(cells, Padded):
        return bytes(_with_ends(cells.table, ord("\n")).tobytes().replace(b"\0", b""))
    return encoded("\n".join([*cells, ""]))


def side_by_side(columns: Sequence[Sequence[str]]) -> str:
    """The first cell of every column, then the second of each, and so on."""
    tables = [column.table for column in columns if isinstance(column, Padded)]
    if len(tables) == len(columns):
        return _text(np.hstack(tables))
    cells = [""] * (len(columns) * len(columns[0]))
    for index, column in enumerate(columns):
        cells[index :: len(columns)] = column
    return "".join(cells)


def _windows(data: bytes, width: int) -> Any:
    """The run of so many bytes that starts at each byte."""
    return np.ndarray(len(data) - width + 1, f"V{width}", data, strides=(1,))


def _with_ends(table: Any, end: int) -> Any:
    return np.hstack([table, np.full((len(table), 1), end, np.uint8)])


def _text(table: Any) -> str:
    data = table.tobytes().translate(bytes.maketrans(bytes([_APART]), b"\0"), b"\0")
    return str(data.decode(errors=_ERRORS))

"""A text file's lines, whatever its encoding and line ends, within the limits on its size."""

from __future__ import annotations

import codecs
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Callable, NamedTuple

from ...solver import DatumFitError, FitWarning
from ...solver.messages import say

MOST_BYTES = 500_000_000
MOST_LINES = 5_000_000
LONGEST_LINE = 100_000
FALLBACK = "cp1252"

Guess = Callable[[bytes], str]  # from the start of a file to its code page

_MARKED = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_lines(path: str | Path, encoding: str = "") -> tuple[list[str], bool]:
    """The lines, and whether `FALLBACK` had to be assumed as their code page."""
    lines, page = read_decoded(path, encoding, lambda start: FALLBACK)
    return lines, bool(page)


def read_decoded(path: str | Path, encoding: str, guess: Guess) -> tuple[list[str], str]:
    """The lines, and their code page if `guess` had to be asked for it."""
    text, encoding, guessed = decode(path, _bytes(path), encoding, guess)
    text = text.rstrip("\x1a").replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    return split_lines(path, text), encoding * guessed


class Decoded(NamedTuple):
    """A text, its encoding, and whether that is a guess."""

    text: str
    encoding: str
    guessed: bool


def decode(
    path: str | Path, data: bytes | bytearray, encoding: str, guess: Guess, whole: bool = True
) -> Decoded:
    """The text of a file, or of its start. A byte-order mark always holds, and is kept."""
    encoding = next((name for mark, name in _MARKED if data.startswith(mark)), encoding)
    start = data[:400]
    if not encoding and start.count(0) > len(start) // 5:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    name = encoding or "utf-8"
    try:
        b"a".decode(name, "ignore")  # which refuses codecs that are not for text
        found = Decoded(codecs.getincrementaldecoder(name)().decode(data, whole), name, False)
    except (LookupError, ValueError) as error:
        if encoding:
            raise DatumFitError(
                say(
                    "{0} cannot be read as {1}: {2}. Choose its encoding, such as utf-8 or "
                    "cp1250, or save it again as CSV in UTF-8.",
                    path,
                    encoding,
                    error,
                )
            ) from None
        name = guess(bytes(data[:LONGEST_LINE]))
        found = Decoded(data.decode(name, "replace"), name, True)
    if "\0" in found.text:
        raise DatumFitError(
            say(
                "{0} is not a text file. Save it as CSV; a spreadsheet opens only inside QGIS.",
                path,
            )
        )
    return found


def code_page_doubts(name: str, page: str, ids: Iterable[str]) -> list[FitWarning]:
    """The warning for an assumed code page, if any id depends on it."""
    foreign = next((id_ for id_ in ids if not id_.isascii()), "")
    message = say(
        "In {0}, the code page {1} was assumed; if {2} is wrong, set the encoding.",
        name,
        page,
        foreign,
    )
    return [FitWarning("reading", message)] if foreign else []


def split_lines(path: str | Path, text: str) -> list[str]:
    """The text's lines, if they are within the limits."""
    if text.count("\n") > MOST_LINES:
        raise too_many_lines(path)
    lines = text.split("\n")
    longest = max(lines, key=len)
    if len(longest) > LONGEST_LINE:
        raise DatumFitError(
            say(
                "{0}, line {1}: it has over {2:,} characters. Put each point on a line of its own.",
                path,
                lines.index(longest) + 1,
                LONGEST_LINE,
            )
        )
    return lines


def too_many_lines(path: str | Path) -> DatumFitError:
    """The error for a table past `MOST_LINES`."""
    return DatumFitError(
        say("{0} has over {1:,} lines. Split it, or thin the points.", path, MOST_LINES)
    )


def refuse_large(path: str | Path, size: int) -> None:
    """Raise if this many bytes are past the limit."""
    if size > MOST_BYTES:
        raise DatumFitError(
            say("{0} is over {1} MB. Split it, or save a scan as LAS.", path, MOST_BYTES // 10**6)
        )


def _bytes(path: str | Path) -> bytearray:
    try:
        with open(path, "rb") as file:
            refuse_large(path, os.fstat(file.fileno()).st_size)
            data = bytearray()
            while piece := file.read(1 << 24):  # a pipe tells no size
                data += piece
                refuse_large(path, len(data))
            return data
    except OSError as error:
        raise DatumFitError(
            say("Cannot read {0}: {1}. Check the path.", path, error.strerror)
        ) from None

"""The lines above a point file's table that state its CRS."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from .cells import DELIMITERS, is_data, split
from .columns import read_header

# These find where a CRS stands in a line. PROJ reads it.
_SPELLED = re.compile(
    r"\b(?:[A-Z_]{3,12}(?:CS|CRS))\[.*\]|\+proj=\S+(?: +\+\S+)*|(?<=^#CRS:) *\S.*\S", re.IGNORECASE
)
_CODE = re.compile(
    r"\bEPSG ?(?:code)?[:=,;\s]{0,3}(\d{4,6}(?:\+\d{4,6})?)(?![.,]?\d)", re.IGNORECASE
)
_OTHER_CODE = re.compile(r"\b(?:ESRI:\d{4,6}(?![.,]?\d)|IGNF:[A-Z][A-Z0-9]+\b|OGC:CRS\d\d\b)")
_UTM = re.compile(r"^WGS ?84 UTM (\d\d?) ?([NS])\b", re.IGNORECASE)
_NAMED = re.compile(
    r"^\W*(?:coordinate ?system|crs|cs name|projection)\W+(\w[^,;\t\"]* / [^,;\t\"]*[\w)])",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Statement:
    """A CRS, with its line's index and its place there. `side` is "s", "t" or empty."""

    crs: str
    line: int
    span: tuple[int, int]
    side: str


def find_statements(lines: Sequence[str]) -> list[Statement]:
    """Those above the first point."""
    found = []
    for index, line in enumerate(lines):
        spelled = _SPELLED.search(line)
        crs, span = (spelled[0].strip(), spelled.span()) if spelled else _short(line)
        rest = line[: span[0]] + line[span[1] :]
        if any(is_data(split(rest, mark)) for mark in DELIMITERS) and re.search(r"\d[.,]\d", rest):
            if not line.startswith(("# ", "// ")):
                break
        elif crs:
            side = read_header(f"x {' '.join(re.findall('[A-Za-z]+', line[: span[0]]))}").side
            found.append(Statement(crs, index, span, "t" if line.startswith("#CRS:") else side))
    return found


def stated_crs(statements: Sequence[Statement], *sides: str) -> str:
    """The CRS of the first of these sides that has any, unless the lines disagree."""
    for side in sides:
        found = {statement.crs for statement in statements if statement.side == side}
        if found:
            return found.pop() if len(found) == 1 else ""
    return ""


def _short(line: str) -> tuple[str, tuple[int, int]]:
    codes = list(_CODE.finditer(line))
    if len({code[1] for code in codes}) == 1:
        return f"EPSG:{codes[0][1]}", codes[0].span()
    others = [] if codes else list(_OTHER_CODE.finditer(line))
    if len({code[0] for code in others}) == 1:
        return others[0][0], others[0].span()
    if zone := _UTM.search(line):
        return f"EPSG:{(32600 if zone[2].upper() == 'N' else 32700) + int(zone[1])}", zone.span()
    named = None if codes else _NAMED.search(line)
    return (named[1], named.span(1)) if named else ("", (0, 0))

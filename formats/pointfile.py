"""Reading and writing delimited point files."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Callable

import numpy as np

from ..solver import DatumFitError, Role, Use
from ..solver.arrays import Floats
from .numbers import is_number, parse_number, shows_decimal_comma
from .pipeline import number
from .pointset import PointSet

_ONE_SIDE = ("",)
_BOTH_SIDES = ("s", "t")  # what each side's column names start with
_SYNONYMS = {
    **dict.fromkeys(("name", "nr", "point", "station"), "id"),
    **dict.fromkeys(("e", "east", "easting"), "x"),
    **dict.fromkeys(("n", "north", "northing"), "y"),
    **dict.fromkeys(("h", "height", "elevation"), "z"),
}
_FORMULA = re.compile(r"'*[=+\-@]")
_Rows = list[tuple[int, list[str]]]


def read_points(path: str | Path) -> tuple[PointSet, ...]:
    """The points of a file: one set, or the source and the target where it holds both."""
    columns, rows = _table(path, _text(path))
    numeric = [name for name in columns if name not in ("id", "role", "use")]
    comma = any(shows_decimal_comma(cells[columns[name]]) for _, cells in rows for name in numeric)

    def column(name: str, parse: Callable[[str], Any]) -> list[Any] | None:
        if name not in columns:
            return None
        values = []
        for line, cells in rows:
            try:
                values.append(parse(cells[columns[name]].strip()))
            except DatumFitError as error:
                raise DatumFitError(f"{path}, line {line}, column {name}: {error}") from None
        return values

    def numbers(*names: str) -> Floats | None:
        """The first of these columns that is there."""
        found = next(
            (column(n, lambda t: parse_number(t, comma)) for n in names if n in columns), None
        )
        return None if found is None else np.array(found)

    def side(prefix: str, shared: bool) -> PointSet:
        z = column(f"{prefix}z", lambda text: parse_number(text, comma) if text else np.nan)
        plan = [numbers(prefix + axis) for axis in "xy"]
        stem = f"sigma_{prefix}"
        wider = [stem.rstrip("_"), *["sigma"] * (prefix == "t")]
        sigmas = [numbers(stem + axis, stem + part, *wider) for axis, part in zip("xyz", "hhv")]
        given = [sigma for sigma in sigmas if sigma is not None]
        if given and (sigmas[0] is None or sigmas[1] is None or (z and sigmas[2] is None)):
            raise DatumFitError(
                f"{path} gives standard deviations for only some axes. Add the others."
            )
        return PointSet(
            Path(path).name,
            ids,
            np.array([*plan, z or [np.nan] * len(ids)]).T,
            numbers("weight") if shared else None,
            sigma=np.column_stack([*given, given[0]][:3]) if given else None,
            roles=column("role", lambda text: Role(text.lower() or "control")),
            uses=column("use", lambda text: Use(text.lower() or "full")),
        )

    ids = column("id", _id) or []
    prefixes = _BOTH_SIDES if "sx" in columns else _ONE_SIDE
    return tuple(side(prefix, prefix != "t") for prefix in prefixes)


def _id(text: str) -> str:
    if not text:
        raise DatumFitError("the id is empty. Give the point an id.")
    return text[1:] if text[0] == "'" and _FORMULA.match(text) else text


def inert(id_: str) -> str:
    """An id for CSV: one that a spreadsheet would run gets a leading apostrophe."""
    return f"'{id_}" if _FORMULA.match(id_) else id_


def points_csv(ids: Sequence[str], points: Floats) -> str:
    """CSV at full precision."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["id", "x", "y", "z"])
    for id_, point in zip(ids, points.tolist()):
        writer.writerow(
            [
                inert(id_),
                *("" if v != v else number(v) for v in point),
            ]
        )
    return text.getvalue()


def _text(path: str | Path) -> str:
    try:
        data = Path(path).read_bytes()
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return data.decode("utf-16" if wide else "utf-8-sig")
    except OSError as error:
        raise DatumFitError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise DatumFitError(
            f"{path}, line {line}: this is not UTF-8 text. Save the file as CSV in UTF-8."
        ) from None


def _table(path: str | Path, text: str) -> tuple[dict[str, int], _Rows]:
    """The columns' positions by name, and the numbered rows below the header."""
    lines = io.StringIO(text, newline=None).readlines()
    for start, header in enumerate(lines[:50]):
        for delimiter in "\t;, ":
            names = [_name(cell) for cell in _split_header(header, delimiter)]
            # A synonym counts only where no column has the plain name.
            names = [n if _SYNONYMS.get(n) in names else _SYNONYMS.get(n, n) for n in names]
            for sides in (_BOTH_SIDES, _ONE_SIDE):
                needed = ["id", *(prefix + axis for prefix in sides for axis in "xy")]
                optional = [*(f"{prefix}z" for prefix in sides), "weight", "role", "use"]
                optional += [name for name in names if re.fullmatch("sigma(_[st]?[xyzhv]?)?", name)]
                if set(needed) <= set(names):
                    rows = _rows(path, lines[start + 1 :], delimiter, start + 1)
                    return _columns(path, names, needed + optional), _checked(path, rows, names)
    raise DatumFitError(
        f"{path} has no header that names its columns. Start it with id,x,y,z, or with "
        "id,sx,sy,sz,tx,ty,tz if it holds both sides."
    )


def _rows(path: str | Path, lines: list[str], delimiter: str, before: int) -> _Rows:
    if delimiter == " ":
        lines = [line.strip() for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        return [(before + reader.line_num, row) for row in reader if "".join(row).strip()]
    except csv.Error as error:
        raise DatumFitError(
            f"{path}, line {before + reader.line_num}: {error}. Check the quotes."
        ) from None


def _split_header(line: str, delimiter: str) -> list[str]:
    return line.lstrip("# ").split(None if delimiter == " " else delimiter)


def _name(cell: str) -> str:
    """A header in its plain form. Metres may be stated; any other unit makes it unknown."""
    return re.sub(r"\s*[(\[]m[)\]]$", "", cell.strip().strip('"').strip().lower())


def _columns(path: str | Path, names: list[str], wanted: list[str]) -> dict[str, int]:
    for name in wanted:
        if names.count(name) > 1:
            raise DatumFitError(f"{path} has two columns for {name}. Rename one of them.")
    return {name: names.index(name) for name in wanted if name in names}


def _checked(path: str | Path, rows: _Rows, names: list[str]) -> _Rows:
    # A row that starts with # and holds no number is a comment; "#12" may be an id.
    rows = [(n, c) for n, c in rows if not c[0].startswith("#") or any(map(is_number, c[1:]))]
    width = max(index for index, name in enumerate(names) if name) + 1
    for line, cells in rows:
        if len(cells) < width or "".join(cells[len(names) :]).strip():
            raise DatumFitError(
                f"{path}, line {line}: there are {len(cells)} cells under a header of {width}. "
                "Check the line for a missing value or a stray separator."
            )
    if not rows:
        raise DatumFitError(f"{path} has a header and no points. Add a line for each point.")
    return rows

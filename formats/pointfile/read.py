"""Reading point files. docs/point-files.md describes what is read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...core.control.pointset import PointSet
from ...solver import DatumFitError, FitWarning, Role, Use
from ...solver.arrays import Floats
from ..numbers import Notation
from .cells import DELIMITERS
from .columns import LENGTHS, SIDE_PREFIXES
from .layout import Layout, find_layout
from .table import Table
from .text import FALLBACK, read_lines
from .write import restored

_SUMMARIES = ("total", "totals", "sum", "summe", "mean", "average")


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a file. Whatever is empty is found from the file."""

    columns: tuple[str, ...] = ()
    encoding: str = ""
    notation: Notation | None = None
    sheet: str = ""


@dataclass(frozen=True)
class PointText:
    """A point file before its cells are read. `notes` say what was assumed so far."""

    path: str
    lines: Sequence[str]
    layout: Layout
    code_page_assumed: bool = False
    notes: tuple[str, ...] = ()


_AUTOMATIC = ReadOptions()


def open_text(path: str | Path, options: ReadOptions = _AUTOMATIC) -> PointText:
    """A text file's lines and layout."""
    lines, assumed = read_lines(path, options.encoding)
    return PointText(str(path), lines, find_layout(str(path), lines, DELIMITERS), assumed)


def read_points(path: str | Path, options: ReadOptions = _AUTOMATIC) -> tuple[PointSet, ...]:
    """The points of a text file: one set, or the source and the target where it holds both."""
    return points_of(open_text(path, options), options)


def points_of(text: PointText, options: ReadOptions) -> tuple[PointSet, ...]:
    """Read the cells, with the user's columns and notation where there are any."""
    layout, name = text.layout, Path(text.path).name
    if options.columns:
        layout = replace(layout, columns=options.columns, guess=None)
    table = Table(text.path, text.lines, layout, options.notation)
    ids = _ids(table, layout)
    prefixes = SIDE_PREFIXES if "sx" in table.cells else ("",)
    sides = [_side(text.path, table, ids, prefix) for prefix in prefixes]
    sides[-1] = replace(sides[-1], crs=layout.crs)

    notes = [*text.notes, *table.notes]
    foreign = next((id_ for id_ in ids if not id_.isascii()), "") if text.code_page_assumed else ""
    if foreign:
        notes.append(
            f"the code page {FALLBACK} was assumed; if {foreign} is wrong, set the encoding"
        )
    if ids[-1].lower().rstrip(":") in _SUMMARIES:
        notes.append(f"the last row, {ids[-1]}, was read as a point; if it is none, delete it")
    warnings = [FitWarning("reading", f"In {name}, {note}.") for note in notes]
    if layout.guess:
        warnings.append(
            replace(layout.guess, message=layout.guess.message.replace(text.path, name))
        )
    return tuple(replace(side, warnings=tuple(warnings)) for side in sides)


def _ids(table: Table, layout: Layout) -> list[str]:
    if layout.per_image and {"id", "description"} <= set(table.cells):
        return _ids_per_image(table)
    if "id" not in table.cells:
        return [str(row + 1) for row in range(len(table.lines))]
    return table.values("id", _id)


def _id(text: str) -> str:
    if not text:
        raise DatumFitError("the id is empty. Give the point an id.")
    return restored(text)


def _ids_per_image(table: Table) -> list[str]:
    """OpenDroneMap lists a point once for each image that shows it."""
    ids: dict[str, None] = {}
    for row, (name, image) in enumerate(zip(table.cells["id"], table.cells["description"]), 1):
        choices = (name or str(row), f"{name} in {image}", f"{name} in row {row}")
        ids[next((id_ for id_ in choices if id_ not in ids), f"{choices[2]} again")] = None
    return list(ids)


def _side(path: str, table: Table, ids: list[str], prefix: str) -> PointSet:
    cells = table.cells
    roles = [prefix + axis for axis in "xyz"]
    columns = [table.numbers(r) if r in cells else np.full(len(ids), np.nan) for r in roles]
    units = [LENGTHS.get(table.unit(role)) for role in roles]
    degrees = [role in table.angular for role in roles[:2]]
    if (units[0] and units[1] and units[0] != units[1]) or (any(degrees) and any(units[:2])):
        raise DatumFitError(f"{path} has X and Y in different units. Convert one of them.")
    marks = (
        table.values("role", lambda t: Role(t.lower() or "control")) if "role" in cells else None
    )
    if "enable" in cells:
        marks = [
            role if enabled else Role.OFF
            for role, enabled in zip(
                marks or [Role.CONTROL] * len(ids), table.values("enable", _flag)
            )
        ]
    return PointSet(
        Path(path).name,
        ids,
        np.column_stack(columns),
        table.numbers("weight") if "weight" in cells and prefix != "t" else None,
        sigma=_sigma(path, table, prefix),
        roles=marks,
        uses=table.values("use", lambda t: Use(t.lower() or "full")) if "use" in cells else None,
        descriptions=list(map(restored, cells.get("description", ()))),
        xy_unit=units[0] or units[1],
        z_unit=units[2],
        in_degrees=any(degrees),
    )


def _flag(text: str) -> bool:
    if text.lower() not in ("0", "1", "false", "true"):
        raise DatumFitError(f"{text[:40]!r} is neither 0 nor 1. Write 0 to leave the point out.")
    return text.lower() in ("1", "true")


def _sigma(path: str, table: Table, prefix: str) -> Floats | None:
    """(n, 3), each axis from the most specific column that covers it."""
    stem = f"sigma_{prefix}"
    wider = [stem.rstrip("_"), *["sigma"] * (prefix == "t")]
    found = [
        next((role for role in (stem + axis, stem + part, *wider) if role in table.cells), "")
        for axis, part in zip("xyz", "hhv")
    ]
    if not any(found):
        return None
    if not all(found[: 3 if f"{prefix}z" in table.cells else 2]):
        raise DatumFitError(f"{path} gives standard deviations for only some axes. Add the others.")
    return np.column_stack([table.numbers(role or found[0]) for role in found])

"""A point file's table as the points of one side, or of both."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Callable

import numpy as np

from ...core.control.pointset import PointSet
from ...core.control.stated import stated_system
from ...solver import DatumFitError, FitWarning, Role, Use
from ...solver.arrays import Floats
from ...solver.errors import name_some
from ...solver.messages import say
from ..numbers import Notation
from .blocks import blocks
from .columns import COORDINATES, LENGTHS, SIDE_PREFIXES, SIGMAS
from .covariances import TERMS, with_covariance
from .layout import Layout
from .table import Table
from .write import restored

_SUMMARIES = ("total", "totals", "sum", "summe", "mean", "average")


def _id(text: str) -> str:
    if not text:
        raise DatumFitError(say("the id is empty. Give the point an id."))
    return restored(text)


def _flag(text: str) -> bool:
    word = text.lower().removesuffix(".0")
    if word not in ("0", "1", "false", "true"):
        raise DatumFitError(
            say("{0!r} is neither 0 nor 1. Write 0 to leave the point out.", text[:40])
        )
    return word in ("1", "true")


_PARSERS: dict[str, Callable[[str], Any]] = {
    "id": _id,
    "description": restored,
    "role": lambda text: Role(text.lower() or "control"),
    "use": lambda text: Use(text.lower() or "full"),
    "enable": _flag,
}


class Sides:
    """`points` has a set for each side, and `notes` say what was assumed about their cells."""

    def __init__(
        self, path: str, lines: Sequence[str], layout: Layout, notation: Notation | None
    ) -> None:
        self._path, self._name, self._layout = path, Path(path).name, layout
        self._table = Table(path, layout, notation)
        self._texts: dict[str, list[Any]] = defaultdict(list)
        self._unplaced: list[str] = []
        self._numbers = self._read(lines)
        self.notes = list(self._table.notes)
        ids = self._ids()
        if ids[-1].lower().rstrip(":") in _SUMMARIES:
            self.notes.append(
                say(
                    "In {0}, the last row, {1}, was read as a point; if it is none, delete it.",
                    self._name,
                    ids[-1],
                )
            )
        prefixes = SIDE_PREFIXES if "sx" in layout.columns else ("",)
        self.points = [self._side(ids, prefix) for prefix in prefixes]

    def _read(self, lines: Sequence[str]) -> dict[str, Floats]:
        table, parts = self._table, defaultdict(list)
        for block in blocks(self._path, lines, self._layout):
            self._unplaced += block.unplaced
            if not block.lines:
                continue
            table.take(block)
            parts["line"].append(np.array(block.lines))
            for role, cells in sorted(block.cells.items()):
                if role in (*COORDINATES, *SIGMAS, *TERMS, "weight"):
                    parts[role].append(table.numbers(role))
                elif role in _PARSERS:
                    plain = role in ("id", "description") and "'" not in "".join(cells)
                    whole = role != "id" or all(cells)
                    as_they_are = (plain and whole) or (self._layout.per_image and role == "id")
                    self._texts[role] += (
                        cells if as_they_are else table.values(role, _PARSERS[role])
                    )
        if not parts:
            raise DatumFitError(
                say(
                    "{0} has a header and no points. Add a line with coordinates for each.",
                    self._path,
                )
            )
        return {role: np.concatenate(parts.pop(role)) for role in list(parts)}

    def _ids(self) -> list[str]:
        texts = self._texts
        if "id" not in texts:
            return list(map(str, range(1, len(self._numbers["line"]) + 1)))
        if not (self._layout.per_image and "description" in texts):
            return texts["id"]
        ids: dict[str, None] = {}  # OpenDroneMap lists a point once for each image that shows it
        for row, (name, image) in enumerate(zip(texts["id"], texts["description"]), 1):
            choices = (name or str(row), f"{name} in {image}", f"{name} in row {row}")
            ids[next((id_ for id_ in choices if id_ not in ids), f"{choices[2]} again")] = None
        return list(ids)

    def _side(self, ids: list[str], prefix: str) -> PointSet:
        numbers, texts, layout, name = self._numbers, self._texts, self._layout, self._name
        roles = [prefix + axis for axis in "xyz"]
        marks = texts.get("role")
        if "enable" in texts:
            given = marks or [Role.CONTROL] * len(ids)
            marks = [role if enabled else Role.OFF for role, enabled in zip(given, texts["enable"])]
        message = say(
            "These points of {0} have no coordinates and are left out: {1}.",
            name,
            name_some(self._unplaced),
        )
        left_out = FitWarning("missing-geometry", message, tuple(self._unplaced))
        points = PointSet(
            name,
            ids,
            np.column_stack([numbers.pop(r, np.full(len(ids), np.nan)) for r in roles]),
            numbers.get("weight") if prefix != "t" else None,
            skipped=self._unplaced,
            warnings=(left_out,) * bool(self._unplaced),
            roles=marks,
            uses=texts.get("use"),
            descriptions=texts.get("description", ()),
            crs=layout.source_crs if prefix == "s" else layout.crs,
            lines=numbers["line"],
            order=layout.orders[prefix == "t"],
        )
        points = with_units(self._path, points, self._table, prefix)
        points = with_covariance(
            replace(points, sigma=self._sigma(points, prefix)), numbers, prefix
        )
        # As with standard deviations, columns that name no side are the target's.
        return with_covariance(points, numbers) if prefix == "t" else points

    def _sigma(self, points: PointSet, prefix: str) -> Floats | None:
        """(n, 3), each axis from the most specific column that covers it."""
        table, stem = self._table, f"sigma_{prefix}"
        wider = [stem.rstrip("_"), *["sigma"] * (prefix == "t")]
        found = [
            next((role for role in (stem + axis, stem + part, *wider) if role in self._numbers), "")
            for axis, part in zip("xyz", "hhv")
        ]
        if not any(found):
            return None
        optional = all(map(table.is_optional, filter(None, found)))
        if not all(found[: 2 if np.isnan(points.coordinates[:, 2]).all() else 3]):
            if optional:
                self.notes.append(
                    say("In {0}, standard deviations for only some axes were not used.", self._name)
                )
                return None
            raise DatumFitError(
                say("{0} gives standard deviations for only some axes. Add the others.", self._path)
            )
        found = [role or found[0] for role in found]
        sigma = np.column_stack([self._numbers[role] for role in found])
        if optional and not any(map(table.unit, found)):  # an instrument has one unit of length
            sigma *= points.xy_unit or points.z_unit or stated_system(points)[0].xy_unit
        gaps = ~(sigma > 0) & [table.is_optional(role) for role in found]
        if gaps.all(axis=0).any():
            return None
        if gaps.any():
            named = name_some([points.ids[row] for row in np.flatnonzero(gaps.any(axis=1))])
            self.notes.append(
                say(
                    "In {0}, these points have no standard deviation and got the largest: {1}.",
                    self._name,
                    named,
                )
            )
        return np.where(gaps, np.nanmax(sigma, axis=0), sigma)


def with_units(path: str, points: PointSet, table: Table, prefix: str) -> PointSet:
    """The points with the units that the table's header and cells state."""
    roles = [prefix + axis for axis in "xyz"]
    units = [LENGTHS.get(table.unit(role)) for role in roles]
    degrees = [role in table.angular for role in roles[:2]]
    if (units[0] and units[1] and units[0] != units[1]) or (any(degrees) and any(units[:2])):
        raise DatumFitError(say("{0} has X and Y in different units. Convert one of them.", path))
    points = replace(points, xy_unit=units[0] or units[1], z_unit=units[2])
    if any(degrees) and not points.z_unit:  # a job's grid in feet has its heights in feet
        grid_unit = stated_system(points)[0].z_unit
        points = replace(points, z_unit=None if grid_unit == 1 else grid_unit)
    return replace(points, in_degrees=any(degrees))

"""Mending what the lines above a point list say about its coordinates."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...core.crs.side import Side
from ...core.crs.system import CrsKind
from ..pointfile.cells import SPACES, split
from ..pointfile.columns import LENGTHS, read_header
from ..pointfile.statements import find_statements
from .pieces import spans
from .source import PointList

_NAMES = {
    CrsKind.GEOGRAPHIC: ("Longitude", "Latitude", "Height"),
    CrsKind.GEOCENTRIC: ("X", "Y", "Z"),
}
_GRID = ("Easting", "Northing", "Height")
_SIDES = {"": "", "s": "source_", "t": "target_"}
_MAYBE_UNIT = re.compile(r"(?<=[(\[])[^)\]]*|(?<=[ _/])(?:us[ _]?)?[^\W_]+$|°$", re.IGNORECASE)


@dataclass(frozen=True)
class Axis:
    """What a column is called, its unit, and the metres in that."""

    name: str
    unit: str
    metres: float

    def converts(self, old: Axis) -> bool:
        """Whether it has another unit, or is a height that was Earth-centred or the reverse."""
        return self.unit != old.unit or [self.name, old.name].count("Z") == 1


def axes_of(side: Side) -> dict[str, Axis]:
    """A side's stored x, y and z."""
    *names, up = _NAMES.get(side.kind, _GRID)
    up = "Depth" if side.system.z_down else up
    plan = _length(side.plan_unit)
    if side.kind is CrsKind.GEOGRAPHIC:
        plan = ("deg" if side.half_turn == 180 else "gon", float(side.metres[0]))
    x, y = (Axis(name, *plan) for name in (names[::-1] if side.units.swap_xy else names))
    return {"x": x, "y": y, "z": Axis(up, *_length(abs(side.units.z_unit)))}


def mended_heading(lines: list[str], source: PointList, start: Side, end: Side) -> list[str]:
    """The lines, with the new names, units and CRS where those are not the old ones."""
    lines, layout = lines.copy(), source.layout
    before, after = axes_of(start), axes_of(end)
    changed = {
        index: role
        for index, role in enumerate(layout.columns[: len(layout.header)])
        if role in after and (before[role].unit != after[role].unit or _renames(start, end, role))
    }
    names = list(layout.header)
    if layout.unit_line is not None:
        names = [name.rpartition(" (")[0] for name in names]
        units = split(source.head[layout.unit_line], layout.delimiter)
        shift = len(names) - len(units)  # between spaces, the ids have no unit
        new = {
            index - shift: re.sub(r"[^()\[\]]+", after[role].unit, units[index - shift])
            for index, role in changed.items()
            if 0 <= index - shift < len(units)
        }
        lines[layout.unit_line] = _replaced(lines[layout.unit_line], units, new)
    if layout.header_line is not None and changed:
        space = " " * (layout.delimiter != SPACES)
        new = {
            index: _name(names[index], role, after[role], _renames(start, end, role), space)
            for index, role in changed.items()
        }
        lines[layout.header_line] = _replaced(lines[layout.header_line], names, new)
    crs = " ".join(end.system.shortest.split()) or "local"
    for stated in (
        () if start.system.same_as(end.system) else find_statements(source.head[: len(lines)])
    ):
        if stated.side == source.side or (stated.side, source.side) == ("t", ""):
            old = source.head[stated.line][slice(*stated.span)].strip()
            lines[stated.line] = lines[stated.line].replace(old, crs)
    return lines


def _length(metres: float) -> tuple[str, float]:
    known = (unit for unit, size in LENGTHS.items() if math.isclose(size, metres, rel_tol=1e-7))
    return next(known, f"{metres:.7g} m"), metres


def _renames(start: Side, end: Side, role: str) -> bool:
    if role == "z" and (bool(start.geoid), start.system.z_down) != (
        bool(end.geoid),
        end.system.z_down,
    ):
        return True  # "Ellipsoidal height" must not stand over heights above sea level, or depths
    at = "xyz".index(role)
    return _NAMES.get(start.kind, _GRID)[at] != _NAMES.get(end.kind, _GRID)[at]


def _name(old: str, role: str, axis: Axis, renames: bool, space: str) -> str:
    """A bare letter stays. So does the way in which a unit is given, or that none is."""
    header = read_header(old)
    unit = next((u for u in _MAYBE_UNIT.finditer(old) if read_header(f"x ({u[0]})").unit), None)
    if not renames or (header.basis == role and not header.label and len(header.meanings) == 1):
        return old[: unit.start()] + axis.unit + old[unit.end() :] if unit else old
    name = axis.name.upper() if old.isupper() and len(old) > 1 else axis.name
    name = _SIDES[header.side] + (name.lower() if old.islower() else name)
    return f"{name}{space}({axis.unit})" if unit else name


def _replaced(line: str, cells: Sequence[str], new: Mapping[int, str]) -> str:
    for index, (start, end) in reversed(list(enumerate(spans(line, 0, cells)))):
        if index in new and end > start:
            line = line[:start] + new[index] + line[end:]
    return line

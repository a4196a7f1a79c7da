"""Trimble JobXML. Its Reductions hold each point's best coordinates, in metres and degrees."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from ....core.control.pointset import PointSet
from ....solver import FitWarning
from ....solver.errors import name_some
from ....solver.messages import say
from .elements import Element, gather
from .jobxml_grid import grid_system
from .points import WGS84, Point, at_line, named, note, number, point_set

_KIND = "Trimble JobXML"
_AXES = {"WGS84": ("Longitude", "Latitude", "Height"), "Grid": ("East", "North", "Elevation")}


def read_jobxml(path: Path, text: str) -> list[PointSet]:
    """The WGS84 points and then the grid points, or whichever of them the job has."""
    found = gather(path, text, ("Reductions", "Environment"))
    elements = list(found.first("Reductions").every("Point"))
    gnss, grid = ([_point(path, element, part) for element in elements] for part in _AXES)
    both = [(ours, theirs) for ours, theirs in zip(gnss, grid) if ours.placed and theirs.placed]
    nowhere = [ours for ours, theirs in zip(gnss, grid) if not (ours.placed or theirs.placed)]
    gnss, grid = ([point for point in side if point.placed] for side in (gnss, grid))

    sides = []
    if gnss:
        sides.append(point_set(path, _KIND, gnss + nowhere, crs=WGS84, z_unit=1.0, in_degrees=True))
    if grid or not gnss:
        definition = found.first("Environment").first("CoordinateSystem")
        with at_line(path, definition.line):
            crs, doubt = grid_system(path.name, definition, both)
        notes = [note(doubt)] * bool(doubt) + _calibration(path, definition) * bool(both)
        sides.append(
            point_set(path, _KIND, grid + nowhere, notes, crs=crs, xy_unit=1.0, z_unit=1.0)
        )
    if len(sides) == 1:
        return sides
    return [replace(s, name=f"{s.name} ({label})") for s, label in zip(sides, ("WGS84", "grid"))]


def _point(path: Path, element: Element, part: str) -> Point:
    position = element.first(part)
    with at_line(path, position.line or element.line):
        x, y, z = (number(position.first(axis).text) for axis in _AXES[part])
        return Point(named(element.first("Name").text), x, y, z, element.first("Code").text)


def _calibration(path: Path, definition: Element) -> list[FitWarning]:
    """A calibrated job's control is paired across names, so pairs by id do not test it."""
    pairs = [
        f"{pair.first('WGS84PointName').text} = {pair.first('GridPointName').text}"
        for pair in definition.first("CalibrationPointPairs").children
    ]
    text = say(
        "In {0}, the grid coordinates of GNSS points come from the controller's calibration, so "
        "pairs by id only repeat it. To fit it anew, pair {1}.",
        path.name,
        name_some(pairs),
    )
    return [note(text)] * bool(pairs)

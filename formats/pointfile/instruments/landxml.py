"""The CgPoints of LandXML 1.0 to 2.0, whose text is a northing, an easting and an elevation."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ....core.control.pointset import PointSet
from ....core.crs.lengths import is_other
from ....core.crs.system import CrsKind, System, read_system
from ....solver import DatumFitError
from ....solver.messages import say
from .elements import Element, gather
from .points import FOOT, US_FOOT, Point, at_line, note, number, point_set

_UNITS = {
    "millimeter": 0.001,
    "centimeter": 0.01,
    "meter": 1.0,
    "kilometer": 1000.0,
    "inch": 0.0254,
    "foot": FOOT,
    "feet": FOOT,
    "ussurveyfoot": US_FOOT,
    "mile": 5280 * FOOT,
    "miles": 5280 * FOOT,
}


def read_landxml(path: Path, text: str) -> list[PointSet]:
    """Every CgPoint, with the file's units and CRS."""
    found = gather(path, text, ("Units", "CoordinateSystem", "CgPoint"))
    xy_unit, z_unit = stated_units(path, found.first("Units"))
    crs = stated_crs(found.first("CoordinateSystem"))
    points = _points(path, list(found.every("CgPoint")))
    side = point_set(path, "LandXML CgPoints", points, crs=crs, xy_unit=xy_unit, z_unit=z_unit)
    return [_in_system(path, side, read_system(crs) or System())]


def stated_units(path: Path, element: Element) -> tuple[float | None, float | None]:
    """The metres in a unit of length and of elevation, from a Units element."""
    units = next(iter(element.children), Element(""))
    with at_line(path, units.line):
        xy_unit, z_unit = _unit(units.get("linearUnit")), _unit(units.get("elevationUnit"))
    # An elevation's "feet" are whichever foot the lengths are in.
    if z_unit is None or (xy_unit and not is_other(z_unit, xy_unit)):
        z_unit = xy_unit
    return xy_unit, z_unit


def _unit(name: str) -> float | None:
    if name and name.lower() not in _UNITS:
        raise DatumFitError(
            say("the unit {0!r} is unknown. Export the points in metres.", name[:40])
        )
    return _UNITS.get(name.lower())


def stated_crs(system: Element) -> str:
    """The best of the ways in which a CoordinateSystem element gives its CRS."""
    code = system.get("epsgCode").upper().removeprefix("EPSG:").lstrip("0")
    name = system.get("horizontalCoordinateSystemName")
    ways = (code and f"EPSG:{code}", system.get("ogcWktCode"), name * name.startswith("EPSG:"))
    spellings = [way for way in ways if way]
    return next(filter(read_system, spellings), next(iter(spellings), ""))


def _points(path: Path, elements: list[Element]) -> list[Point]:
    texts = {element.get("name"): element.text for element in elements if element.text}
    points = []
    for row, element in enumerate(elements, 1):
        name, reference = element.get("name"), element.get("pntRef")
        if reference and not element.text and name in ("", reference):
            continue  # a group lists a point that is given elsewhere
        values = (element.text or (reference and texts.get(reference, ""))).split()
        with at_line(path, element.line):
            if len(values) not in (0, 2, 3):
                raise DatumFitError(
                    say(
                        "a CgPoint holds a northing, an easting and perhaps an elevation, with "
                        "spaces between them. Correct it."
                    )
                )
            north, east, height = map(number, [*values, "", "", ""][:3])
        id_ = name or element.get("oID") or reference or str(row)
        points.append(Point(id_, east, north, height, element.get("desc") or element.get("code")))
    return points


def _in_system(path: Path, side: PointSet, system: System) -> PointSet:
    """The points in their CRS's units, where the file gives them in others."""
    if system.kind is CrsKind.GEOGRAPHIC and (np.abs(side.coordinates[:, :2]) <= 360).all():
        return replace(side, xy_unit=None, in_degrees=True)
    if system.kind is not CrsKind.PROJECTED or not is_other(side.xy_unit, system.xy_unit):
        return side
    stated = np.array([side.xy_unit, side.xy_unit, side.z_unit])
    converted = say(
        "In {0}, the coordinates were converted from units of {1:.7g} m to those of its CRS, {2}.",
        path.name,
        side.xy_unit,
        system.name,
    )
    return replace(
        side,
        coordinates=side.coordinates * stated / (system.xy_unit, system.xy_unit, system.z_unit),
        warnings=(*side.warnings, note(converted)),
        xy_unit=system.xy_unit,
        z_unit=system.z_unit,
    )

"""Where a transformation can be going, and the export formats that suit it there."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from ..core.crs.side import Frame
from ..core.crs.system import CrsKind
from ..core.parameters import Parameters
from ..formats.exports.catalogue import GRIDS, export
from ..solver import Convention, DatumFitError
from ..solver.messages import say

DESTINATIONS = {
    "qgis": say("QGIS"),
    "controller": say("A field controller"),
    "cad": say("CAD"),
    "database": say("A database"),
    "proj": say("PROJ or GDAL"),
    "other": say("Other software"),
}
_SEVEN = say("Seven parameters to type in. Check that the other program has this convention.")
PURPOSES = {
    "proj": say("The whole transformation, for any program that takes a PROJ string."),
    "wkt": say("The whole transformation as a coordinate operation, for programs built on PROJ."),
    **{f"{name}{form}": _SEVEN for name in Convention for form in ("", "-small-angle")},
    "matrix": say("One matrix that moves a drawing, a model or a point cloud."),
    "ogr2ogr": say("A command that moves a vector file."),
    "ntv2": say("A grid that field controllers and most GIS read. It moves no heights."),
    "geotiff-grid": say("A grid that holds the correction too, for programs built on PROJ."),
    "tinshift": say("Triangles that hold the correction too, for programs built on PROJ."),
    "postgis": say("A script that moves a table in place."),
    "site-crs": say("The site grid as a CRS, to work in it without moving any data."),
    "carlson-loc": say("The control points, from which the controller makes its own fit."),
    "calibration": say("An origin, a rotation, a scale and a plane of heights, to type in."),
}
_MOST = 2


def suited(parameters: Parameters, destination: str, convention: Convention) -> list[str]:
    """The best one or two formats that can hold this fit, or none."""
    names = _wanted(parameters, convention)[destination]
    return list(islice(_possible(parameters, names), _MOST))


def joins_two_crss(parameters: Parameters) -> bool:
    """Whether the sides are on the Earth, and in different CRSs."""
    source, target = parameters.source, parameters.target
    return source.kind.on_earth and target.kind.on_earth and source.system.wkt != target.system.wkt


def _wanted(parameters: Parameters, convention: Convention) -> dict[str, list[str]]:
    """The best first."""
    if parameters.link.text is None:  # a correction, which only a grid holds
        return {
            **{name: ["geotiff-grid", "tinshift"] for name in ("qgis", "database", "proj")},
            **{name: ["ntv2"] for name in ("controller", "cad")},
            "other": ["ntv2", "tinshift"],
        }
    sides = parameters.source, parameters.target
    site = ["site-crs"] * (sum(side.kind.on_earth for side in sides) == 1)
    if all(side.frame is Frame.GEOCENTRIC for side in sides):  # two datums
        seven, model = [f"{convention}-small-angle"], []
    else:
        seven, model = [], [*site, str(convention)]
    grid = ["ntv2"] * joins_two_crss(parameters)
    return {
        "qgis": [*site, "proj"],
        "controller": [*seven, *grid] if seven and grid else ["carlson-loc", *grid, "calibration"],
        "cad": ["matrix", *site, *grid, *seven],
        "database": ["postgis", "proj"],
        "proj": ["proj", "ogr2ogr"],
        "other": [*seven, "matrix", *model, *grid, "wkt"],
    }


def _possible(parameters: Parameters, names: list[str]) -> Iterator[str]:
    """Each is tried, except a grid, which takes seconds to make and is judged by its sides."""
    kinds = parameters.source.kind, parameters.target.kind
    for name in names:
        if name == "tinshift":
            is_possible = CrsKind.GEOCENTRIC not in kinds
        elif name in GRIDS:
            is_possible = all(kind.on_earth for kind in kinds)
        else:
            is_possible = _exports(parameters, name)
        if is_possible:
            yield name


def _exports(parameters: Parameters, name: str) -> bool:
    try:
        export(parameters, name)
    except DatumFitError:
        return False
    return True

"""Warnings of coordinates in a GeoPackage that are no registered geometry, and so do not move."""

from __future__ import annotations

from ...formats.pointfile.columns import read_header
from ...solver import FitWarning
from ...solver.arrays import Floats
from ...solver.messages import say
from ..vector.repeats import is_place
from ..vector.sqlite import columns_of, sql
from .geopackage_file import Database
from .left_behind import has_place

_SHAPES = ("GEOMETRY", "POINT", "LINESTRING", "POLYGON", "CURVE", "SURFACE")
_OF_QGIS = ("layer_styles", "qgis_projects")
_SEEN = 200  # rows, and characters of a cell
_OLD = say(
    "Its fields seem to hold coordinates, and they were not moved. If so, make points of them, and "
    "run again."
)
_PROJECTS = say(
    "Projects that are stored in the GeoPackage keep their old CRS. Save each as a file, and move "
    "that."
)


def unregistered(database: Database, table: str, geometry: str) -> tuple[FitWarning, ...]:
    """For columns of a geometry's type other than the table's own, and for stored projects."""
    said = [
        say("The column {0} of {1} is no registered geometry, and was not moved.", row[1], table)
        for row in database.execute(sql("PRAGMA table_info({})", table))
        if row[1].lower() != geometry.lower() and any(s in row[2].upper() for s in _SHAPES)
    ]
    said += [_PROJECTS] * (table == "qgis_projects")
    return tuple(FitWarning("not-moved", text) for text in said)


def places_in(database: Database, table: str, site: Floats | None) -> tuple[FitWarning, ...]:
    """For a plain table with fields that are named X and Y, or with numbers at the control."""
    if table.lower() in _OF_QGIS:
        return ()
    names = list(columns_of(database, table))
    found = {read_header(name).role for name in filter(is_place, names)} == {"x", "y"}
    if not found and site is not None:
        cells = (
            sql("CASE WHEN typeof({0}) != 'blob' THEN substr({0}, 1, ?1) END", n) for n in names
        )
        query = " ".join(["SELECT", ", ".join(cells), sql("FROM {} LIMIT ?1", table)])
        found = has_place(repr(database.execute(query, [_SEEN]).fetchall()).encode(), site)
    return (FitWarning("not-moved", _OLD),) * found

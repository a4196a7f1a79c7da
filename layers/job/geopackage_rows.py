"""A GeoPackage table's rows as QGIS features, read by SQLite.

QGIS's own reader would add or drop Z and M to suit the layer's type, and change the file's bytes.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import chain
from typing import Any

from qgis.core import QgsFeature, QgsFields

from ..fields import make_field
from ..vector.geopackage_shapes import StoredShapes, cells
from ..vector.rows import Row, fill
from ..vector.sqlite import sql
from .geopackage_file import Database

_AT_ONCE = 16, 200  # rows in the first look, and in each later one


@dataclass(frozen=True)
class Column:
    """The geometry column of a table or a view, with the number of its CRS."""

    table: str
    name: str
    system: int


def as_rows(found: list[Any], table: str) -> Iterator[Row]:
    """From rows of a key, a stored geometry and the fields."""
    shapes = StoredShapes([row[1] for row in found], table)
    return (Row(row[0], blob, row[2:]) for row, blob in zip(found, shapes.at(shapes.points)))


def key_of(database: Database, table: str) -> str:
    """The column by which the spatial index knows a row."""
    keys = [row for row in database.execute(sql("PRAGMA table_info({})", table)) if row[5]]
    return str(keys[0][1]) if len(keys) == 1 and "INT" in keys[0][2].upper() else "_rowid_"


def fields_of(database: Database, column: Column) -> QgsFields:
    """All but the key and the geometry. Their type is text, whatever their cells hold."""
    fields, own = QgsFields(), (key_of(database, column.table).lower(), column.name.lower())
    for row in database.execute(sql("PRAGMA table_info({})", column.table)):
        if row[1].lower() not in own:
            fields.append(make_field(row[1], str))
    return fields


def first_features(
    database: Database, column: Column, fields: QgsFields, filled: str = ""
) -> Iterator[QgsFeature]:
    """From the table's start; with `filled`, those that have a value in that field."""
    query = "SELECT " + cells(column.table, column.name, column.name, fields.names())
    query += sql(" FROM {}", column.table) + sql(" WHERE {} NOT NULL", filled) * bool(filled)
    with closing(database.execute(query)) as rows:
        later = iter(lambda: rows.fetchmany(_AT_ONCE[1]), [])
        for batch in chain([rows.fetchmany(_AT_ONCE[0])], later):
            for row in as_rows(batch, column.table):
                yield fill(QgsFeature(), row._replace(key=0))

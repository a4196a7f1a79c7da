"""A GeoPackage table's rows as QGIS features, read by SQLite.

QGIS's own reader would add or drop Z and M to suit the layer's type, and change the file's bytes.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import chain
from typing import Any

from qgis.core import QgsFeature, QgsFields, QgsGeometry

from ...solver.messages import say
from ..fields import make_field
from ..vector.geopackage_shapes import StoredShapes, cells
from ..vector.sqlite import sql, unreadable
from .geopackage_file import Database

_AT_ONCE = 16, 200  # rows in the first look, and in each later one


@dataclass(frozen=True)
class Column:
    """The geometry column of a table or a view, with the number of its CRS."""

    table: str
    name: str
    system: int


class Features:
    """`batches` have rows of a key, a geometry and the fields. It serves as a feature iterator."""

    def __init__(self, batches: Iterable[list[Any]], table: str) -> None:
        self._table = table
        self._rows = chain.from_iterable(_with_wkb(rows, table) for rows in batches)

    def nextFeature(self, feature: QgsFeature) -> bool:
        """Fill it with the next row, if there is one."""
        row, blob = next(self._rows, (None, b""))
        if row is None:
            return False
        _fill(feature, row, blob)
        if blob and not feature.hasGeometry():
            raise unreadable(self._table, say("a geometry is not valid"))
        feature.setId(row[0])
        return True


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
            for row, blob in _with_wkb(batch, column.table):
                feature = QgsFeature()
                _fill(feature, row, blob)  # a kind that QGIS lacks stays without geometry
                yield feature


def _with_wkb(rows: list[Any], table: str) -> Iterator[tuple[Any, bytes]]:
    shapes = StoredShapes([row[1] for row in rows], table)
    return zip(rows, shapes.at(shapes.points))


def _fill(feature: QgsFeature, row: Any, blob: bytes) -> None:
    geometry = QgsGeometry()
    if blob:
        geometry.fromWkb(blob)
    feature.setGeometry(geometry)
    feature.setAttributes(list(row[2:]))

"""Moving a GeoPackage table into another in SQLite, with no QGIS feature for each row.

The geometries pass through the same `FeatureMover` as any other layer's.
"""

from __future__ import annotations

import sqlite3
import struct
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsGeometry, QgsVectorLayer, QgsWkbTypes

from ...solver import DatumFitError
from ...solver.messages import say
from ..features import place_of
from .geopackage import headers
from .move import FIRST_BATCH, FeatureMover, ahead, next_batch
from .sqlite import columns_of, read_only, spatial_columns, sql, transaction
from .wkb import Shapes

_Rows = tuple[Sequence[int], Sequence[Any]]

_BATCH_ROWS = 10_000
# The length of a geometry's header, by its flags: 8 bytes and an envelope.
HEADER = [8 + (0, 32, 48, 48, 64, 0, 0, 0)[flags >> 1 & 7] for flags in range(256)]


@dataclass(frozen=True)
class Table:
    """`columns` are the layer's fields besides `key`, and `kind` its type as a WKB code."""

    path: str
    name: str
    key: str
    geometry: str
    columns: Sequence[str]
    kind: int
    count: int


def plain_table(layer: QgsVectorLayer) -> Table | None:
    """The GeoPackage table that holds just what the layer shows, if it has no curves."""
    kind = int(layer.wkbType())
    if layer.providerType() != "ogr" or layer.storageType() != "GPKG" or not 1 <= kind % 1000 <= 6:
        return None
    if (
        layer.isEditable()
        or layer.subsetString()
        or "geometrytype=" in layer.source()
        or kind > 4000
    ):
        return None
    path, name = place_of(layer)
    try:
        with closing(sqlite3.connect(read_only(path), uri=True)) as database:
            tables = database.execute(
                "SELECT table_name, column_name FROM gpkg_geometry_columns JOIN sqlite_master "
                "ON name = table_name AND type = 'table' WHERE ? IN ('', table_name)",
                [name],
            ).fetchall()
            if len(tables) != 1 or (not name and "|" in layer.source()):
                return None
            columns = columns_of(database, tables[0][0])
    except sqlite3.Error:
        return None  # such as one inside a zip file
    keys = [column for column, is_key in columns.items() if is_key]
    fields = layer.fields().names()
    if len(keys) != 1 or set(fields) != set(columns) - {tables[0][1]}:
        return None
    fields.remove(keys[0])
    return Table(path, tables[0][0], keys[0], tables[0][1], fields, kind, layer.featureCount())


def copy_table(
    table: Table, draft: Path, name: str, mover: FeatureMover, progress: Callable[[float], None]
) -> int:
    """Fill the draft's empty table, which has the source's key and fields, and count the rows."""
    with transaction(draft, table.path) as database:
        key, geometry, system = spatial_columns(database, name)
        fields = [column for column in columns_of(database, name) if column not in (key, geometry)]
        insert = sql(
            "INSERT INTO main.{0} ({1}) SELECT moved({4}), {2} FROM old.{3} "
            "WHERE {4} BETWEEN ? AND ? ORDER BY {4}",
            *(name, [geometry, key, *fields], [table.key, *table.columns], table.name, table.key),
        )
        shapes: dict[int, Any] = {}
        database.create_function("moved", 1, shapes.pop)
        # GDAL's triggers count the rows one at a time.
        triggers = database.execute(
            "SELECT name, sql FROM main.sqlite_master WHERE type = 'trigger' AND tbl_name = ?",
            [name],
        ).fetchall()
        for trigger, _ in triggers:
            database.execute(sql("DROP TRIGGER main.{}", trigger))
        count, move = 0, partial(_moved, table, system, mover)
        with (
            ThreadPoolExecutor(1) as helper,
            closing(ahead(helper, move, _batches(database, table))) as batches,
        ):
            for keys, blobs in batches:
                shapes.update(zip(keys, blobs))
                database.execute(insert, [keys[0], keys[-1]])
                count += len(keys)
                progress(count / max(table.count, count))
        for _, definition in triggers:
            database.execute(definition)
        if columns_of(database, "gpkg_ogr_contents"):
            update = "UPDATE main.gpkg_ogr_contents SET feature_count = ? WHERE table_name = ?"
            database.execute(update, [count, name])
    return count


def _batches(database: sqlite3.Connection, table: Table) -> Iterator[_Rows]:
    """The keys and the geometries, a bounded number of bytes at a time."""
    query = sql("SELECT {0}, {1} FROM old.{2} ORDER BY {0}", table.key, table.geometry, table.name)
    size = FIRST_BATCH
    try:
        rows = database.execute(query)
        while batch := rows.fetchmany(size):
            keys, blobs = zip(*batch)
            yield keys, blobs
            size = next_batch(size, sum(map(len, filter(None, blobs))), _BATCH_ROWS)
    except sqlite3.Error as error:
        raise _damaged(table, str(error)) from None


def _damaged(table: Table, reason: str) -> DatumFitError:
    return DatumFitError(
        say("Cannot read {0}: {1}. Check that the file is whole.", table.path, reason)
    )


def _moved(table: Table, system: int, mover: FeatureMover, rows: _Rows) -> _Rows:
    """The keys, and the moved GeoPackage geometries."""
    (keys, blobs), usual = rows, struct.pack("<BI", 1, table.kind)
    try:
        bare = [blob[HEADER[blob[3]] :] if blob else b"" for blob in blobs]
        shapes = Shapes([s if s[:5] == usual or not s else _conformed(s, table.kind) for s in bare])
    except (struct.error, IndexError, TypeError):
        raise _damaged(table, say("a geometry is not valid")) from None
    points = mover.move(shapes.points)
    heads = headers(shapes, points, system)
    return keys, [head + shape if shape else None for head, shape in zip(heads, shapes.at(points))]


def _conformed(shape: bytes, kind: int) -> bytes:
    """A geometry in another byte order or of another type than its table's, as QGIS reads it."""
    geometry = QgsGeometry()
    geometry.fromWkb(shape)
    if geometry.isNull():
        raise TypeError(say("a geometry is not valid WKB"))
    if kind % 1000 > 3 and not QgsWkbTypes.isMultiType(geometry.wkbType()):
        geometry.convertToMultiType()
    return bytes(geometry.asWkb().data())

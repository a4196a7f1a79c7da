"""Moving a GeoPackage table into another in SQLite, with no QGIS feature for each row.

The geometries pass through the same `FeatureMover` as any other layer's.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsVectorLayer

from ...core.ahead import ahead
from ..features import place_of
from .geopackage_shapes import StoredShapes, batches
from .move import FeatureMover
from .sqlite import columns_of, execute_with_pairs, read_only, spatial_columns, sql, transaction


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
    with transaction(draft, table.path, undo=False) as database:
        key, geometry, system = spatial_columns(database, name)
        fields = [column for column in columns_of(database, name) if column not in (key, geometry)]
        insert = sql(
            "INSERT INTO main.{0} ({1}) SELECT datumfit_value, {2} "
            "FROM datumfit_pairs CROSS JOIN old.{3} ON {4} = datumfit_key",
            *(name, [geometry, key, *fields], [table.key, *table.columns], table.name, table.key),
        )
        # GDAL's triggers count the rows one at a time.
        triggers = database.execute(
            "SELECT name, sql FROM main.sqlite_master WHERE type = 'trigger' AND tbl_name = ?",
            [name],
        ).fetchall()
        for trigger, _ in triggers:
            database.execute(sql("DROP TRIGGER main.{}", trigger))
        count, rows = 0, batches(database, "old", table.name, table.key, table.geometry)
        with ahead(partial(_moved, table, system, mover), rows) as moved:
            for keys, blobs in moved:
                execute_with_pairs(database, insert, keys, blobs)
                count += len(keys)
                progress(count / max(table.count, count))
        for _, definition in triggers:
            database.execute(definition)
        if columns_of(database, "gpkg_ogr_contents"):
            update = "UPDATE main.gpkg_ogr_contents SET feature_count = ? WHERE table_name = ?"
            database.execute(update, [count, name])
    return count


def _moved(table: Table, system: int, mover: FeatureMover, rows: list[Any]) -> tuple[Any, Any]:
    """The keys, and the moved geometries."""
    shapes = StoredShapes([row[1] for row in rows], table.path, table.kind)
    blobs, _ = shapes.stored(mover.move(shapes.points), system)
    return [row[0] for row in rows], blobs

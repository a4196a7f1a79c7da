"""Moving a GeoPackage table into another in SQLite, with no QGIS feature for each row.

The geometries pass through the same `FeatureMover` as any other layer's.
"""

from __future__ import annotations

import sqlite3
import struct
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsVectorLayer, QgsWkbTypes

from ..solver import DatumFitError
from ..solver.arrays import Floats
from .features import file_and_table
from .vector import FeatureMover

_BATCH_BYTES = 4_000_000
_BATCH_ROWS = 10_000
# The length of a geometry's header, by its flags: 8 bytes and an envelope.
_HEADER = [8 + (0, 32, 48, 48, 64, 0, 0, 0)[flags >> 1 & 7] for flags in range(256)]
_PLAIN, _WITH_ENVELOPE, _EMPTY = 1, 3, 17  # the flags that are written


@dataclass(frozen=True)
class Table:
    """`columns` are the layer's fields, `key` among them, and `kind` its type as a WKB code."""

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
    path, name = file_and_table(layer)
    try:
        with closing(sqlite3.connect(_read_only(path), uri=True)) as database:
            tables = database.execute(
                "SELECT table_name, column_name FROM gpkg_geometry_columns JOIN sqlite_master "
                "ON name = table_name AND type = 'table' WHERE ? IN ('', table_name)",
                [name],
            ).fetchall()
            if len(tables) != 1 or (not name and "|" in layer.source()):
                return None
            columns = _columns(database, tables[0][0])
    except sqlite3.Error:
        return None  # such as one inside a zip file
    keys = [column for column, is_key in columns.items() if is_key]
    fields = layer.fields().names()
    if len(keys) != 1 or set(fields) != set(columns) - {tables[0][1]}:
        return None
    return Table(path, tables[0][0], keys[0], tables[0][1], fields, kind, layer.featureCount())


def copy_table(
    table: Table, draft: Path, name: str, mover: FeatureMover, progress: Callable[[float], None]
) -> int:
    """Fill the draft's empty table, whose fields are the source's, and return the count of rows."""
    try:
        with closing(sqlite3.connect(draft.as_uri(), uri=True, isolation_level=None)) as database:
            database.execute("PRAGMA synchronous = OFF")
            database.execute("PRAGMA cache_size = -32000")
            database.execute("ATTACH ? AS old", [_read_only(table.path)])
            database.execute("BEGIN")
            # The triggers call functions that only GDAL defines. Their work is done here.
            triggers = database.execute(
                "SELECT name, sql FROM main.sqlite_master WHERE type = 'trigger' AND tbl_name = ?",
                [name],
            ).fetchall()
            for trigger, _ in triggers:
                database.execute(_sql("DROP TRIGGER main.{}", trigger))
            count = _fill(database, table, name, mover, progress)
            for _, definition in triggers:
                database.execute(definition)
            database.execute("COMMIT")
            return count
    except (sqlite3.Error, struct.error, IndexError, TypeError) as error:
        raise DatumFitError(
            f"Cannot copy {table.name} from {table.path}: {error}. Check that the file is whole, "
            "and the free space for the output."
        ) from None


def _fill(
    database: sqlite3.Connection,
    table: Table,
    name: str,
    mover: FeatureMover,
    progress: Callable[[float], None],
) -> int:
    geometry, system = database.execute(
        "SELECT column_name, srs_id FROM main.gpkg_geometry_columns WHERE table_name = ?", [name]
    ).fetchone()
    columns = _columns(database, name)
    key = next(column for column, is_key in columns.items() if is_key)
    fields = [column for column in columns if column not in (key, geometry)]
    insert = _sql(
        "INSERT INTO main.{} ({}) SELECT ?, ?, {} FROM old.{} WHERE {} = ?",
        *(name, [key, geometry, *fields], table.columns, table.name, table.key),
    )
    index = _sql("INSERT INTO main.{} VALUES (?, ?, ?, ?, ?)", f"rtree_{name}_{geometry}")
    rows = database.execute(
        _sql("SELECT {0}, {1} FROM old.{2} ORDER BY {0}", table.key, table.geometry, table.name)
    )
    count, size = 0, 16
    low, high = np.full(2, np.nan), np.full(2, np.nan)
    while batch := rows.fetchmany(size):
        keys, blobs = zip(*batch)
        moved, boxes = _moved(blobs, table.kind, system, mover)
        numbers = np.arange(count + 1, count + 1 + len(batch))
        database.executemany(insert, zip(numbers.tolist(), moved, keys))
        placed = ~np.isnan(boxes[:, 0])
        database.executemany(index, zip(numbers[placed].tolist(), *boxes[placed].T.tolist()))
        low = np.fmin(low, np.fmin.reduce(boxes[:, ::2]))
        high = np.fmax(high, np.fmax.reduce(boxes[:, 1::2]))
        count += len(batch)
        progress(count / max(table.count, count))
        weight = sum(map(len, filter(None, moved))) + 1
        size = min(max(size * _BATCH_BYTES // weight, 1), 4 * size, _BATCH_ROWS)
    database.execute(
        "UPDATE main.gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ? "
        "WHERE table_name = ?",
        [*low.tolist(), *high.tolist(), name],
    )
    if _columns(database, "gpkg_ogr_contents"):
        database.execute(
            "UPDATE main.gpkg_ogr_contents SET feature_count = ? WHERE table_name = ?",
            [count, name],
        )
    return count


def _moved(
    blobs: Sequence[Any], kind: int, system: int, mover: FeatureMover
) -> tuple[list[Any], Floats]:
    """The moved GeoPackage geometries, and (n, 4) envelopes that are NaN for the empty."""
    usual = struct.pack("<BI", 1, kind)
    shapes = [blob[_HEADER[blob[3]] :] if blob else b"" for blob in blobs]
    shapes = [s if s[:5] == usual or not s else _conformed(s, kind) for s in shapes]
    ends = np.cumsum(list(map(len, shapes)))
    starts = np.append(0, ends[:-1])
    data, offsets, points = mover.move_wkb(bytearray().join(shapes))
    firsts = np.searchsorted(offsets, starts)
    placed = np.searchsorted(offsets, ends) > firsts
    boxes = np.full((len(shapes), 4), np.nan)
    if placed.any():
        boxes[placed, ::2] = np.minimum.reduceat(points[:, :2], firsts[placed])
        boxes[placed, 1::2] = np.maximum.reduceat(points[:, :2], firsts[placed])
    plain, boxed, empty = (
        struct.pack("<2sBBi", b"GP", 0, f, system) for f in (_PLAIN, _WITH_ENVELOPE, _EMPTY)
    )
    if kind % 1000 == 1:
        heads = [plain if is_placed else empty for is_placed in placed.tolist()]
    else:
        heads = [
            boxed + box.tobytes() if p else empty for box, p in zip(boxes.astype("<f8"), placed)
        ]
    spans = zip(heads, starts.tolist(), ends.tolist())
    return [head + data[start:end] if end > start else None for head, start, end in spans], boxes


def _conformed(shape: bytes, kind: int) -> bytes:
    """A geometry in another byte order or of another type than its table's, as QGIS reads it."""
    geometry = QgsGeometry()
    geometry.fromWkb(shape)
    if geometry.isNull():
        raise TypeError("a geometry is not valid WKB")
    if kind % 1000 > 3 and not QgsWkbTypes.isMultiType(geometry.wkbType()):
        geometry.convertToMultiType()
    return bytes(geometry.asWkb().data())


def _columns(database: sqlite3.Connection, table: str) -> dict[str, int]:
    """Whether each column of the main database's table is part of its key."""
    return {row[1]: row[5] for row in database.execute(_sql("PRAGMA main.table_info({})", table))}


def _sql(template: str, *parts: str | Sequence[str]) -> str:
    """A statement with these names, or lists of names, quoted into it."""
    lists = ([part] if isinstance(part, str) else part for part in parts)
    quoted = (['"{}"'.format(name.replace('"', '""')) for name in names] for names in lists)
    return template.format(*map(", ".join, quoted))


def _read_only(path: str) -> str:
    return f"{Path(path).absolute().as_uri()}?mode=ro"

"""Rewriting a GeoPackage table's geometries where they are, and the fields that go with them."""

from __future__ import annotations

import re
import sqlite3
import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from itertools import chain
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from osgeo import ogr
from qgis.core import QgsFeature, QgsFields, QgsGeometry

from ...solver import DatumFitError
from ...solver.arrays import Floats
from ...solver.messages import say
from ..fields import is_blank
from ..gdal_calls import failures
from ..vector.coordinate_fields import CoordinateFields
from ..vector.geopackage import headers
from ..vector.move import AHEAD, FIRST_BATCH, FeatureMover, ahead, next_batch
from ..vector.spatial_index import Tree
from ..vector.sqlite import sql
from ..vector.table_copy import HEADER
from ..vector.wkb import Shapes
from .geopackage_file import Database, definition_of, state_place, unreadable

_BATCH_ROWS = 2500
_MAY_CURVE = range(7, 13)  # the types of WKB from geometry collection to multi-surface
# Declared types that would round or cut a new value. GeoPackage's FLOAT has 32 bits.
_NARROW = re.compile(r"\w*INT|FLOAT|(TEXT) *\(", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    """The geometry column of a table or a view, with the number of its CRS."""

    table: str
    name: str
    system: int


class _Moved(NamedTuple):
    """A batch of rows: their keys, their geometries as they are stored, and their boxes."""

    keys: Sequence[int]
    blobs: list[bytes | None]
    boxes: Floats


def move_features(
    database: Database,
    column: Column,
    mover: FeatureMover,
    fields: CoordinateFields,
    system: int,
    helper: Executor,
    progress: Callable[[int], None],
) -> None:
    """Move a table into the CRS with this number. `progress` is told of the rows done.

    The `helper` has one thread, on which PROJ works while SQLite does on this one.
    """
    key = _key(database, column.table)
    if fields.rewrites or mover.gains_z:
        batches = _with_fields(database, column, key, mover, fields.fields, system)
    else:
        moved = partial(_geometries_alone, column, mover, system)
        batches = ahead(helper, moved, _rows(database, column, key))
    # A table's own rule for conflicts might drop rows.
    update = sql(
        "UPDATE OR ABORT {0} SET {1} = moved({2}) WHERE {2} BETWEEN ? AND ?",
        *(column.table, column.name, key),
    )
    waiting: dict[int, bytes | None] = {}
    database.create_function("moved", 1, waiting.pop)
    place, done = _Place(database, column, lambda: progress(done)), 0
    try:
        for keys, blobs, boxes in batches:
            waiting.update(zip(keys, blobs))
            database.execute(update, [keys[0], keys[-1]])
            place.add(keys, boxes)
            done += len(keys)
            progress(done)
    except (struct.error, IndexError, TypeError):
        raise _invalid(column) from None
    place.finish(system, mover.gains_z)


def follow(
    database: Database, view: Column, system: int, gains_z: bool, check: Callable[[], None]
) -> None:
    """Give a view of moved tables their CRS, and its new extent if SQLite can run it."""
    place = _Place(database, view, check)
    try:
        columns = database.execute(sql("PRAGMA table_info({})", view.table)).fetchall()
        key = next((row[1] for row in columns if "INT" in row[2].upper()), columns[0][1])
        query = sql("SELECT CAST({} AS INTEGER), {} FROM {}", key, view.name, view.table)
        rows = database.execute(query)
    except sqlite3.OperationalError:  # the plan has warned of that
        place.finish(system, gains_z)
        return
    try:
        for keys, stored in (zip(*batch) for batch in iter(lambda: rows.fetchmany(200), [])):
            check()
            blobs = _bare(stored, view)
            shapes = Shapes(blobs)
            place.add(keys, _boxes(shapes, shapes.points, blobs)[0])
    except (struct.error, IndexError, TypeError):
        raise _invalid(view) from None
    place.finish(system, gains_z)


class _Place:
    """Renews what a GeoPackage says of where a table is: its index, its extent and its CRS."""

    def __init__(self, database: Database, column: Column, check: Callable[[], None]) -> None:
        self._database, self._column, self._tree = database, column, None
        self._low = self._high = np.full(2, np.nan)
        index = f"rtree_{column.table}_{column.name}"
        if definition := definition_of(database, index):
            database.execute(sql("DROP TABLE {}", index))
            database.execute(definition)
            self._tree = Tree(database, index, check)

    def add(self, keys: Sequence[int], boxes: Floats) -> None:
        self._low = np.fmin(self._low, np.fmin.reduce(boxes[:, ::2]))
        self._high = np.fmax(self._high, np.fmax.reduce(boxes[:, 1::2]))
        if self._tree:
            placed = np.isfinite(boxes).all(axis=1)
            self._tree.add(np.array(keys)[placed], boxes[placed])

    def finish(self, system: int, gains_z: bool) -> None:
        if self._tree:
            self._tree.finish()
        table = self._column.table
        state_place(self._database, table, system, [*self._low.tolist(), *self._high.tolist()])
        self._database.execute(
            "UPDATE gpkg_geometry_columns SET srs_id = ?, z = CASE WHEN ? THEN 1 ELSE z END "
            "WHERE table_name = ? COLLATE NOCASE",
            [system, gains_z, table],
        )


def _key(database: Database, table: str) -> str:
    """The column by which the spatial index knows a row."""
    keys = [row for row in database.execute(sql("PRAGMA table_info({})", table)) if row[5]]
    return str(keys[0][1]) if len(keys) == 1 and "INT" in keys[0][2].upper() else "_rowid_"


def _rows(
    database: Database, column: Column, key: str, names: Sequence[str] = ()
) -> Iterator[list[Any]]:
    """Batches of the key, the geometry and these fields. No query is open between two."""
    query = sql(
        "SELECT {0} FROM {1} WHERE {2} > ? ORDER BY {2} LIMIT ?",
        *([key, column.name, *names], column.table, key),
    )
    last, size, count = -np.inf, FIRST_BATCH, 0
    while batch := database.execute(query, [last, size]).fetchall():
        last, count = batch[-1][0], count + len(batch)
        weight = sum(map(len, filter(None, map(itemgetter(1), batch))))
        size = next_batch(size, AHEAD * weight, _BATCH_ROWS)
        yield batch
    if (count,) != database.execute(sql("SELECT count(*) FROM {}", column.table)).fetchone():
        raise unreadable(column.table, say("a row has no key"))


def _geometries_alone(column: Column, mover: FeatureMover, system: int, rows: list[Any]) -> _Moved:
    keys, stored = zip(*rows)
    shapes = Shapes(_bare(stored, column))
    return _stored(keys, shapes, mover.move(shapes.points), system)


def _stored(keys: Sequence[int], shapes: Shapes, points: Floats, system: int) -> _Moved:
    """The geometries with their vertices at these points."""
    blobs, heads = shapes.at(points), headers(shapes, points, system)
    boxes, curved = _boxes(shapes, points, blobs)
    for row in curved:
        heads[row] = heads[row][:8] + boxes[row].astype("<f8").tobytes()
    return _Moved(keys, [head + blob if blob else None for head, blob in zip(heads, blobs)], boxes)


def _with_fields(
    database: Database,
    column: Column,
    key: str,
    mover: FeatureMover,
    fields: QgsFields,
    system: int,
) -> Iterator[_Moved]:
    """By way of QGIS features. Each cell that the mover changes is written back."""
    names, before, widened = fields.names(), list[Any](), set()

    def remember(batch: list[QgsFeature]) -> None:
        before[:] = map(QgsFeature.attributes, batch)

    rows = chain.from_iterable(_rows(database, column, key, names))
    for batch in mover.batches(_Features(rows, column), remember):
        keys = [feature.id() for feature in batch]
        after = map(QgsFeature.attributes, batch)
        for name, olds, news in zip(names, zip(*before), zip(*after)):
            cells = zip(olds, news, keys)
            changes = [(None if is_blank(new) else new, at) for old, new, at in cells if new != old]
            if not changes:
                continue
            if name not in widened:
                _widen(database, column.table, name)
                widened.add(name)
            update = sql("UPDATE OR ABORT {} SET {} = ? WHERE {} = ?", column.table, name, key)
            database.executemany(update, changes)
        shapes = Shapes([feature.geometry().asWkb().data() for feature in batch])
        yield _stored(keys, shapes, shapes.points, system)


class _Features:
    """Rows as a feature iterator. QGIS's own would add or drop Z and M to suit the layer's type."""

    def __init__(self, rows: Iterator[Any], column: Column) -> None:
        self._rows, self._column = rows, column

    def nextFeature(self, feature: QgsFeature) -> bool:
        row = next(self._rows, None)
        if row is None:
            return False
        geometry, (blob,) = QgsGeometry(), _bare([row[1]], self._column)
        if blob:
            geometry.fromWkb(blob)
            if geometry.isNull():
                raise _invalid(self._column)
        feature.setId(row[0])
        feature.setGeometry(geometry)
        feature.setAttributes([None if isinstance(cell, bytes) else cell for cell in row[2:]])
        return True


def _widen(database: Database, table: str, name: str) -> None:
    """Declare a field of a narrow type as REAL or TEXT. No statement of SQLite's does that."""

    def types() -> dict[str, str]:
        return {row[1]: row[2] for row in database.execute(sql("PRAGMA table_info({})", table))}

    before = types()
    narrow = _NARROW.match(before[name])
    if not narrow:
        return
    wide = "TEXT" if narrow[1] else "REAL"
    spellings = "|".join(map(re.escape, (sql("{}", name), f"'{name}'", f"`{name}`", f"[{name}]")))
    declared = rf"([(,]\s*(?:{spellings}|{re.escape(name)})\s+){re.escape(before[name])}"
    definition = re.sub(declared, rf"\1{wide}", definition_of(database, table), flags=re.IGNORECASE)
    (version,) = database.execute("PRAGMA schema_version").fetchone()
    database.execute("PRAGMA writable_schema = ON")
    database.execute(
        "UPDATE sqlite_master SET sql = ? WHERE type = 'table' AND name = ?", [definition, table]
    )
    database.execute(f"PRAGMA schema_version = {version + 1:d}")
    database.execute("PRAGMA writable_schema = RESET")
    if types() != {**before, name: wide}:
        raise DatumFitError(
            say("The field {0} would round its new values. Make it a decimal field first.", name)
        )


def _bare(stored: Iterable[Any], column: Column) -> list[bytes]:
    """The geometries as little-endian WKB, with no bytes for none."""
    blobs = []
    for whole in stored:
        if whole and whole[:2] != b"GP":
            raise _invalid(column)
        blob = whole[HEADER[whole[3]] :] if whole else b""
        blobs.append(blob if not whole or blob[0] else _little_endian(blob, column))
    return blobs


def _little_endian(blob: bytes, column: Column) -> bytes:
    with failures(say("Cannot read {0}", column.table), say("Check that the file is whole.")):
        shape = ogr.CreateGeometryFromWkb(blob)
    if shape is None:
        raise _invalid(column)
    return bytes(shape.ExportToIsoWkb(ogr.wkbNDR))


def _boxes(shapes: Shapes, points: Floats, blobs: Sequence[bytes]) -> tuple[Floats, list[int]]:
    """Each geometry's least and most X and Y, or NaN, and the rows where arcs may bulge out."""
    placed, boxes = shapes.counts > 0, np.full((len(blobs), 4), np.nan)
    if not placed.any():
        return boxes, []
    boxes[placed, ::2] = np.minimum.reduceat(points[:, :2], shapes.firsts[placed])
    boxes[placed, 1::2] = np.maximum.reduceat(points[:, :2], shapes.firsts[placed])
    kinds = np.array(blobs, "S3").view([("order", "u1"), ("kind", "<u2")])["kind"] % 1000
    curved = np.flatnonzero(placed & np.isin(kinds, _MAY_CURVE)).tolist()
    for row in curved:
        if (shape := ogr.CreateGeometryFromWkb(blobs[row])) is not None:
            boxes[row] = shape.GetEnvelope()
    return boxes, curved


def _invalid(column: Column) -> DatumFitError:
    return unreadable(column.table, say("a geometry is not valid"))

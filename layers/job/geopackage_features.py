"""Rewriting a GeoPackage table's geometries where they are, and the fields that go with them."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...solver import DatumFitError
from ...solver.arrays import Floats
from ...solver.messages import say
from ..vector.coordinate_fields import CoordinateFields
from ..vector.geopackage_shapes import StoredShapes, batches
from ..vector.move import FeatureMover
from ..vector.rows import Row, moved_rows
from ..vector.spatial_index import Tree
from ..vector.sqlite import sql
from .geopackage_file import Database, definition_of, state_place
from .geopackage_rows import Column, as_rows, key_of

# Declared types that would round or cut a new value. GeoPackage's FLOAT has 32 bits.
_NARROW = re.compile(r"\w*INT|FLOAT|(TEXT) *\(", re.IGNORECASE)


class Batch(NamedTuple):
    """Some rows of a table. After the last of them comes a batch with no `shapes`."""

    keys: Sequence[int] = ()
    shapes: StoredShapes | None = None


class Rewrite:
    """Moves a table of `count` rows into the CRS with the number `system`.

    Each batch is read, moved and written. `move` alone may run on another thread.
    """

    def __init__(
        self,
        database: Database,
        column: Column,
        fields: CoordinateFields,
        mover: FeatureMover,
        system: int,
        count: int,
        progress: Callable[[float], None],
    ) -> None:
        self._database, self._column, self._system = database, column, system
        self._fields, self._mover = fields.fields, mover
        self._by_features = fields.rewrites or mover.gains_z
        self._key, self._done = key_of(database, column.table), 0
        self._report = lambda: progress(self._done / count)
        self._place = _Place(database, column, self._report)

    def read(self) -> Iterator[Batch]:
        """Every batch."""
        column, names = self._column, self._fields.names() * self._by_features
        found = batches(self._database, "main", column.table, self._key, column.name, names)
        if self._by_features:
            yield from self._with_fields(
                row for rows in found for row in as_rows(rows, column.table)
            )
        else:
            for rows in found:
                yield Batch([r[0] for r in rows], StoredShapes([r[1] for r in rows], column.table))
        yield Batch()

    def move(self, batch: Batch) -> Callable[[], None]:
        """Returns what writes it."""
        keys, shapes = batch
        if shapes is None:
            return partial(self._place.finish, self._system, self._mover.gains_z)
        points = shapes.points if self._by_features else self._mover.move(shapes.points)
        return partial(self._write, keys, *shapes.stored(points, self._system))

    def _write(self, keys: Sequence[int], blobs: Sequence[Any], boxes: Floats) -> None:
        # A table's own rule for conflicts might drop rows.
        update = sql(
            "UPDATE OR ABORT {0} SET {1} = moved({2}) WHERE {2} BETWEEN ? AND ?",
            *(self._column.table, self._column.name, self._key),
        )
        self._database.create_function("moved", 1, dict(zip(keys, blobs)).pop)
        self._database.execute(update, [keys[0], keys[-1]])
        self._place.add(keys, boxes)
        self._done += len(keys)
        self._report()

    def _with_fields(self, rows: Iterator[Row]) -> Iterator[Batch]:
        """These move at once. Each cell that changes is written back."""
        database, table, widened = self._database, self._column.table, set()
        for batch in moved_rows(self._mover, rows, table):
            for index in sorted({index for row in batch for index in row.cells}):
                name = self._fields[index].name()
                if name not in widened:
                    _widen(database, table, name)
                    widened.add(name)
                update = sql("UPDATE OR ABORT {} SET {} = ? WHERE {} = ?", table, name, self._key)
                changes = ((row.cells[index], row.key) for row in batch if index in row.cells)
                database.executemany(update, changes)
            yield Batch([row.key for row in batch], StoredShapes.of_wkb([r.shape for r in batch]))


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
    for keys, stored in (zip(*batch) for batch in iter(lambda: rows.fetchmany(200), [])):
        check()
        shapes = StoredShapes(stored, view.table)
        place.add(keys, shapes.boxes(shapes.points))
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

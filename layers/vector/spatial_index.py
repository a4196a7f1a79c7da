"""Giving a finished GeoPackage table its spatial index and its extent.

GDAL 3.6 inserts one box at a time, which takes longer than all the rest, grows faster than
the table and cannot be cancelled. Here the tree is packed from sorted boxes (the method known as
Sort-Tile-Recursive), in the node format of SQLite's R*Tree module.
"""

from __future__ import annotations

import io
import math
import sqlite3
import struct
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import ogr

from ...solver.arrays import blocks
from ...solver.messages import say
from ..gdal_calls import failures
from .sqlite import columns_of, execute_with_pairs, spatial_columns, sql, transaction

_CELL = np.dtype([("id", ">i8"), ("box", ">f4", 4)])  # min x, max x, min y, max y
_HEAD = 40  # bytes of a geometry that hold its envelope, or else a point's X and Y
_BATCH = 25_000  # rows between two looks for a cancel
_SORTED_TOGETHER = 500_000  # boxes, which bounds the memory
_ROOT = 1


def add_spatial_index(draft: Path, table: str, check: Callable[[], None]) -> None:
    """`check` is called often, and may raise to cancel."""
    with transaction(draft) as database:
        key, geometry, _ = spatial_columns(database, table)
        name = f"rtree_{table}_{geometry}"
        _define(database, draft.with_suffix(".index.gpkg"), table, key, geometry)
        tree = Tree(database, name, check)
        corners = [np.full(4, np.nan)]
        for ids, boxes in _boxes(database, table, key, geometry):
            check()
            tree.add(ids, boxes)
            corners += [boxes.min(axis=0), boxes.max(axis=0)] if len(ids) else []
        tree.finish()
        low, high = np.fmin.reduce(corners)[::2], np.fmax.reduce(corners)[1::2]
        database.execute(
            "UPDATE gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ? "
            "WHERE table_name = ?",
            [*low.tolist(), *high.tolist(), table],
        )


def _define(
    database: sqlite3.Connection, scratch: Path, table: str, key: str, geometry: str
) -> None:
    """Create the index and its triggers as this GDAL does, from an empty file that it writes."""
    with failures(say("Cannot write the index of {0}", table), say("Check the free space.")):
        book = ogr.GetDriverByName("GPKG").CreateDataSource(str(scratch))
        if book is not None:
            book.CreateLayer(table, None, ogr.wkbPoint, [f"FID={key}", f"GEOMETRY_NAME={geometry}"])
        del book
    name = f"rtree_{table}_{geometry}"
    with closing(sqlite3.connect(scratch)) as model:
        definitions = model.execute("SELECT name, type, sql FROM sqlite_master ORDER BY type")
        for own, kind, definition in definitions.fetchall():
            is_index = own == name or (kind == "trigger" and own.startswith(name))
            if is_index or (own == "gpkg_extensions" and not columns_of(database, own)):
                database.execute(definition)
        rows = model.execute("SELECT * FROM gpkg_extensions WHERE table_name = ?", [table])
        database.executemany("INSERT INTO gpkg_extensions VALUES (?, ?, ?, ?, ?)", rows)
    scratch.unlink()


def _boxes(
    database: sqlite3.Connection, table: str, key: str, geometry: str
) -> Iterator[tuple[Any, Any]]:
    """Batches of keys and (n, 4) envelopes, of the geometries that are not empty."""
    query = sql("SELECT {0}, substr({1}, 1, ?) FROM {2} WHERE {1} NOT NULL", key, geometry, table)
    rows = database.execute(query, [_HEAD])
    while batch := rows.fetchmany(_BATCH):
        ids, heads = [row[0] for row in batch], [row[1] for row in batch]
        data = np.array(heads, f"S{_HEAD}").view(np.uint8).reshape(-1, _HEAD)
        envelopes, points = (
            np.ascontiguousarray(data[:, part]).view("<f8")
            for part in (slice(8, 40), slice(13, 29))
        )
        boxes = np.where(data[:, 3:4] & 14, envelopes, points[:, [0, 0, 1, 1]])
        placed = (data[:, 3] & 16 == 0) & np.isfinite(boxes).all(axis=1)
        yield np.array(ids)[placed], boxes[placed]


class Tree:
    """Writes leaves as boxes come in, and the levels above them at the end."""

    def __init__(self, database: sqlite3.Connection, name: str, check: Callable[[], None]) -> None:
        self._database, self._name, self._check = database, name, check
        (self._size,) = database.execute(
            sql("SELECT length(data) FROM {}", f"{name}_node")
        ).fetchone()
        self._room = (self._size - 4) // _CELL.itemsize
        self._last = _ROOT
        self._waiting: list[Any] = []
        self._leaves: list[Any] = []
        try:
            database.execute(sql("DELETE FROM {}", f"{name}_parent"))
            self._packs = True
        except sqlite3.DatabaseError:  # some builds of SQLite guard an index's own tables
            self._packs = False

    def add(self, ids: Any, boxes: Any) -> None:
        """Take in these rows' envelopes."""
        if not self._packs:
            insert = sql("INSERT INTO {} VALUES (?, ?, ?, ?, ?)", self._name)
            self._database.executemany(insert, zip(ids.tolist(), *boxes.T.tolist()))
            return
        if sum(map(len, self._waiting)) >= _SORTED_TOGETHER:
            self._leaves.append(self._level(_joined(self._waiting), 0))
            self._waiting = []
        cells = np.empty(len(ids), _CELL)
        outwards = np.array([-np.inf, np.inf] * 2, np.float32)
        cells["id"], cells["box"] = ids, np.nextafter(boxes.astype(np.float32), outwards)
        self._waiting.append(cells)

    def finish(self) -> None:
        """Write what is left, up to the root."""
        if not self._packs:
            return
        cells, depth = _joined(self._waiting), 0
        if self._leaves:
            cells, depth = _joined([*self._leaves, self._level(cells, 0)]), 1
        while len(cells) > self._room:
            cells, depth = self._level(cells, depth), depth + 1
        self._write(cells, np.array([_ROOT]), [len(cells)], depth)

    def _level(self, cells: Any, depth: int) -> Any:
        """Write these cells into nodes, and return a cell for each node."""
        if not len(cells):
            return cells
        count = math.ceil(math.sqrt(len(cells) / self._room))
        boxes, sizes = cells["box"].astype(np.float32), []
        strips = np.array_split(boxes[:, 0].argsort(), count)
        for strip in strips:
            nodes = math.ceil(len(strip) / self._room)
            sizes += [(len(strip) + node) // nodes for node in range(nodes)]
        order = np.concatenate([strip[boxes[strip, 2].argsort()] for strip in strips])
        above, starts = np.empty(len(sizes), _CELL), np.cumsum(sizes) - sizes
        above["id"] = numbers = self._last + 1 + np.arange(len(sizes))
        above["box"][:, ::2] = np.minimum.reduceat(boxes[order, ::2], starts)
        above["box"][:, 1::2] = np.maximum.reduceat(boxes[order, 1::2], starts)
        self._last += len(sizes)
        self._write(cells.take(order), numbers, sizes, depth)
        return above

    def _write(self, cells: Any, numbers: Any, sizes: list[int], depth: int) -> None:
        """The nodes with these numbers take the cells in turn, each as many as its size."""
        data = io.BytesIO(cells.tobytes())
        nodes = (
            struct.pack(">HH", depth * (number == _ROOT), size) + data.read(size * _CELL.itemsize)
            for number, size in zip(numbers.tolist(), sizes)
        )
        self._database.executemany(
            sql("REPLACE INTO {} VALUES (?, ?)", f"{self._name}_node"),
            zip(numbers.tolist(), (node.ljust(self._size, b"\0") for node in nodes)),
        )
        ids = cells["id"].astype(np.int64)
        order = ids.argsort()
        ids, owners = ids[order], np.repeat(numbers, sizes)[order]
        links = f"{self._name}_{'parent' if depth else 'rowid'}"
        insert = sql("INSERT INTO {} SELECT * FROM datumfit_pairs", links)
        for rows in blocks(len(ids)):
            self._check()
            execute_with_pairs(self._database, insert, ids[rows].tolist(), owners[rows].tolist())


def _joined(parts: list[Any]) -> Any:
    """np.concatenate would change the byte order."""
    return np.frombuffer(b"".join(part.tobytes() for part in parts), _CELL)

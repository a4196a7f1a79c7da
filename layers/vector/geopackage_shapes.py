"""The geometries of a GeoPackage table as they are stored: a header, and then WKB."""

from __future__ import annotations

import sqlite3
import struct
from collections.abc import Iterator, Sequence
from operator import itemgetter, length_hint
from typing import Any

import numpy as np
from osgeo import ogr

from ...solver.arrays import Floats
from ...solver.messages import say
from ..gdal_calls import quiet
from .move import FIRST_BATCH, next_batch
from .sqlite import sql, unreadable
from .wkb import Shapes, laid_out, unaligned

_MOST = 30_000  # rows in a batch
_CELL = 30  # bytes that Python takes for a value, about
_HEAD = np.dtype([("magic", "S2"), ("version", "u1"), ("flags", "u1"), ("system", "<i4")])
_ENVELOPES = np.array([0, 32, 48, 48, 64, 0, 0, 0])  # their bytes, by three bits of the flags
_PLAIN, _WITH_ENVELOPE, _EMPTY = 1, 3, 17  # flags
_BARE = struct.pack("<2sBBi", b"GP", 0, _PLAIN, 0)
_MULTI = range(4, 7)  # types of WKB: multi-point to multi-polygon; those after them may hold arcs


class StoredShapes(Shapes):
    """`blobs` are cells of the table called `name`. One that is damaged is an error.

    With `kind`, a table's type as a WKB code, single parts become multi-parts as QGIS reads them.
    """

    def __init__(self, blobs: Sequence[Any], name: str, kind: int = 0) -> None:
        try:
            blobs = [blob or b"" for blob in blobs]
            odd = self._lay_out(blobs, kind)
            for row in odd:
                blobs[row] = _BARE + _conformed(self.data[self.starts[row] : self.ends[row]], kind)
            if odd:
                self._lay_out(blobs, kind)
            self._read(self.data, self.starts, self.ends)
        except (struct.error, IndexError, TypeError, RuntimeError):
            raise unreadable(name, say("a geometry is not valid")) from None

    @classmethod
    def of_wkb(cls, blobs: Sequence[bytes]) -> StoredShapes:
        """Geometries that have no header yet."""
        return cls([blob and _BARE + blob for blob in blobs], "")

    def stored(self, points: Floats, system: int) -> tuple[list[Any], Floats]:
        """The cells with their vertices at these points in the CRS `system`, and their boxes."""
        self.place(points)
        given, data, boxes = self.starts < self.ends, self.data, self.boxes(points)
        placed = self.counts > 0
        boxed = placed & ~self.is_point
        firsts = self.starts - _HEAD.itemsize - 32 * boxed
        heads = np.zeros(len(firsts), _HEAD)
        heads["magic"], heads["system"] = b"GP", system
        heads["flags"] = np.where(boxed, _WITH_ENVELOPE, np.where(placed, _PLAIN, _EMPTY))
        unaligned(data, "V8")[firsts] = heads.view("V8")
        unaligned(data, "V32")[self.starts[boxed] - 32] = boxes[boxed].view("V32").ravel()
        found: list[Any] = [data[a:b] for a, b in zip(firsts.tolist(), self.ends.tolist())]
        for row in np.flatnonzero(~given).tolist():
            found[row] = None
        return found, boxes

    def boxes(self, points: Floats) -> Floats:
        """Once the points are in `place`. Arcs may bulge out between their vertices."""
        boxes, placed = super().boxes(points), np.flatnonzero(self.counts)
        kinds = unaligned(self.data, "<u2")[self.starts[placed] + 1] % 1000
        for row in placed[kinds >= _MULTI.stop].tolist():
            shape = ogr.CreateGeometryFromWkb(bytes(self.data[self.starts[row] : self.ends[row]]))
            if shape is not None:
                boxes[row] = shape.GetEnvelope()
        return boxes

    def _lay_out(self, blobs: Sequence[bytes], kind: int) -> list[int]:
        """With room for an envelope before each. Returns the rows that need to be `_conformed`."""
        self.data, self.starts, self.ends = laid_out(blobs, 32)
        rows = np.flatnonzero(self.starts < self.ends)
        heads = unaligned(self.data, "V8")[self.starts[rows]].view(_HEAD)
        self.starts[rows] += _HEAD.itemsize + _ENVELOPES[heads["flags"] >> 1 & 7]
        starts = self.starts[rows]
        if (heads["magic"] != b"GP").any() or (starts + 5 > self.ends[rows]).any():
            raise IndexError
        is_odd = unaligned(self.data, "u1")[starts] != 1
        if kind:
            is_odd |= unaligned(self.data, "<u4")[starts + 1] != kind
        return list(rows[is_odd])


def _conformed(blob: bytearray, kind: int) -> bytes:
    """As little-endian ISO WKB, and as a multi-part in a table of those."""
    with quiet():
        shape = ogr.CreateGeometryFromWkb(bytes(blob))
    if shape is None:
        raise IndexError
    own = shape.GetGeometryType()
    if kind % 1000 in _MULTI and ogr.GT_Flatten(own) < _MULTI[0]:
        shape = ogr.ForceTo(shape, ogr.GT_GetCollection(own))
    return bytes(shape.ExportToIsoWkb(ogr.wkbNDR))


def cells(table: str, key: str, geometry: str, fields: Sequence[str]) -> str:
    """What to select for rows of these. A field's BLOB, perhaps a whole file, is left out."""
    rest = (sql(", CASE WHEN typeof({0}) != 'blob' THEN {0} END", name) for name in fields)
    return sql("{0}.{1}, {0}.{2}", table, key, geometry) + "".join(rest)


def batches(
    database: sqlite3.Connection,
    schema: str,
    table: str,
    key: str,
    geometry: str,
    fields: Sequence[str] = (),
) -> Iterator[list[Any]]:
    """Rows of `cells` in the order of their keys, which must be integers.

    Each batch is bounded in bytes, and no query is open between two.
    """
    source = sql(" FROM {0}.{1} WHERE {1}.{2} ", schema, table, key)
    order = sql("> ? ORDER BY {} LIMIT ?", key)
    query = "".join(["SELECT ", cells(table, key, geometry, fields), source, order])
    keyless = unreadable(table, say("a row has no key"))
    last, size = -np.inf, FIRST_BATCH
    batch: list[Any] = []
    try:
        if database.execute(f"SELECT 1{source}IS NULL").fetchone():
            raise keyless
        while rows := database.execute(query, [last, size]).fetchall():
            if set(map(type, map(itemgetter(0), rows))) != {int}:
                raise keyless
            last, batch = rows[-1][0], batch + rows
            weight = sum(map(length_hint, map(itemgetter(1), rows)))
            if fields:
                weight += sum(length_hint(cell) + _CELL for row in rows for cell in row[2:])
            wanted = next_batch(size, weight, _MOST)
            if wanted < 4 * size:  # it has stopped growing
                yield batch
                batch = []
            size = wanted
    except sqlite3.Error as error:
        raise unreadable(table, error) from None
    if batch:
        yield batch

"""The geometries of a GeoPackage table as they are stored: a header, and then WKB."""

from __future__ import annotations

import sqlite3
import struct
from collections.abc import Iterator, Sequence
from operator import itemgetter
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
        cells: list[Any] = [data[a:b] for a, b in zip(firsts.tolist(), self.ends.tolist())]
        for row in np.flatnonzero(~given).tolist():
            cells[row] = None
        return cells, boxes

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


def batches(
    database: sqlite3.Connection, schema: str, table: str, key: str, columns: Sequence[str]
) -> Iterator[list[Any]]:
    """Rows of the key and these columns, the first of which is the geometry, by their keys.

    Each batch is bounded in bytes, and no query is open between two.
    """
    query = sql(
        "SELECT {0}, {1} FROM {2}.{3} WHERE {0} > ? ORDER BY {0} LIMIT ?",
        *(key, columns, schema, table),
    )
    keyless = sql("SELECT 1 FROM {}.{} WHERE {} IS NULL", schema, table, key)
    last, size = -np.inf, FIRST_BATCH
    batch: list[Any] = []
    try:
        if database.execute(keyless).fetchall():
            raise unreadable(table, say("a row has no key"))
        while rows := database.execute(query, [last, size]).fetchall():
            last, batch = rows[-1][0], batch + rows
            wanted = next_batch(size, sum(map(len, filter(None, map(itemgetter(1), rows)))), _MOST)
            if wanted < 4 * size:  # it has stopped growing
                yield batch
                batch = []
            size = wanted
    except sqlite3.Error as error:
        raise unreadable(table, error) from None
    except TypeError:
        raise unreadable(table, say("a geometry is not valid")) from None
    if batch:
        yield batch

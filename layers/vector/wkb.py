"""Finding the coordinates in well-known binary, so that they can change while all else stays."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...solver import DatumFitError
from ...solver.arrays import Flags, Floats, Indices
from ...solver.messages import say

_INTEGER = struct.Struct("<I").unpack_from
_POINT = 1
_POINT_SIZES = {1: 21, 1001: 29, 2001: 29, 3001: 37}
_LINES = (2, 8)  # line string, circular string
_RINGED = (3, 17)  # polygon, triangle
_COLLECTIONS = (4, 5, 6, 7, 9, 10, 11, 12, 15, 16)
_KNOWN = {_POINT, *_LINES, *_RINGED, *_COLLECTIONS}
_OLD_Z = 0x80000000  # the flag of the "25D" types


class Shapes:
    """A batch of geometries, each as WKB, or as no bytes for none.

    `points` are all their vertices, with NaN for a Z that is missing. Each geometry has `counts`
    of them, from the row `firsts`.
    """

    def __init__(self, blobs: Sequence[bytes]) -> None:
        self._ends = np.fromiter(map(len, blobs), np.intp, len(blobs)).cumsum()
        self._data = bytearray().join(blobs)
        self.size = len(self._data)
        offsets, has_z = _vertex_offsets(self._data)
        if has_z.all():  # one gather is much quicker than three
            points = unaligned(self._data, "V24")[offsets].view("<f8").reshape(-1, 3)
        else:
            floats = unaligned(self._data, "<f8")
            missing = np.full(len(offsets), np.nan)
            points = np.column_stack([floats[offsets], floats[offsets + 8], missing])
            points[has_z, 2] = floats[offsets[has_z] + 16]
        empty = np.isnan(points[:, 0]) & np.isnan(points[:, 1])  # as an empty point is
        if empty.any():
            points, offsets, has_z = points[~empty], offsets[~empty], has_z[~empty]
        self.points, self._offsets, self._has_z = points, offsets, has_z
        lasts = np.searchsorted(offsets, self._ends)
        self.counts = np.diff(lasts, prepend=0)
        self.firsts = lasts - self.counts

    @property
    def is_point(self) -> Flags:
        """Which are a single point: in any other type, a count comes before the first vertex."""
        starts = np.append(0, self._ends[:-1])
        return (self.counts == 1) & (np.append(self._offsets, 0)[self.firsts] == starts + 5)

    def at(self, points: Floats) -> list[bytes]:
        """The geometries with their vertices at these points. None gains or loses a Z."""
        offsets, has_z = self._offsets, self._has_z
        if has_z.all():
            rows = np.ascontiguousarray(points, "<f8").reshape(-1).view("V24")
            unaligned(self._data, "V24")[offsets] = rows
        else:
            floats = unaligned(self._data, "<f8")
            floats[offsets], floats[offsets + 8] = points[:, 0], points[:, 1]
            floats[offsets[has_z] + 16] = points[has_z, 2]
        data, ends = bytes(self._data), self._ends.tolist()
        return [data[start:end] for start, end in zip([0, *ends], ends)]


def unaligned(data: bytearray, kind: str) -> Any:
    """A writable view with a number of this type starting at every byte."""
    return np.ndarray(max(len(data) + 1 - np.dtype(kind).itemsize, 0), kind, data, strides=(1,))


def spread(starts: Indices, counts: Indices, strides: Indices | int) -> Indices:
    """Every offset in runs that have these starts, counts of members and bytes a member."""
    before = counts.cumsum() - counts
    offsets = np.arange(counts.sum())
    offsets *= strides if isinstance(strides, int) else np.repeat(strides, counts)
    offsets += np.repeat(starts - before * strides, counts)
    return offsets


def _all_points(data: bytes | bytearray) -> tuple[Indices, Flags] | None:
    """`_vertex_offsets` with no loop, where every geometry is a point of the first one's type."""
    code = _INTEGER(data, 1)[0] if len(data) > 4 and data[0] == 1 else 0
    size = _POINT_SIZES.get(code, 0)
    if not size or len(data) % size:
        return None
    heads = np.frombuffer(data, np.uint8).reshape(-1, size)[:, :5]
    if (heads != heads[0]).any():
        return None
    return np.arange(5, len(data), size), np.full(len(heads), code // 1000 & 1, bool)


def _vertex_offsets(data: bytes | bytearray) -> tuple[Indices, Flags]:
    """For geometries laid end to end: where each vertex's X starts, and which vertices have Z."""
    points = _all_points(data)
    if points is not None:
        return points
    runs: list[tuple[int, int, int, int]] = []  # start, count, bytes a vertex, has Z
    at, end = 0, len(data)
    while at < end:
        (code,) = _INTEGER(data, at + 1)
        dimensions, kind = divmod(code & ~_OLD_Z, 1000)
        if data[at] != 1 or kind not in _KNOWN:
            raise DatumFitError(
                say("Geometry type {0} is not known. Convert the layer first.", code)
            )
        has_z = 1 if code & _OLD_Z else dimensions & 1
        stride = 8 * (2 + has_z + (dimensions >> 1))
        at += 5
        if kind == _POINT:
            runs.append((at, 1, stride, has_z))
            at += stride
        elif kind in _COLLECTIONS:
            at += 4  # its members follow as geometries of their own
        else:
            lines = 1
            if kind in _RINGED:
                (lines,) = _INTEGER(data, at)
                at += 4
            for _ in range(lines):
                (count,) = _INTEGER(data, at)
                runs.append((at + 4, count, stride, has_z))
                at += 4 + count * stride
    if at != end:
        raise DatumFitError(say("A geometry is cut short. Repair the layer, or export it again."))
    starts, counts, strides, flags = np.array(runs, dtype=np.intp).reshape(-1, 4).T
    is_uniform = len(runs) and strides.min() == strides.max()
    offsets = spread(starts, counts, int(strides[0]) if is_uniform else strides)
    return offsets, np.repeat(flags > 0, counts)

"""Finding the coordinates in well-known binary, so that they can change while all else stays."""

from __future__ import annotations

import struct

import numpy as np

from ...solver import DatumFitError
from ...solver.arrays import Indices

_INTEGER = struct.Struct("<I").unpack_from
_POINT = 1
_POINT_SIZES = {1: 21, 1001: 29, 2001: 29, 3001: 37}
_LINES = (2, 8)  # line string, circular string
_RINGED = (3, 17)  # polygon, triangle
_COLLECTIONS = (4, 5, 6, 7, 9, 10, 11, 12, 15, 16)
_OLD_Z = 0x80000000  # the flag of the "25D" types


def _all_points(data: bytes | bytearray) -> tuple[Indices, Indices] | None:
    """`vertex_offsets` with no loop, where every geometry is a point of the first one's type."""
    code = _INTEGER(data, 1)[0] if len(data) > 4 and data[0] == 1 else 0
    size = _POINT_SIZES.get(code, 0)
    if not size or len(data) % size:
        return None
    heads = np.frombuffer(data, np.uint8).reshape(-1, size)[:, :5]
    if (heads != heads[0]).any():
        return None
    return np.arange(5, len(data), size), np.arange(len(heads) * (code // 1000 & 1))


def vertex_offsets(data: bytes | bytearray) -> tuple[Indices, Indices]:
    """For geometries laid end to end: where each vertex's X starts, and which vertices have Z."""
    points = _all_points(data)
    if points is not None:
        return points
    runs: list[tuple[int, int, int, int]] = []  # start, count, bytes a vertex, has Z
    at, end = 0, len(data)
    while at < end:
        (code,) = _INTEGER(data, at + 1)
        dimensions, kind = divmod(code & ~_OLD_Z, 1000)
        if data[at] != 1 or not (kind == _POINT or kind in _LINES + _RINGED + _COLLECTIONS):
            raise DatumFitError(f"Geometry type {code} is not known. Convert the layer first.")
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
        raise DatumFitError("A geometry is cut short. Repair the layer, or export it again.")
    starts, counts, strides, flags = np.array(runs, dtype=np.intp).reshape(-1, 4).T
    within = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    offsets = np.repeat(starts, counts) + within * np.repeat(strides, counts)
    return offsets, np.flatnonzero(np.repeat(flags, counts))

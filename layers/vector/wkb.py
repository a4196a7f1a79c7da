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
_LINES = (2, 8)  # line string, circular string
_RINGED = (3, 17)  # polygon, triangle
_COLLECTIONS = (4, 5, 6, 7, 9, 10, 11, 12, 15, 16)
_KNOWN = {_POINT, *_LINES, *_RINGED, *_COLLECTIONS}
_OLD_Z = 0x80000000  # the flag of the "25D" types


class Shapes:
    """A batch of geometries, each as WKB, or as no bytes for none.

    `points` are all their vertices, with NaN for a Z that is missing. Each geometry has `counts`
    of them, from the row `firsts`. Its bytes are in `data`, from `starts` to `ends`.
    """

    def __init__(self, blobs: Sequence[bytes]) -> None:
        self._read(*laid_out(blobs))

    def _read(self, data: bytearray, starts: Indices, ends: Indices) -> None:
        self.data, self.starts, self.ends = data, starts, ends
        offsets, self._has_z = _vertex_offsets(data, starts[starts < ends], ends[starts < ends])
        floats = unaligned(data, "<f8")
        axes: Floats = np.full((3, len(offsets)), np.nan)
        axes[0], axes[1] = floats[offsets], floats[8:][offsets]
        axes[2, self._has_z] = floats[16:][offsets[self._has_z]]
        empty = np.isnan(axes[0]) & np.isnan(axes[1])  # as an empty point is
        if empty.any():
            axes, offsets = axes[:, ~empty], offsets[~empty]
            self._has_z = self._has_z if isinstance(self._has_z, slice) else self._has_z[~empty]
        self.points: Floats = axes.T
        self._offsets = offsets
        lasts = np.searchsorted(offsets, ends)
        self.counts = np.diff(lasts, prepend=0)
        self.firsts = lasts - self.counts

    @property
    def is_point(self) -> Flags:
        """Which are a single point: in any other type, a count comes before the first vertex."""
        found = self.counts == 1
        found[found] = self._offsets[self.firsts[found]] == self.starts[found] + 5
        return np.asarray(found)

    def boxes(self, points: Floats) -> Floats:
        """Each geometry's least and most X, and then Y, among these points; NaN if it is empty."""
        placed, boxes = self.counts > 0, np.full((len(self.counts), 4), np.nan, "<f8")
        if placed.any():
            boxes[placed, ::2] = np.minimum.reduceat(points[:, :2], self.firsts[placed])
            boxes[placed, 1::2] = np.maximum.reduceat(points[:, :2], self.firsts[placed])
        return boxes

    def place(self, points: Floats) -> None:
        """Put the vertices in `data` at these points. None gains or loses a Z."""
        floats, offsets = unaligned(self.data, "<f8"), self._offsets
        floats[offsets], floats[8:][offsets] = points[:, 0], points[:, 1]
        floats[16:][offsets[self._has_z]] = points[self._has_z, 2]

    def at(self, points: Floats) -> list[bytes]:
        """The geometries, after `place`."""
        self.place(points)
        data = bytes(self.data)
        return [data[start:end] for start, end in zip(self.starts.tolist(), self.ends.tolist())]


def laid_out(blobs: Sequence[bytes], room: int = 0) -> tuple[bytearray, Indices, Indices]:
    """The blobs in a row with so much room before each, and where each starts and ends."""
    lengths = np.fromiter(map(len, blobs), np.intp, len(blobs))
    ends = (lengths + room).cumsum()
    return bytearray(room).join([b"", *blobs]), ends - lengths, ends


def unaligned(data: bytearray, kind: str) -> Any:
    """A writable view with a number of this type starting at every byte."""
    return np.ndarray(max(len(data) + 1 - np.dtype(kind).itemsize, 0), kind, data, strides=(1,))


def spread(starts: Indices, counts: Indices, strides: Indices | int) -> Indices:
    """Every offset in runs that have these starts, counts of members and bytes a member."""
    filled = counts > 0
    lasts = (starts + (counts - 1) * strides)[filled]
    is_uniform = isinstance(strides, int)
    steps = np.full(counts.sum(), strides, np.intp) if is_uniform else np.repeat(strides, counts)
    steps[(counts.cumsum() - counts)[filled]] = starts[filled] - np.append(0, lasts)[:-1]
    return np.asarray(steps.cumsum(out=steps))


def _vertex_offsets(data: bytearray, starts: Indices, ends: Indices) -> tuple[Indices, Any]:
    """Where each vertex's X starts, and an index that picks those with Z."""
    runs = _single_runs(data, starts, ends)
    if runs is None:
        found = [run for span in zip(starts.tolist(), ends.tolist()) for run in _runs(data, *span)]
        runs = np.array(found, dtype=np.intp).reshape(-1, 4).T
    firsts, counts, strides, has_z = runs
    is_uniform = len(strides) and strides.min() == strides.max()
    offsets = spread(firsts, counts, int(strides[0]) if is_uniform else strides)
    if has_z.all() or not has_z.any():
        return offsets, slice(None if has_z.any() else 0)
    return offsets, np.repeat(has_z > 0, counts)


def _single_runs(data: bytearray, starts: Indices, ends: Indices) -> Any:
    """The `_runs` of all geometries as columns, with no loop, if each is a point or a line."""
    if not len(starts) or (ends - starts).min() < 9:
        return None
    integers = unaligned(data, "<u4")
    dimensions, kinds = np.divmod(integers[starts + 1].astype(np.intp), 1000)
    is_line, is_little = (
        (kinds == _LINES[0]) | (kinds == _LINES[1]),
        unaligned(data, "u1")[starts] == 1,
    )
    counts, firsts = np.where(is_line, integers[starts + 5], 1), starts + 5 + 4 * is_line
    has_z = dimensions & 1
    strides = 8 * (2 + has_z + (dimensions >> 1))
    is_whole = (is_line | (kinds == _POINT)) & is_little & (firsts + counts * strides == ends)
    return np.array([firsts, counts, strides, has_z]) if is_whole.all() else None


def _runs(data: bytearray, at: int, end: int) -> list[tuple[int, int, int, int]]:
    """For each run of a geometry's vertices: its start, count, bytes a vertex, and 1 with Z."""
    runs: list[tuple[int, int, int, int]] = []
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
    return runs

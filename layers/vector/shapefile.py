"""Moving a Shapefile into another by changing its coordinates in place, record by record.

All else is copied byte for byte. The layout is that of ESRI's Shapefile Technical Description.
"""

from __future__ import annotations

import shutil
import struct
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from qgis.core import QgsVectorLayer

from ...core.mover import Mover
from ...solver import DatumFitError
from ...solver.arrays import Floats, Indices
from ...solver.messages import say
from ..features import bare_layer, place_of
from .wkb import spread, unaligned

_HEADER = 100
_BOX = 36  # where the header holds the least X and Y, the greatest, and the range of Z
_BATCH_BYTES = 1_000_000
_POINT, _LINE, _POLYGON, _MULTIPOINT = 1, 3, 5, 8  # 10 more with Z, and 20 more with M alone
_KINDS = [base + more for base in (_POINT, _LINE, _POLYGON, _MULTIPOINT) for more in (0, 10, 20)]


@dataclass(frozen=True, eq=False)
class Shapefile:
    """`edges` are the offsets at which the records start, and the last one ends."""

    path: Path
    kind: int
    edges: Indices


def shapefile_of(layer: QgsVectorLayer) -> Path | None:
    """The Shapefile that holds just what the layer shows: no edits, joins or other encoding."""
    path = Path(place_of(layer).file)
    if layer.providerType() != "ogr" or path.suffix != ".shp" or "|option:" in layer.source():
        return None
    if layer.isEditable() or layer.subsetString():
        return None
    with bare_layer(str(path)) as stored:
        is_same = (
            stored.isValid()
            and stored.fields().names() == layer.fields().names()
            and stored.dataProvider().encoding() == layer.dataProvider().encoding()
        )
    return path if is_same else None


def plain_shapefile(path: Path) -> Shapefile | None:
    """The file, if its records are whole, in order and no multipatches."""
    try:
        index = path.with_suffix(".shx").read_bytes()
        starts, lengths = np.frombuffer(index, ">i4", offset=_HEADER).reshape(-1, 2).T * np.int64(2)
        (kind,) = struct.unpack_from("<i", index, 32)
        with path.with_suffix(".dbf").open("rb") as table:
            rows, head, width = struct.unpack("<4xIHH", table.read(12))
            is_whole = rows == len(starts) and table.seek(0, 2) >= head + rows * width
            # GDAL passes over a deleted row, and does not count it.
            is_whole = (
                is_whole and b"*" not in np.memmap(table, "S1", "r", head, (rows, width))[:, 0]
            )
        edges = np.append(_HEADER, starts + 8 + lengths)
        in_order = np.array_equal(edges[:-1], starts) and edges[-1] <= path.stat().st_size
    except (OSError, ValueError, struct.error):
        return None  # such as one inside a zip file
    is_plain = is_whole and in_order and kind in _KINDS and (lengths >= 4).all()
    return Shapefile(path, kind, edges) if is_plain else None


def copy_shapefile(
    source: Shapefile, draft: Path, mover: Mover, progress: Callable[[float], None]
) -> int:
    """Replace all of the draft but its CRS, and return the count of records."""
    edges, count = source.edges, len(source.edges) - 1
    corners = []
    with source.path.open("rb") as old, draft.open("wb") as new:
        header = bytearray(old.read(_HEADER))
        new.write(header)
        first = 0
        while first < count:
            last = min(int(np.searchsorted(edges, edges[first] + _BATCH_BYTES)), count)
            data = bytearray(old.read(edges[last] - edges[first]))
            try:
                moved = _move(data, edges[first : last + 1] - edges[first], source.kind, mover)
            except IndexError:
                raise DatumFitError(
                    say(
                        "Cannot read {0}: a record is damaged. Check that the file is whole.",
                        source.path,
                    )
                ) from None
            corners += [np.fmin.reduce(moved), np.fmax.reduce(moved)] if len(moved) else []
            new.write(data)
            first = last
            progress(first / count)
        low, high = (np.nan_to_num(f.reduce(corners or [np.zeros(3)])) for f in (np.fmin, np.fmax))
        struct.pack_into("<6d", header, _BOX, *low[:2], *high[:2], low[2], high[2])
        struct.pack_into(">i", header, 24, edges[-1] // 2)
        new.seek(0)
        new.write(header)
    draft.with_suffix(".cpg").unlink(missing_ok=True)
    for suffix in (".shx", ".dbf", ".cpg", ".CPG"):
        if source.path.with_suffix(suffix).exists():
            shutil.copyfile(source.path.with_suffix(suffix), draft.with_suffix(suffix.lower()))
    with draft.with_suffix(".shx").open("r+b") as index:
        index.seek(_BOX)
        index.write(header[_BOX:])
    return count


def _move(data: bytearray, edges: Indices, kind: int, mover: Mover) -> Floats:
    """Move these records where they lie, and return their new vertices. It raises IndexError."""
    integers, floats = unaligned(data, "<i4"), unaligned(data, "<f8")
    base, has_z = kind % 10, kind // 10 == 1
    kinds = integers[edges[:-1] + 8]
    starts, ends = edges[:-1][kinds != 0] + 12, edges[1:][kinds != 0]  # 0 is no geometry
    counts, parts, xy = np.ones_like(starts), np.zeros_like(starts), starts
    if base == _MULTIPOINT:
        counts, xy = integers[starts + 32].astype(np.int64), starts + 36
    elif base != _POINT:
        parts, counts = (integers[starts + at].astype(np.int64) for at in (32, 36))
        xy = starts + 40 + 4 * parts
    ranged = 16 * (base != _POINT)  # the least and the greatest come before the Zs, and the Ms
    z = xy + 16 * counts + ranged
    after = z + 8 * counts if has_z else z - ranged
    if ((counts < 0) | (parts < 0) | (after > ends)).any() or not np.isin(kinds, (0, kind)).all():
        raise IndexError
    xy_at, z_at = spread(xy, counts, 16), spread(z, counts, 8)
    heights = floats[z_at] if has_z else np.full(len(xy_at), np.nan)
    points = np.column_stack([floats[xy_at], floats[xy_at + 8], heights])
    moved = mover.move(points)
    firsts, placed = counts.cumsum() - counts, counts > 0
    if base == _POLYGON and placed.any():
        within = integers[spread(starts + 40, parts, 4)]
        if ((within < 0) | (within > np.repeat(counts, parts))).any():
            raise IndexError
        order = _rewound(points, moved, np.append(np.repeat(firsts, parts) + within, firsts))
        moved = moved[order]
        has_m = np.repeat(after + 16 + 8 * counts <= ends, counts)
        m_at = spread(after + 16, counts, 8)
        floats[m_at[has_m]] = floats[m_at[order][has_m]]
    floats[xy_at], floats[xy_at + 8] = moved[:, 0], moved[:, 1]
    if has_z:
        floats[z_at] = moved[:, 2]
    extremes = (np.fmin.reduceat, np.fmax.reduceat)
    for side, extreme in enumerate(extremes if ranged and placed.any() else ()):
        corner, at = extreme(moved, firsts[placed]), starts[placed] + 16 * side
        floats[at], floats[at + 8] = corner[:, 0], corner[:, 1]
        if has_z:
            floats[z[placed] - 16 + 8 * side] = corner[:, 2]
    return moved


def _rewound(old: Floats, new: Floats, rings: Indices) -> Indices:
    """The order of vertices that keeps each ring's sense, which tells an outline from a hole."""
    firsts = np.unique(rings[rings < len(old)])
    counts = np.diff(firsts, append=len(old))
    starts, rows = np.repeat(firsts, counts), np.arange(len(old))
    areas = []
    for points in (old, new):
        x, y = (points[:, :2] - points[starts, :2]).T
        areas.append(np.add.reduceat(x * np.roll(y, -1) - y * np.roll(x, -1), firsts))
    flipped = np.repeat(areas[0] * areas[1] < 0, counts)
    return np.where(flipped, 2 * starts + np.repeat(counts, counts) - 1 - rows, rows)

"""PROJ's Geodetic TIFF grid. The command has no GDAL, so the few tags are written here."""

from __future__ import annotations

import html
import struct
import zlib
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from ....core.crs.geodetic import geographic_base, in_degrees, semi_axes
from ....core.crs.system import System
from ..draft import Draft
from ..trial import Trial
from .lattice import Grid, lattice_draft

_TEXT, _SHORT, _LONG, _DOUBLE = 2, 3, 4, 12
_PACKING = {_TEXT: "B", _SHORT: "H", _LONG: "I", _DOUBLE: "d"}
_STRIP_OFFSETS, _GEO_DOUBLES = 273, 34736
_USER_DEFINED = 32767


class _Tag(NamedTuple):
    kind: int
    values: Sequence[float]


class _Band(NamedTuple):
    axis: int
    description: str
    unit: str


# hgridshift and vgridshift each find their own bands by these descriptions.
_BANDS = (
    _Band(1, "latitude_offset", "arc-second"),
    _Band(0, "longitude_offset", "arc-second"),
    _Band(2, "vertical_offset", "metre"),
)


def geotiff_grid(trial: Trial) -> Draft:
    """A horizontal grid, with a third band where heights change."""
    return lattice_draft(trial, "datumfit.tif", _encode)


def _encode(grid: Grid) -> bytes:
    lattice, bands = grid.lattice, _BANDS[: 2 + grid.sampling.heights]
    strips = [zlib.compress(grid.shifts[::-1, :, b.axis].astype("<f4").tobytes()) for b in bands]
    count, metadata = len(bands), "".join(_metadata(grid, bands))
    tags = {
        256: _Tag(_LONG, [lattice.columns]),
        257: _Tag(_LONG, [lattice.rows]),
        258: _Tag(_SHORT, [32] * count),  # bits
        259: _Tag(_SHORT, [8]),  # Deflate
        262: _Tag(_SHORT, [1]),  # the least is black
        277: _Tag(_SHORT, [count]),
        278: _Tag(_LONG, [lattice.rows]),  # in a strip
        279: _Tag(_LONG, [len(strip) for strip in strips]),
        284: _Tag(_SHORT, [2]),  # bands apart
        338: _Tag(_SHORT, [0] * (count - 1)),  # the extra bands are no colours
        339: _Tag(_SHORT, [3] * count),  # floating point
        33550: _Tag(_DOUBLE, [*lattice.cell / 3600, 0]),
        33922: _Tag(_DOUBLE, [0, 0, 0, lattice.first[0] / 3600, lattice.last[1] / 3600, 0]),
        **_geo_keys(grid.sampling.parameters.source.system),
        42112: _Tag(_TEXT, metadata.encode("ascii", "xmlcharrefreplace") + b"\0"),
    }

    def head(size: int) -> bytes:
        offsets = list(accumulate(map(len, strips[:-1]), initial=size))
        return _directory({**tags, _STRIP_OFFSETS: _Tag(_LONG, offsets)})

    return b"".join([head(len(head(0))), *strips])


def _directory(tags: dict[int, _Tag]) -> bytes:
    """The file's header, its one directory, and the values that do not fit into that."""
    entries, values, start = b"", b"", 8 + 2 + 12 * len(tags) + 4
    for number, tag in sorted(tags.items()):
        packed = struct.pack(f"<{len(tag.values)}{_PACKING[tag.kind]}", *tag.values)
        own = struct.pack("<I", start + len(values)) if len(packed) > 4 else packed
        entries += struct.pack("<HHI4s", number, tag.kind, len(tag.values), own)
        values += (packed + b"\0" * (len(packed) % 2)) * (len(packed) > 4)
    return struct.pack("<2sHIH", b"II", 42, 8, len(tags)) + entries + b"\0" * 4 + values


def _geo_keys(system: System) -> dict[int, _Tag]:
    """Geographic, with the values at the nodes; by its code, or else by its ellipsoid."""
    code = _code(system)
    keys = [(1024, 0, 1, 2), (1025, 0, 1, 2), (2048, 0, 1, code or _USER_DEFINED)]
    if not code:
        own = {2050: _USER_DEFINED, 2051: 8901, 2054: 9102, 2056: _USER_DEFINED}
        keys += [(key, 0, 1, value) for key, value in own.items()]
        keys += [(2057, _GEO_DOUBLES, 1, 0), (2058, _GEO_DOUBLES, 1, 1)]
    tags = {34735: _Tag(_SHORT, [1, 1, 1, len(keys), *(value for key in keys for value in key)])}
    return tags if code else {**tags, _GEO_DOUBLES: _Tag(_DOUBLE, semi_axes(system))}


def _metadata(grid: Grid, bands: Sequence[_Band]) -> Iterator[str]:
    source, target = grid.sampling.parameters.source.system, grid.sampling.parameters.target.system
    yield "<GDALMetadata>"
    yield _item("TYPE", "HORIZONTAL_OFFSET")
    if not _code(source):
        yield _item("interpolation_crs_wkt", in_degrees(source).wkt)
    if code := _code(target):
        yield _item("target_crs_epsg_code", str(code))
    else:
        yield _item("target_crs_wkt", in_degrees(target).wkt)
    for index, band in enumerate(bands):
        yield _item("DESCRIPTION", band.description, f' sample="{index}" role="description"')
        yield _item("UNITTYPE", band.unit, f' sample="{index}" role="unittype"')
    yield _item("positive_value", "east", ' sample="1"')
    yield "</GDALMetadata>"


def _item(name: str, text: str, attributes: str = "") -> str:
    return f'<Item name="{name}"{attributes}>{html.escape(text, quote=False)}</Item>'


def _code(system: System) -> int | None:
    """Of the geographic CRS beneath it, if that is the grid's: 2D, in degrees from Greenwich."""
    base = geographic_base(system)
    fits = base.code and base.code < _USER_DEFINED and base.same_as(in_degrees(system))
    return base.code if fits else None

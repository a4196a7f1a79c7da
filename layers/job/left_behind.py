"""Telling whether a file that a job does not move holds old coordinates all the same."""

from __future__ import annotations

import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...formats.pointfile.instruments.detect import read_instrument
from ...formats.unmovable import first_bytes
from ...solver import DatumFitError
from ...solver.arrays import Floats
from ...solver.messages import say

OTHER_FORM = say("It holds geometries that are not moved in this form. Save them as GeoPackage.")
_HEAD = 1 << 16  # bytes that are looked at, of a file or of an archive's member
_MEMBERS = 20
_UNREADABLE = OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error
# GeoJSON, GML, a virtual vector layer, and SpatiaLite or a GeoPackage, under whatever name.
_GEOMETRY = re.compile(
    rb'"coordinates"\s*:\s*\[|<gml:(pos|coordinates)|<OGRVRTDataSource'
    rb"|\ASQLite format 3.*geometry_columns",
    re.DOTALL,
)
_PACKED = re.compile(r"\.(shp|gpkg|geojson|gml|dxf|dwg|la[sz]|e57|ifc|tfw|jgw)$|\.gdb/", re.I)
_LONG_NUMBER = re.compile(rb"(?<![\w.])-?(?=(?:\.?[0-9]){6})[0-9]+(?:\.[0-9]+)?")


def why_left_out(path: Path) -> str:
    """For a file that surely holds coordinates, why they are not moved; else empty."""
    if path.suffix.lower() == ".qlr":
        return say("It gives its layers their old CRS. Export it again from the moved project.")
    if _GEOMETRY.search(first_bytes(path, _HEAD)):
        return OTHER_FORM
    with suppress(*_UNREADABLE), zipfile.ZipFile(path) as archive:
        if any(map(_PACKED.search, archive.namelist())):
            return say("It is an archive of spatial data. Unpack it, and run again.")
    with suppress(DatumFitError):
        if read_instrument(path) is None:
            return ""
    return say("It is an instrument's own file. Export its points as CSV, and transform those.")


def mentions(path: Path, site: Floats) -> bool:
    """Whether the file's start `has_place`. A parameter file or a report rightly has some."""
    is_ours = path.suffix in (".json", ".html") and b"datumfit" in first_bytes(path, _HEAD).lower()
    return not is_ours and any(has_place(text, site) for text in _starts(path))


def has_place(text: bytes, site: Floats) -> bool:
    """Whether two long numbers in a row, in either order, are a place about these (n, 3) points.

    About the origin, numbers of any kind would be.
    """
    size = np.ptp(site[:, :2], axis=0).max()
    low, high = site[:, :2].min(axis=0) - size, site[:, :2].max(axis=0) + size
    if ((low < 0) & (high > 0)).all():
        return False
    numbers = np.array(list(map(float, _LONG_NUMBER.findall(text))))
    x, y = ((low[axis] < numbers) & (numbers < high[axis]) for axis in (0, 1))
    return bool((x[:-1] & y[1:]).any() or (y[:-1] & x[1:]).any())


def is_placed_document(path: Path) -> bool:
    """Whether it is a PDF with georeferencing."""
    if not first_bytes(path).startswith(b"%PDF"):
        return False
    with suppress(RuntimeError):
        found = gdal.OpenEx(str(path), gdal.OF_RASTER, ["PDF"])
        return found is not None and bool(found.GetProjection() or found.GetGCPCount())
    return False


def _starts(path: Path) -> Iterator[bytes]:
    """That of the file, and of the first members of an archive such as a spreadsheet."""
    yield first_bytes(path, _HEAD)
    with suppress(*_UNREADABLE), zipfile.ZipFile(path) as archive:
        for member in archive.infolist()[:_MEMBERS]:
            with archive.open(member) as stream:
                yield stream.read(_HEAD)

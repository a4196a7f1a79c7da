"""Reading LAS and LAZ through laspy, which is optional, and the CRS in their headers."""

from __future__ import annotations

import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from ...core.crs.side import Side
from ...core.crs.system import CrsKind, System, read_system
from ...core.proj import proj
from ...solver import DatumFitError

SUFFIXES = (".las", ".laz")

_CHUNK = 50_000  # points; LAZ compresses this many together, and unpacks several such at once
_PROJECTION = "LASF_Projection"
_WKT, _GEO_KEYS = 2112, 34735
_MODEL_KEY, _GEOGRAPHIC_KEY, _PROJECTED_KEY, _VERTICAL_KEY = 1024, 2048, 3072, 4096
_Z_UNIT_KEY, _UNITS = 4099, {9001: 1.0, 9002: 0.3048, 9003: 1200 / 3937}
_INSTALL = (
    'Run: python -m pip install "laspy[lazrs]", with the Python that runs DatumFit (on Windows, in '
    "the OSGeo4W Shell), and start again."
)


def is_cloud(path: str | Path) -> bool:
    """Whether the name is that of a LAS or LAZ file."""
    return Path(path).suffix.lower() in SUFFIXES


def load_laspy(compressed: bool = False) -> Any:
    """The laspy module, or an error that says how to get it."""
    try:
        import laspy
    except ImportError:
        raise DatumFitError(f"Point clouds need the Python package laspy. {_INSTALL}") from None
    if int(laspy.__version__.split(".")[0]) < 2:
        raise DatumFitError(f"Point clouds need laspy 2. Uninstall this one. {_INSTALL}")
    if compressed and not laspy.LazBackend.detect_available():
        raise DatumFitError(f"LAZ files need the Python package lazrs. {_INSTALL}")
    return laspy


def read_header(path: str) -> Any:
    """A cloud's header, with its records."""
    with _opened(path) as reader:
        return reader.header


def read_chunks(path: str) -> Iterator[Any]:
    """All the points, a bounded number at a time, or an error if any is missing."""
    count = 0
    with _opened(path) as reader:
        stated = reader.header.point_count
        for chunk in reader.chunk_iterator(
            _CHUNK * (4 if reader.header.are_points_compressed else 1)
        ):
            count += len(chunk)
            yield chunk
    if count != stated:
        raise _damaged(path, f"it has {count:,} of the {stated:,} points that its header counts")


@contextmanager
def _opened(path: str) -> Iterator[Any]:
    load_laspy()
    try:
        with open(path, "rb") as file:
            laspy = load_laspy(compressed=_check_sizes(path, file))
            file.seek(0)
            with laspy.open(file, closefd=False) as reader:
                yield reader
    except OSError as error:
        raise DatumFitError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (DatumFitError, GeneratorExit, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in lazrs is no Exception
        raise _damaged(path, str(error) or type(error).__name__) from None


def _check_sizes(path: str, file: BinaryIO) -> bool:
    """Whether the points are compressed. laspy would believe any count, and read past the end."""
    head, size = file.read(375).ljust(375, b"\0"), os.fstat(file.fileno()).st_size
    if head[:4] != b"LASF":
        raise DatumFitError(f"{path} is not a LAS or LAZ file. Convert it to one.")
    start, records, kind, length, count = struct.unpack_from("<IIBHI", head, 96)
    place = extended = 0
    if head[25] >= 4:
        place, extended, long_count = struct.unpack_from("<QIQ", head, 235)
        count = long_count or count
    end = start if kind & 0x80 else start + count * length
    for _ in range(extended):
        if place + 60 > size:
            raise _damaged(path, "it ends before its last record")
        file.seek(place + 20)
        place += 60 + int.from_bytes(file.read(8), "little")
        end = max(end, place)
    if end > size or 54 * records > start:
        raise _damaged(path, "it is shorter than its header says")
    if not (kind & 0x80 or extended or head[6] & 2) and size - end >= max(length, 1):
        raise _damaged(path, "it has more points than its header counts")
    return bool(kind & 0x80)


def _damaged(path: str, reason: str) -> DatumFitError:
    return DatumFitError(f"{path} is cut short or damaged: {reason}. Copy or export it again.")


def is_crs_record(record: Any) -> bool:
    """Whether a header record is part of the CRS."""
    return record.user_id == _PROJECTION or (record.user_id, record.record_id) == ("liblas", _WKT)


def stated_crs(header: Any) -> System | None:
    """The cloud's CRS; None for none, or for keys that give no code."""
    text, keys = _crs_records(header)
    code = keys.get(_PROJECTED_KEY if keys.get(_MODEL_KEY) != 2 else _GEOGRAPHIC_KEY, 0)
    if text or not 0 < code < 32767:
        return read_system(text) if text else None
    vertical = keys.get(_VERTICAL_KEY, 0)
    compound = read_system(f"EPSG:{code}+{vertical}") if 5200 < vertical < 32767 else None
    return compound or read_system(f"EPSG:{code}")


def stated_z_unit(header: Any) -> float | None:
    """The metres in a unit of Z, where the header has a word on heights."""
    text, keys = _crs_records(header)
    system = read_system(text) if text else None
    return system.z_unit if system and system.vertical else _UNITS.get(keys.get(_Z_UNIT_KEY, 0))


def _crs_records(header: Any) -> tuple[str, dict[int, int]]:
    """The WKT, and the GeoTIFF keys that hold their own values."""
    records = filter(is_crs_record, [*header.vlrs, *(header.evlrs or ())])
    data = {record.record_id: record.record_data_bytes() for record in records}
    text = data.get(_WKT, b"").rstrip(b"\0").decode("utf-8", "replace").strip()
    keys = data.get(_GEO_KEYS, b"")
    entries = struct.iter_unpack("<4H", keys[8 : len(keys) // 8 * 8])
    return text * ("[" in text), {key: value for key, place, _, value in entries if not place}


def write_crs(header: Any, side: Side) -> None:
    """Add the side's CRS: as GeoTIFF keys before LAS 1.4 where a code will do, or else as WKT."""
    system = side.system
    record, code = load_laspy().VLR, system.code
    keys = {CrsKind.PROJECTED: (1, _PROJECTED_KEY), CrsKind.GEOGRAPHIC: (2, _GEOGRAPHIC_KEY)}
    is_new = header.version.minor >= 4
    header.global_encoding.wkt = is_new
    if not is_new and code and code < 32767 and side.kind in keys and not system.vertical:
        model, key = keys[side.kind]
        data = struct.pack("<12H", 1, 1, 0, 2, _MODEL_KEY, 0, 1, model, key, 0, 1, code)
        header.vlrs.append(record(_PROJECTION, _GEO_KEYS, "GeoTIFF keys", data))
    elif system.wkt:
        wkt = proj().spell(system.wkt, "wkt1") or system.wkt  # which more programs read
        header.vlrs.append(record(_PROJECTION, _WKT, "OGC WKT", wkt.encode("utf-8") + b"\0"))

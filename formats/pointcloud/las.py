"""Reading LAS and LAZ through laspy, which is optional."""

from __future__ import annotations

import os
import struct
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from typing import Any, BinaryIO

import numpy as np

from ...solver import DatumFitError
from ...solver.messages import say
from ..extras import lacking
from .laz import lazrs_folder, unpacked

_CHUNK = 50_000  # points; LAZ compresses this many together, and unpacks several such at once
_MOST_RECORD_BYTES = 1 << 28  # of a header's records, which are held in memory
_FORMATS = {0: 3, 1: 3, 2: 3, 3: 5, 4: 10, 5: 10}  # the last point format of each LAS 1.x
_WAVEFORM_FORMATS = (4, 5, 9, 10)
_WAVEFORM_RECORD = b"LASF_Spec".ljust(16, b"\0") + b"\xff\xff"
_LASPY = "laspy[lazrs]>=2.4"


def load_laspy(compressed: bool = False) -> Any:
    """The laspy module, or an error that says how to get it."""
    try:
        import laspy
    except ImportError:
        raise lacking(say("LAS files need the Python package laspy."), _LASPY) from None
    if int(laspy.__version__.split(".")[0]) < 2:
        raise lacking(say("LAS files need a newer laspy than {0}.", laspy.__version__), _LASPY)
    if compressed and lazrs_folder() is None:
        raise lacking(say("LAZ files need the Python package lazrs."), _LASPY)
    return laspy


def read_header(path: str) -> Any:
    """A cloud's header, with its records."""
    with _opened(path) as (_, header):
        return header


def read_chunks(path: str) -> Generator[Any, None, None]:
    """All the points as arrays of records, a bounded number at a time. Close it after use."""
    with _opened(path) as (file, header):
        count, record = header.point_count, header.point_format.dtype()
        wanted = _CHUNK * (4 if header.are_points_compressed else 1)
        size = min(wanted, _MOST_RECORD_BYTES // record.itemsize)
        if header.are_points_compressed and count:
            with closing(unpacked(path, header, size)) as batches:
                yield from (np.frombuffer(data, record) for data in batches)
            return
        file.seek(header.offset_to_point_data)
        for done in range(0, count, size):
            chunk = np.empty(min(size, count - done), record)
            if (read := file.readinto(chunk.view(np.uint8)) // record.itemsize) < len(chunk):
                raise ValueError(say("it has {0:,} of its {1:,} points", done + read, count))
            yield chunk


@contextmanager
def _opened(path: str) -> Iterator[tuple[Any, Any]]:
    """The file and its header."""
    load_laspy()
    try:
        with open(path, "rb") as file:
            laspy = load_laspy(compressed=_check_sizes(path, file))
            file.seek(0)
            with laspy.open(file, closefd=False) as reader:
                yield file, reader.header
    except OSError as error:
        raise DatumFitError(
            say("Cannot read {0}: {1}. Check the path.", path, error.strerror)
        ) from None
    except DatumFitError:
        raise
    except Exception as error:
        raise _damaged(path, str(error) or type(error).__name__) from None


def _check_sizes(path: str, file: BinaryIO) -> bool:
    """Whether the points are compressed. laspy would believe any count, and read past the end."""
    head, size = file.read(375).ljust(375, b"\0"), os.fstat(file.fileno()).st_size
    if head[:4] != b"LASF":
        raise DatumFitError(say("{0} is not a LAS or LAZ file. Convert it to one.", path))
    start, records, kind, length, count = struct.unpack_from("<IIBHI", head, 96)
    is_packed, kind = bool(kind & 0x80), kind & 0x3F
    if head[24] != 1 or kind > _FORMATS.get(head[25], -1):
        raise DatumFitError(
            say(
                "{0} claims point format {1} in LAS {2}.{3}, which the specification does not "
                "have. Export it again as LAS 1.2 or 1.4.",
                path,
                kind,
                head[24],
                head[25],
            )
        )
    waveforms, place, extended, long_count = struct.unpack_from("<QQIQ", head, 227)
    if head[25] < 4:
        place = extended = long_count = 0
    end = start if is_packed else start + (long_count or count) * length
    # Bit 1 says that waveforms are inside, though LAS 1.4 deprecates it; bit 2, that they are not.
    if kind in _WAVEFORM_FORMATS and not head[6] & 4 and (head[6] & 2 or end <= waveforms < size):
        raise _holds_waveforms(path)
    first = place
    for _ in range(min(extended, _MOST_RECORD_BYTES // 600)):
        if place + 60 > size:
            raise _damaged(path, say("it ends before its last record"))
        file.seek(place + 2)
        if file.read(18) == _WAVEFORM_RECORD:
            raise _holds_waveforms(path)
        place += 60 + int.from_bytes(file.read(8), "little")
        end = max(end, place)
    if end > size or 54 * records > start:
        raise _damaged(path, say("it is shorter than its header says"))
    if max(start + place - first, 600 * (records + extended)) > _MOST_RECORD_BYTES:
        raise DatumFitError(
            say("The header records of {0} pass 256 MB. Export it without them.", path)
        )
    if not (is_packed or extended) and size - end >= max(length, 1):
        raise _damaged(path, say("it has more points than its header counts"))
    return is_packed


def _holds_waveforms(path: str) -> DatumFitError:
    return DatumFitError(
        say(
            "{0} holds waveforms, which cannot be kept inside it. Export it with them in a .wdp "
            "file, or without them.",
            path,
        )
    )


def _damaged(path: str, reason: str) -> DatumFitError:
    return DatumFitError(
        say("{0} is cut short or damaged: {1}. Copy or export it again.", path, reason)
    )

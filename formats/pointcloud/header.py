"""The moved cloud's header."""

from __future__ import annotations

import struct
from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np

from ...core.crs.side import Side
from ...solver.arrays import Floats
from .crs import is_crs_record, write_crs

REACH = 2**31 - 2  # of LAS's integers
# Indexes and tilings of the old coordinates, which would be wrong.
_SPATIAL_RECORDS = {
    ("copc", 1),
    ("copc", 1000),
    ("LAStools", 10),
    ("LAStools", 20),
    ("LAStools", 30),
}


def new_header(old: Any, target: Side, steps: Floats, reached: Floats) -> Any:
    """`steps` is what one integer of the input comes to, and `reached` has moved points."""
    header = deepcopy(old)
    if old.version.minor < 2:  # laspy cannot write all such files, and 1.2 has their layout
        header.version = type(old.version)(1, 2)
    header.vlrs[:] = filter(is_kept, header.vlrs[:])
    header.evlrs, header.number_of_evlrs, header.start_of_first_evlr = None, 0, 0
    header.start_of_waveform_data_packet_record = 0
    write_crs(header, target)
    low, high = (reached.min(axis=0), reached.max(axis=0)) if len(reached) else np.zeros((2, 3))
    # A tenth of the old step, so that rounding a second time adds next to nothing.
    finest = np.floor(np.log10(steps) + 0.05) - 1
    fitting = np.ceil(np.log10(np.maximum(high - low, 1e-300) / (1.99 * REACH)))
    header.scales = np.array([float(f"1e{power:.0f}") for power in np.maximum(finest, fitting)])
    header.offsets = np.round((low + high) / 2 / (1e6 * header.scales)) * (1e6 * header.scales)
    return header


def is_kept(record: Any) -> bool:
    """Whether a header record still holds for the moved cloud."""
    return not is_crs_record(record) and (record.user_id, record.record_id) not in _SPATIAL_RECORDS


def restore_version(path: Path, old: Any) -> None:
    """Turn a file written with `new_header` back into LAS 1.0 or 1.1, if `old` was that."""
    if old.version.minor >= 2:
        return
    with path.open("r+b") as file:
        place, _, records = struct.unpack_from("<HII", file.read(104), 94)
        file.seek(25)
        file.write(bytes([old.version.minor]))
        for _ in range(records if old.version.minor == 0 else 0):
            file.seek(place)
            file.write(struct.pack("<H", 0xAABB))  # which opens each record in LAS 1.0
            place += 54 + struct.unpack_from("<H", file.read(20), 18)[0]

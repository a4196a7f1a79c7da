"""NTv2, the Canadian grid shift format: records of 16 bytes, here little-endian."""

from __future__ import annotations

import math
import struct
from datetime import date

import numpy as np

from ....core.crs.geodetic import geographic_base, semi_axes
from ....core.crs.side import Side
from ....solver.messages import say
from ..draft import Draft
from ..trial import Trial
from .lattice import Grid, lattice_draft

_NO_HEIGHTS = say("NTv2 has no place for them. Export geotiff-grid or tinshift for 3D work.")
_UNKNOWN = -1.0


def ntv2(trial: Trial) -> Draft:
    """One sub-grid, in arcseconds."""
    return lattice_draft(trial, "datumfit.gsb", _encode, _NO_HEIGHTS)


def _encode(grid: Grid) -> bytes:
    """Longitudes and their shifts are positive west, and rows run from the south-east."""
    lattice, parameters = grid.lattice, grid.sampling.parameters
    (west, south), (east, north) = lattice.first.tolist(), lattice.last.tolist()
    start, end = semi_axes(parameters.source.system), semi_axes(parameters.target.system)
    today = date.today().strftime("%Y%m%d")
    overview: dict[str, float | str] = {
        "NUM_OREC": 11,
        "NUM_SREC": 11,
        "NUM_FILE": 1,
        "GS_TYPE": "SECONDS",
        "VERSION": "NTv2.0",
        "SYSTEM_F": _label(parameters.source),
        "SYSTEM_T": _label(parameters.target),
        **dict(zip(("MAJOR_F", "MINOR_F", "MAJOR_T", "MINOR_T"), (*start, *end))),
    }
    sub_grid: dict[str, float | str] = {
        "SUB_NAME": "DATUMFIT",
        "PARENT": "NONE",
        "CREATED": today,
        "UPDATED": today,
        "S_LAT": south,
        "N_LAT": north,
        "E_LONG": 0.0 - east,
        "W_LONG": 0.0 - west,
        "LAT_INC": float(lattice.cell[1]),
        "LONG_INC": float(lattice.cell[0]),
        "GS_COUNT": lattice.count,
    }
    accuracy = grid.sampling.errors[0] / math.sqrt(2) or _UNKNOWN  # metres along each axis
    nodes = np.full((lattice.rows, lattice.columns, 4), accuracy, "<f4")
    nodes[:, ::-1, 0], nodes[:, ::-1, 1] = grid.shifts[:, :, 1], -grid.shifts[:, :, 0]
    headers = (_record(key, value) for key, value in {**overview, **sub_grid}.items())
    return b"".join([*headers, nodes.tobytes(), _record("END", 0)])


def _record(key: str, value: float | str) -> bytes:
    if isinstance(value, str):
        return f"{key:8}{value:8.8}".encode("ascii")
    return struct.pack("<8si4x" if isinstance(value, int) else "<8sd", f"{key:8}".encode(), value)


def _label(side: Side) -> str:
    name = geographic_base(side.system).plan["name"]
    return "".join(c for c in name if c.isascii() and c.isalnum()).upper() or "UNKNOWN"

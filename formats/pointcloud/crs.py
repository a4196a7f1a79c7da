"""The records in which a LAS header states its CRS."""

from __future__ import annotations

import json
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import accumulate, product
from pathlib import Path
from typing import Any

import numpy as np

from ...core.crs.account import Account, Witness
from ...core.crs.epoch import is_dynamic
from ...core.crs.lengths import FOOT, US_FOOT
from ...core.crs.restated import compound, in_unit
from ...core.crs.side import Side
from ...core.crs.system import CrsKind, System, read_system, system_from
from ...core.proj import proj
from ...solver import DatumFitError
from .geokeys import GeoKeys, key_directory
from .las import load_laspy, read_header

_PROJECTION = "LASF_Projection"
_WKT, _KEYS, _DOUBLES, _TEXTS = ((_PROJECTION, n) for n in (2112, 34735, 34736, 34737))
# The specification's own record, PDAL's WKT2 and PROJJSON, and libLAS's copy.
_AS_TEXT = (_WKT, (_PROJECTION, 4224), ("PDAL", 4225), (_PROJECTION, 4225), ("liblas", 2112))
# LAS has no place for an epoch, and older readers refuse a CRS record that holds one.
_DATED = ("DatumFit", 1)
_METADATA = re.compile(r"COORDINATEMETADATA\[(.*),\s*EPOCH\[([0-9]+\.?[0-9]*)]\s*]", re.DOTALL)
_PDAL_METADATA = ("PDAL", 12)  # which repeats the CRS and the bounds
_ESRI_CITATION = "ESRI PE String = "


@dataclass(frozen=True)
class Stated:
    """What a header says. Units are in metres; `xy_unit` matters where the CRS is unknown."""

    system: System | None = None
    z_unit: float | None = None
    xy_unit: float | None = None
    epoch: float | None = None


def is_crs_record(record: Any) -> bool:
    """Whether a header record states the CRS, or a part of it."""
    name = record.user_id, record.record_id
    return record.user_id == _PROJECTION or name in (*_AS_TEXT, _PDAL_METADATA, _DATED)


def cloud_account(path: str) -> Account:
    """What a cloud's header says of its points."""
    header = read_header(path)
    said, corners = stated(header), np.array(list(product(*zip(header.mins, header.maxs))))
    if not (header.point_count and corners.any()):  # some writers leave the bounds at zero
        corners = corners[:0]
    return Account(
        Path(path).name,
        said.system,
        Witness.FILE,
        said.xy_unit,
        said.z_unit,
        Witness.CRS,
        epoch=said.epoch,
        sample=corners,
    )


def stated(header: Any) -> Stated:
    """The global-encoding bit says whether WKT or the keys hold. The other fills their gaps."""
    records = filter(is_crs_record, [*header.vlrs, *(header.evlrs or ())])
    data = {(record.user_id, record.record_id): record.record_data_bytes() for record in records}
    texts = [from_text(_decoded(data[name])) for name in _AS_TEXT if name in data]
    keys = _from_keys(GeoKeys(data.get(_KEYS, b""), data.get(_DOUBLES, b"")), data.get(_TEXTS, b""))
    found = [*texts, keys] if header.global_encoding.wkt else [keys, *texts]
    found.append(from_text(_decoded(data.get(_DATED, b""))))
    system = next((each.system for each in found if each.system), None)
    agreeing = [
        each
        for each in found
        if not (system and each.system) or each.system.horizontal.same_as(system.horizontal)
    ]
    z_unit = next((each.z_unit for each in agreeing if each.z_unit), None)
    epoch = next((each.epoch for each in agreeing if each.epoch), None)
    return Stated(system, z_unit, None if system else keys.xy_unit, epoch)


def write_crs(header: Any, side: Side) -> None:
    """Add the side's CRS: as GeoTIFF keys before LAS 1.4 where codes will do, or else as WKT."""
    record, system = load_laspy().VLR, side.label
    header.global_encoding.wkt = is_new = header.version.minor >= 4
    keys = None if is_new else key_directory(side)
    if keys:
        header.vlrs.append(record(*_KEYS, "GeoTIFF keys", keys))
    elif system.wkt:
        wkt = proj().spell(system.wkt, "wkt1") or system.wkt  # which more programs read
        header.vlrs.append(record(*_WKT, "OGC WKT", wkt.encode("utf-8") + b"\0"))
    if side.epoch is not None and is_dynamic(system):
        dated = f"COORDINATEMETADATA[{system.wkt},EPOCH[{side.epoch!r}]]"
        header.vlrs.append(record(*_DATED, "CRS with its epoch", dated.encode("utf-8") + b"\0"))


def _decoded(data: bytes) -> str:
    return data.partition(b"\0")[0].decode("utf-8", "replace").strip()


def _from_keys(keys: GeoKeys, citations: bytes) -> Stated:
    plan, vertical = keys.plan, keys.vertical
    if plan is None:
        citation = citations.decode("latin-1").partition(_ESRI_CITATION)[2]
        plan = from_text(citation.partition("|")[0].rstrip("\0")).system
    if vertical:
        vertical = in_unit(vertical, keys.z_unit or vertical.xy_unit)
        return Stated(plan and compound(plan, vertical), vertical.xy_unit, keys.xy_unit)
    return Stated(plan, keys.z_unit, keys.xy_unit)


def from_text(text: str) -> Stated:
    """What WKT or PROJJSON says, with any epoch."""
    if dated := _METADATA.fullmatch(text):
        return replace(from_text(dated[1]), epoch=float(dated[2]))
    system = None
    if text.startswith("{"):
        with suppress(ValueError, KeyError, AttributeError, RecursionError, DatumFitError):
            system = system_from(json.loads(text))
    elif "[" in text:
        system = read_system(text)
    if system is None or system.kind is CrsKind.NONE:
        return Stated()
    if system.vertical is system.definition:
        return Stated(None, system.xy_unit)
    if len(system.axes) > 2:
        return Stated(system, system.z_unit)
    return Stated(system, _esri_z_unit(text))


def _esri_z_unit(text: str) -> float | None:
    """The unit of a VERTCS that is inside the PROJCS, or joined on, where PROJ passes over it."""
    rest = text[text.find("VERTCS[") :] if "VERTCS[" in text else ""
    depths = accumulate((letter == "[") - (letter == "]") for letter in rest)
    end = next((i for i, depth in enumerate(depths) if not depth and rest[i] == "]"), 0)
    vertical = read_system(rest[: end + 1].replace("VERT_DATUM[", "VDATUM["))
    if vertical is None or not vertical.axes:
        return None
    unit = vertical.axes[0].get("unit")
    name = unit["name"].lower() if isinstance(unit, dict) else ""
    if "foot" in name and vertical.xy_unit == 1:  # libLAS gives every unit the size 1
        return US_FOOT if "us" in name else FOOT
    return vertical.xy_unit

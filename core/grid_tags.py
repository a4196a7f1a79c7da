"""What a GeoTIFF grid says that it holds, and in which unit.

PROJ takes any grid's values for metres of height without asking. The command has no GDAL, so the
two tags that tell are read here.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from .crs.lengths import FOOT, US_FOOT
from .crs.system import read_system, unit_of

GEOID = "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL"  # its TYPE, in PROJ's GeoTIFF profile
_UNITS = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("cm", "centimetre", "centimetres", "centimeter", "centimeters"), 0.01),
    **dict.fromkeys(("mm", "millimetre", "millimetres", "millimeter", "millimeters"), 0.001),
    **dict.fromkeys(("ft", "foot", "feet", "internationalfoot", "internationalfeet"), FOOT),
    **dict.fromkeys(("usft", "ftus", "footus", "usfoot", "usfeet"), US_FOOT),
    **dict.fromkeys(("ussurveyfoot", "ussurveyfeet", "ussurveyft"), US_FOOT),
}
_UNIT_CODES = {9001: 1.0, 9002: FOOT, 9003: US_FOOT}
_HEIGHT_BANDS = (
    "geoid_undulation",
    "vertical_offset",
    "hydroid_height",
    "ellipsoidal_height_offset",
)
_METADATA, _GEO_KEYS = 42112, 34735
_ITEM_SIZES = {_METADATA: 1, _GEO_KEYS: 2}
_VERTICAL_CRS, _VERTICAL_UNIT = 4096, 4099
_LARGEST = 2**20  # bytes, of a directory or a tag
# By a file's first bytes: its byte order, where its directory's address is, and the `struct` codes
# of an address and of the count of tags. The last two are BigTIFF.
_LAYOUTS = {
    b"II*\0": ("<", 4, "I", "H"),
    b"MM\0*": (">", 4, "I", "H"),
    b"II+\0": ("<", 8, "Q", "Q"),
    b"MM\0+": (">", 8, "Q", "Q"),
}


class GridTags(NamedTuple):
    """`kind` is the file's TYPE. `unit` is in metres, and None if `unit_name` is not known."""

    kind: str = ""
    unit: float | None = 1.0
    unit_name: str = ""


def grid_tags(file: BinaryIO) -> GridTags:
    """Those of a file's first grid. What is no TIFF, or a broken one, states nothing."""
    layout = _LAYOUTS.get(file.read(4))
    if layout is None:
        return GridTags()
    try:
        tags = dict(_tags(file, *layout))
        keys = list(struct.iter_unpack(f"{layout[0]}4H", tags.get(_GEO_KEYS, b"")))[1:]
    except (struct.error, OverflowError, ValueError, OSError):  # an address that no file has
        return GridTags()
    items = dict(_items(tags.get(_METADATA, b"").decode("utf-8", "replace")))
    # PROJ reads the band that is described as heights, and else the first.
    bands = [band for (name, band), text in items.items() if _is_heights(name, text)] or ["0"]
    kind = items.get(("TYPE", ""), "")
    if name := items.get(("UNITTYPE", bands[-1])) or items.get(("UNITTYPE", "")):
        return GridTags(kind, _UNITS.get(re.sub("[^a-z]", "", name.lower())), name)
    return GridTags(kind, _unit_of_crs({key: value for key, _, _, value in keys}))


def _tags(
    file: BinaryIO, order: str, start: int, address: str, count: str
) -> Iterator[tuple[int, bytes]]:
    def read(code: str) -> int:
        return int(struct.unpack(order + code, file.read(struct.calcsize(order + code)))[0])

    entry = struct.Struct(f"{order}HH{address}{address}")
    file.seek(start)
    file.seek(read(address))
    directory = file.read(min(read(count), _LARGEST // entry.size) * entry.size)
    for tag, _, length, offset in entry.iter_unpack(directory):
        size = length * _ITEM_SIZES.get(tag, 0)
        if size > 8:  # a shorter value says nothing, and may stand in its address's place
            file.seek(offset)
            yield tag, file.read(min(size, _LARGEST))


def _items(metadata: str) -> Iterator[tuple[tuple[str, str], str]]:
    """Each text, by its name and its band. That is empty for the whole file."""
    for head, text in re.findall("<Item ([^<>]{0,200})>([^<>]*)<", metadata):
        own = dict(re.findall(r"""(\w+)=["']([^"']*)""", head))
        if not own.get("domain"):
            yield (own.get("name", "").upper(), own.get("sample", "")), text.strip()


def _is_heights(name: str, text: str) -> bool:
    return name == "DESCRIPTION" and text in _HEIGHT_BANDS


def _unit_of_crs(keys: dict[int, int]) -> float:
    """GDAL writes no UNITTYPE where the file's vertical CRS has that unit."""
    if keys.get(_VERTICAL_UNIT) in _UNIT_CODES:
        return _UNIT_CODES[keys[_VERTICAL_UNIT]]
    system = read_system(f"EPSG:{keys[_VERTICAL_CRS]}") if _VERTICAL_CRS in keys else None
    return unit_of(system.axes[0]) if system and system.vertical else 1.0

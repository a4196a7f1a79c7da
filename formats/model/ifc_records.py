"""Writing an IFC file's new placement into a copy of its text.

IfcOpenShell would write every record anew, and lose digits, comments and what it does not know.
"""

from __future__ import annotations

import codecs
import math
import mmap
import re
import secrets
import string
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ...core.crs.lengths import length_of
from ...core.crs.system import System
from ...solver.messages import say
from .ifc_file import Survey, damaged
from .ifc_placement import UNIT_NAMES, Conversion, Placement

_PIECE = 1 << 24  # bytes that are copied at a time
_PREFIXES = {1.0: "$", 0.001: ".MILLI.", 0.01: ".CENTI."}
_GUID_LETTERS = string.digits + string.ascii_uppercase + string.ascii_lowercase + "_$"
_CRS_TEXTS = ("Name", "Description", "GeodeticDatum", "VerticalDatum", "MapProjection", "MapZone")
_LENGTHS = ("Eastings", "Northings", "OrthogonalHeight")
_REALS = ("XAxisAbscissa", "XAxisOrdinate", "Scale")
# A text or a comment, in which anything may stand. Each matches to the end if it is not closed.
_TEXT = rb"'[^'\\]*(?:\\(?:\\|S\\.|)[^'\\]*)*(?:'|\Z)|/\*.*?(?:\*/|\Z)"


class _Word(str):
    """A reference or a keyword, which is written as it is."""


class _Records(list[str]):
    def __init__(self, free: int) -> None:
        super().__init__()
        self._free = free

    def add(self, kind: str, *values: object) -> _Word:
        name = _Word(f"#{self._free + len(self)}")
        self.append(f"{name}={kind}{_spelled(values)};")
        return name


def records_for(old: Placement, conversion: Conversion, unit: float, system: System) -> list[str]:
    """The map conversion and the CRS: entities, or the property sets that stand in for them."""
    survey, records = old.survey, _Records(old.survey["free"])
    texts, map_unit = _texts(old, system), _add_unit(records, unit)
    scale, *others = conversion.scales
    factors = []
    if any(other != scale for other in others):  # then Scale is for the units alone
        scale = (survey["unit"] or unit) / unit
        factors = list(conversion.scales / scale)
    values = [*conversion.shift, math.cos(conversion.turn), math.sin(conversion.turn), scale]
    if not survey["conversion_size"]:
        lengths = [(n, "IFCLENGTHMEASURE", v, map_unit) for n, v in zip(_LENGTHS, values)]
        reals = [(name, "IFCREAL", value, None) for name, value in zip(_REALS, values[3:])]
        _add_set(records, survey, "ePSet_MapConversion", [*lengths, *reals])
        texts["MapUnit"] = _unit_name(unit)
        kinds = {"Name": "IFCLABEL", "Description": "IFCTEXT"}
        said = [(n, kinds.get(n, "IFCIDENTIFIER"), v, None) for n, v in texts.items() if v]
        _add_set(records, survey, "ePSet_ProjectedCRS", said)
        return records
    crs = records.add("IFCPROJECTEDCRS", *map(texts.get, _CRS_TEXTS), map_unit)
    if texts.get("WellKnownText"):
        records.add("IFCWELLKNOWNTEXT", texts["WellKnownText"], crs)
    values += [None] * (survey["conversion_size"] - 2 - len(values)) + factors
    kind = "IFCMAPCONVERSIONSCALED" if factors else "IFCMAPCONVERSION"
    for context in survey["contexts"]:
        records.add(kind, _Word(f"#{context}"), crs, *values)
    return records


def write_copy(
    path: str, draft: Path, old: list[int], new: list[str], progress: Callable[[float], None]
) -> None:
    """Copy a file without the `old` records, and with the `new` ones at the end of its data."""
    with (
        open(path, "rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text,
        draft.open("wb") as copy,
    ):
        cuts = list(_cuts(text, old))
        ends = [start for start, end in cuts if start == end]
        if len(cuts) - len(ends) != len(old) or len(ends) < 2 or cuts[-1][0] != ends[-1]:
            raise damaged(path, say("a quotation mark or the end of a section is missing"))
        newline = "\r\n" if b"\r\n" in text[:4096] else "\n"
        at = len(codecs.BOM_UTF8) * (text[:3] == codecs.BOM_UTF8)
        for start, end in [*cuts, (len(text), len(text))]:
            for first in range(at, start, _PIECE):
                progress(first / len(text))
                copy.write(text[first : min(first + _PIECE, start)])
            if start == ends[-1]:
                copy.write("".join(record + newline for record in new).encode("ascii"))
            at = end
        progress(1.0)


def _cuts(text: Any, old: list[int]) -> Iterator[tuple[int, int]]:
    """Where these records are, and with no length, where each section ends."""
    numbers = "|".join(map(str, old)).encode() or b"(?!)"
    marks = re.compile(_TEXT + rb"|ENDSEC|#0*(?:" + numbers + rb")\s*=", re.DOTALL)
    rest = re.compile(rb"(?:" + _TEXT + rb"|[^;])*;?[ \t]*(?:\r?\n)?", re.DOTALL)
    for mark in marks.finditer(text):
        first = text[mark.start()]
        if first == ord("E"):
            yield mark.start(), mark.start()
        elif first == ord("#") and (record := rest.match(text, mark.end())):
            yield mark.start(), record.end()


def _texts(old: Placement, system: System) -> dict[str, Any]:
    """A CRS that stays keeps its words. One with no code of its own is given as WKT too."""
    if old.system and old.system.same_as(system):
        stated = old.survey["systems"][0]
        return {key: str(stated[key]) for key in (*_CRS_TEXTS, "WellKnownText") if stated.get(key)}
    if not system.wkt:
        return {"Name": "Local"}
    plan, heights = system.plan, system.vertical or {}
    code = system.code or system.horizontal.code
    texts = {
        "Name": f"EPSG:{code}" if code else "WKT",
        "Description": system.definition.get("name"),
        "GeodeticDatum": _datum(plan.get("base_crs", {})),
        "VerticalDatum": _datum(heights),
        "MapProjection": plan.get("conversion", {}).get("method", {}).get("name"),
    }
    if not system.code:
        key = "WellKnownText" if old.survey["has_wkt"] else "Description"
        texts[key] = re.sub(r"\n\s*", "", system.wkt)
    return texts


def _datum(crs: dict[str, Any]) -> str | None:
    return (crs.get("datum") or crs.get("datum_ensemble") or {}).get("name", "")[:255] or None


def _unit_name(metres: float) -> str:
    length = length_of(metres)
    return UNIT_NAMES.get(length.metres, length.code)


def _add_unit(records: _Records, metres: float) -> _Word:
    kind, prefix = _Word(".LENGTHUNIT."), _PREFIXES.get(metres)
    metre = records.add("IFCSIUNIT", _Word("*"), kind, _Word(prefix or "$"), _Word(".METRE."))
    if prefix:
        return metre
    exponents = records.add("IFCDIMENSIONALEXPONENTS", *map(_Word, "1000000"))
    size = records.add("IFCMEASUREWITHUNIT", _typed("IFCLENGTHMEASURE", metres), metre)
    return records.add("IFCCONVERSIONBASEDUNIT", exponents, kind, _unit_name(metres), size)


def _add_set(records: _Records, survey: Survey, name: str, rows: list[Any]) -> None:
    owner = _Word(f"#{survey['owner']}") if survey["owner"] else None
    properties = tuple(
        records.add("IFCPROPERTYSINGLEVALUE", key, None, _typed(kind, value), unit)
        for key, kind, value, unit in rows
    )
    group = records.add("IFCPROPERTYSET", _guid(), owner, name, None, properties)
    hosts = tuple(_Word(f"#{host}") for host in survey["hosts"])
    records.add("IFCRELDEFINESBYPROPERTIES", _guid(), owner, None, None, hosts, group)


def _guid() -> str:
    return secrets.choice("0123") + "".join(secrets.choice(_GUID_LETTERS) for _ in range(21))


def _typed(kind: str, value: object) -> _Word:
    return _Word(kind + _spelled((value,)))


def _spelled(value: Any) -> str:
    """As ISO 10303-21 has it: a real has a point, and a text is ASCII with escapes."""
    if value is None or isinstance(value, _Word):
        return value or "$"
    if isinstance(value, tuple):
        return f"({','.join(map(_spelled, value))})"
    if isinstance(value, str):
        plain = value.replace("\\", "\\\\").replace("'", "''")
        return "'" + re.sub(r"[^ -~]", _escaped, plain) + "'"
    digits, mark, exponent = repr(float(value)).upper().partition("E")
    return digits + "." * ("." not in digits) + mark + exponent


def _escaped(letter: re.Match[str]) -> str:
    code = ord(letter[0])
    return f"\\X2\\{code:04X}\\X0\\" if code < 0x10000 else f"\\X4\\{code:08X}\\X0\\"

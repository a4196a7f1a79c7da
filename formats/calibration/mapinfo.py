"""MapInfo's affine coordinate systems, which lead from a base CRS to a local grid."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ...core.calibration.given import Calibration
from ...core.crs.frames import SideChoice
from ...core.crs.lengths import FOOT, US_FOOT, same_length
from ...solver import DatumFitError, FitWarning
from ...solver.errors import NOTE
from ...solver.messages import say
from ..numbers import parse_number

# By the name in a CoordSys clause, and by the number in MAPINFOW.PRJ.
_UNITS = {
    spelling: metres
    for name, code, metres in (
        ("km", "1", 1000.0),
        ("in", "2", 0.0254),
        ("ft", "3", FOOT),
        ("mm", "5", 0.001),
        ("cm", "6", 0.01),
        ("m", "7", 1.0),
        ("survey ft", "8", US_FOOT),
    )
    for spelling in (name, code)
}
_CLAUSE = re.compile(r"affine\s+units\b(.*?)(?:\b(?:bounds|units|columns)\b|\Z)", re.I | re.S)
# A projection's number has 1000 added for an affine part, and 2000 for four bounds after it.
_LINE = re.compile(r'\s*"[^"]*"\s*,\s*([13])\d{3}\s*,(.*)', re.S)


def with_affine_clause(given: Calibration, text: str) -> Calibration | None:
    """None if the text has none. The base is the side on the Earth, or else the source."""
    text = text.replace("“", '"').replace("”", '"')
    if clause := _CLAUSE.search(text):
        cells = clause[1].split(",")
    elif line := _LINE.fullmatch(text):
        cells = line[2].split(",")[-11:-4] if line[1] == "3" else line[2].split(",")[-7:]
    else:
        return None
    unit = _UNITS.get("".join(cells[:1]).strip().strip('"').lower())
    if len(cells) != 7 or unit is None:
        raise DatumFitError(
            say(
                "A MapInfo affine clause has a unit of length and six numbers, with commas between "
                "them. Check that it is whole."
            )
        )
    matrix = np.array([parse_number(cell) for cell in cells[1:]]).reshape(2, 3)
    source, target = _in_unit(given.source, unit), _in_unit(given.target, unit)
    on_earth = [side.system.kind.on_earth for side in (source, target)]
    inverse = given.inverse if on_earth[0] == on_earth[1] else on_earth[1]
    said = (
        say("Read as a MapInfo affine clause, with the target as its base CRS.")
        if inverse
        else say("Read as a MapInfo affine clause, with the source as its base CRS.")
    )
    notes = [FitWarning(NOTE, said)]
    ends = (target, source) if inverse else (source, target)
    base, local = (side.options.xy_unit or side.system.xy_unit for side in ends)
    if not (same_length(base, unit) and same_length(local, unit)):
        matrix = matrix * (base, base, unit) / local
        message = say(
            "A side has another unit than the clause, so coordinates are converted to the "
            "clause's unit and back. Check that with a known pair."
        )
        notes.append(FitWarning("reading", message))
    return replace(
        given, source=source, target=target, matrix=matrix, inverse=inverse, notes=tuple(notes)
    )


def _in_unit(side: SideChoice, unit: float) -> SideChoice:
    if side.system.wkt or side.options.xy_unit:
        return side
    return replace(side, options=replace(side.options, xy_unit=unit))

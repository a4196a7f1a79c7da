"""Naming what holds coordinates and was not moved."""

from __future__ import annotations

import math
import re

from ....solver.errors import NOTE
from ....solver.messages import say
from .design import Design
from .document import span_of
from .points import LISTS, SINGLE

_KNOWN = SINGLE | {
    *LISTS,
    "Chain",
    "CrossSectPnt",
    "PVI",
    "ParaCurve",
    "UnsymParaCurve",
    "CircCurve",
}
_OBSERVED = ("GPSPosition", "GPSAntennaDetails", "GPSVector")
_PLACE = re.compile(
    r"(^|_)[xyz]$|northing$|easting$|latitude$|longitude$|^elev(?!.*(error|unit))|elev(ation)?$"
    r"|ellipsoidHeight|azimuth|bearing|direction",
    re.IGNORECASE,
)
_SIZE = re.compile(r"length|width|height|depth|radius|diameter|thick|offset|area|volume|^A$", re.I)
_PAIR = re.compile(rb"\s*[-+]?\d+\.\d+[\s,]+[-+]?\d+\.\d+")
_NUMBER = re.compile(rb"\s*[-+]?\d+\.?\d*\s*")
_STEEP = math.radians(0.1)
# Their levels and directions have been seen to, or stay on purpose.
_HANDLED = {
    *("Struct", "Invert", "Contour", "Definition"),
    *("ZoneCrossSectStructure", "InstrumentSetup", "Backsight", "RawObservation"),
    *("TestObservation", "ReducedObservation", "ReducedArcObservation"),
}


def name_leftovers(design: Design) -> None:
    """Free properties, extensions, and positions that are not given on the grid."""
    document, findings = design.document, design.findings
    for node in document.nodes:
        if node.name in _HANDLED or node.name in _OBSERVED:
            continue
        for name in node.attributes:
            label = node.get("label") if node.name == "Property" and name == "value" else name
            is_size = node.name == "Property" and design.units.changes and _SIZE.search(label)
            if (is_size or _PLACE.search(label)) and abs(node.number(name)) > 0:
                findings.leave(node, label)
        if node.name in _KNOWN:
            continue
        text = document.data[node.body : min(span_of(node)[1], node.body + 200)]
        is_named = _PLACE.search(node.name) or (design.units.changes and _SIZE.search(node.name))
        is_superelevation = node.name == "FullSuperelev"
        if (
            _PAIR.match(text)
            or (is_named and _NUMBER.fullmatch(text) and not is_superelevation)
            or node.name == "RedVerticalObservation"
            or (
                node.name == "PointFile"
                and not (node.within("Surface") or node).named("Definition")
            )
        ):
            findings.leave(node)
    if document.every("RawObservation", "ReducedObservation", *_OBSERVED):
        said = say("Observations were not turned or scaled, so their azimuths are the old grid's.")
        findings.tell(NOTE, said)
    local = design.ground.local()
    if local.mirrors:
        said = say(
            "The transformation mirrors the design. Curves and cross sections changed hands, but "
            "faces, superelevation and roadside offsets did not. Check them."
        )
        findings.tell("mirrored", said)
    tilt = local.slope * design.units.level_metres / (local.scale * design.units.metres)
    if tilt > _STEEP and document.every("Definition", "Parcel", "SurfVolume", "CrossSect"):
        said = say(
            "The transformation tilts the design by {0:.2f}°. Areas, volumes and offsets were only "
            "scaled. Compute them again.",
            math.degrees(math.atan(tilt)),
        )
        findings.tell("design-shape", said)

"""Raw and binary formats that are not read, each with what to export instead."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from ....solver import DatumFitError
from ....solver.messages import say, sentences
from ...unmovable import refuse_unmovable

_CSV = say("Export the points' coordinates as CSV.")
_TRIMBLE = say("Export the job as JobXML (.jxl) or CSV.")
_TOPCON = say("Export the points as LandXML or CSV.")
_LEICA = say("Export the job as GSI, LandXML or CSV.")
_PROCESS = say("Process it, and export the points' coordinates as CSV.")
_STATIONS = say("Export the stations as SINEX or CSV.")
_ADJUST = say("Adjust it, and export the points' coordinates as CSV.")

# Text formats, by a pattern in their first lines.
_SIGNED = (
    (r"\A[\s\x02]*00[A-Z]{2}SC V[0-9]", say("a Trimble DC file"), _TRIMBLE),
    (r"\ACO,(Nikon|Trimble) RAW data", say("a Nikon RAW file"), _CSV),
    (r"\A\s*For[ _](M5|R4|R5)\|", say("a Zeiss or Trimble M5, R4 or R5 file"), _CSV),
    (r"^ {3}[0-9]{4} .{28}[XY] +-?[0-9.]+ [XY] +-?[0-9.]+", say("a Zeiss REC 500 file"), _CSV),
    (r"\A\s*([0-9]{1,3}=.*\n+){4}", say("a Geodimeter job or area file"), _CSV),
    (
        r"\A(GTS-7\w* +v[0-9]|JOB {5}\S.*\n(.*\n){0,5}UNITS {3}[MF],)",
        say("a Topcon GTS-7 file"),
        _TOPCON,
    ),
    (r"_\+[^_\n]{1,20}_ ?\?[-+][0-9]{8}[mf][0-9]{7}", say("a Topcon GTS-6 raw file"), _TOPCON),
    (r"\A\s*HEADER\s+VERSION\s+[0-9.]+\s+SYSTEM\s", say("a Leica IDEX file"), _LEICA),
    (r"\A.{60}(RINEX VERSION / TYPE|CRINEX VERS)", say("a RINEX file of raw GNSS data"), _PROCESS),
    (r"\A(.*\n)?(\$G[A-Z]{4},.*\*[0-9A-F]{2}\n+){2}", say("an NMEA log"), _CSV),
    (r"^\.HODE\b(.*\n)+?\.\.[A-Z]", say("a SOSI file"), say("Export the points as KOF or CSV.")),
    (
        r"\A#[a-d][PV ][0-9]{4} .*\n## ",
        say("an SP3 file of satellite orbits"),
        say("Open the SINEX or CSV file of the stations instead."),
    ),
    (
        r"^ ?([A-Z]{2}[0-9]{4}) +DESIGNATION - .*\n ?\1 +PID +- ",
        say("an NGS datasheet"),
        say("Download the marks as a shapefile, or copy their coordinates to CSV."),
    ),
    (
        r"^[ 0-9]{6}\*(80|86)\*[0-9]{4}|\A[ 0-9]{6}\*[A-Z][A-Z0-9]\*(HZTL|VERT)",
        say("an NGS Bluebook file"),
        _CSV,
    ),
    (r"^ *GLOBK Ver|^ *Program SOLVE Version", say("a GAMIT or GLOBK solution"), _STATIONS),
    (
        r"^ +\w{4}_\w{3}( +-?[0-9]+\.[0-9]+){6} +(19|20)[0-9]{2}\.",
        say("a GAMIT or GLOBK list of positions and velocities"),
        _STATIONS,
    ),
    (r"\A *[0-9]+ PARAMETERS ON [0-9]{2}[A-Z]{3}[0-9]{2}", say("a GIPSY solution"), _STATIONS),
    (r"<DnaXmlFormat\b|\A!#=DNA [0-9]", say("a DynaML or DNA file"), _STATIONS),
    (r"^DYNADJUST [A-Z ]+ FILE", say("a DynAdjust report"), _STATIONS),
    (
        r"(?i:^\.(UNITS +(METERS|FEET\w*|DMS|GONS)|ORDER +(NE|EN|AtFromTo|FromAtTo))\b)"
        r"|STAR\*NET(-\w+)? +Version",
        say("a STAR*NET file"),
        _ADJUST,
    ),
    (r"^@%(Unit|Coordinate type):", say("a Leica SKI ASCII file"), _CSV),
    (r"<gama-local\b", say("a GNU Gama network"), _ADJUST),
    (
        r"^ ?LOCAL GEODETIC DATUM:.*\n(.*\n){0,2}\s*NUM +STATION NAME",
        say("a Bernese file of velocities or eccentricities"),
        say("Open the CRD file instead."),
    ),
    (r"\A%=(TRO|BIA|TMS) ", say("a SINEX file of delays, biases or a time series"), _STATIONS),
)
# Binary formats have no published signature, so here the ending says which one it is.
_BINARY = (
    (r"job", say("a Trimble or Survey Pro job"), _TRIMBLE),
    (r"t0[0-4]", say("a Trimble file of raw GNSS data"), _PROCESS),
    (r"crd|crdb", say("a Carlson coordinate file"), _CSV),
    (
        r"loc",
        say("a binary localization"),
        say("Save it as a Carlson .loc in XML, or its points as CSV."),
    ),
    (r"mjf|tsj", say("a Topcon job"), _TOPCON),
    (r"gc3|tp3", say("a Topcon 3D control or project file"), _CSV),
    (r"tps|jps", say("a Topcon or Javad file of raw GNSS data"), _PROCESS),
    (r"xcf|x[0-9]{2}|dbx", say("a part of a Leica DBX job"), _LEICA),
    (r"m[0-9]{2}", say("a Leica file of raw GNSS data"), _PROCESS),
    (r"ubx|sbf", say("a file of raw GNSS data"), _PROCESS),
)
_MESH = re.compile(r"\Aply\s+format\s|^(v( +[-+.0-9e]+){3,7} *\n(v[nt] .*\n)*){3}", re.MULTILINE)
_PACKED = (b"\x1f\x8b", b"\x1f\x9d")  # .gz and .Z, in which geodetic archives keep their files
# UTF-16 text, and the two containers of spreadsheets.
_NO_JOBS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def refuse_unread(path: Path, start: bytes, head: str) -> None:
    """Raise if a file with these first bytes, or this first text, is of such a format."""
    refuse_unmovable(path)
    if path.suffix.lower() in (".ply", ".obj") or _MESH.search(head):
        raise DatumFitError(
            say(
                "{0} is a PLY or OBJ mesh, and no point list. Move it with Transform model, or "
                "with datumfit apply and -o.",
                path,
            )
        )
    found = [entry for entry in _SIGNED if re.search(entry[0], head, re.MULTILINE)]
    if 0 in start and re.search(rb"[\x01-\x08]", start) and not start.startswith(_NO_JOBS):
        found += [entry for entry in _BINARY if re.fullmatch(entry[0], path.suffix[1:].lower())]
    if start.startswith(_PACKED):
        found = [("", say("a compressed file"), say("Unpack it first."))]
    if found:
        _, name, remedy = found[0]
        raise DatumFitError(sentences(say("{0} is {1}, which is not read.", path, name), remedy))

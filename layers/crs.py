"""What a CRS is made of: its kind, units and datum, and the PROJ steps that undo its projection."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from functools import lru_cache

from osgeo import osr
from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import QgsDatumTransform

from ..formats.pipeline import inverted, join, number
from ..formats.side import CrsKind
from ..solver import DatumFitError
from .proj import quiet

_WKT2 = ["FORMAT=WKT2_2019"]
_WHATEVER_THE_AXIS_ORDER = ["IGNORE_DATA_AXIS_TO_SRS_AXIS_MAPPING=YES"]


def wkt_of(crs: Crs) -> str:
    """A CRS as WKT2; empty for none, and for GeoPackage's stand-ins for none."""
    text = crs.toWkt(Crs.WktVariant.WKT2_2019) if crs.isValid() else ""
    if re.match(r'\w+\["Undefined (geographic |Cartesian )?SRS"', text, re.IGNORECASE):
        return ""
    if crs.authid().startswith("EPSG:"):
        return _compound_wkt(int(crs.authid().removeprefix("EPSG:"))) or text
    return text


@lru_cache(maxsize=64)
def _compound_wkt(code: int) -> str:
    """Older QGIS drops a compound CRS's vertical part, and with it the unit of Z."""
    reference = osr.SpatialReference()
    with quiet(), suppress(RuntimeError):
        reference.ImportFromEPSG(code)
    return reference.ExportToWkt(_WKT2) if reference.IsCompound() else ""


def from_wkt(text: str) -> Crs:
    """The CRS that `wkt_of` gave this text for."""
    code = re.search(r'ID\["EPSG",(\d+)]]$', text)
    if code and text.startswith("COMPOUNDCRS") and _compound_wkt(int(code[1])):
        return Crs(f"EPSG:{code[1]}")
    return Crs.fromWkt(text) if text else Crs()


def from_text(text: str, vertical: bool = True) -> Crs:
    """The CRS that a file states as WKT, a PROJ string or a code; an invalid one if it is none.

    Without `vertical`, it is the horizontal part of a compound one.
    """
    if re.fullmatch(r"EPSG:\d+\+\d+|COMP(D_CS|OUNDCRS)\[.*", text, re.DOTALL):
        reference = osr.SpatialReference()
        with quiet(), suppress(RuntimeError):
            reference.SetFromUserInput(text)
            if not vertical:
                reference.StripVertical()
            text = reference.ExportToWkt(_WKT2) or text.partition("+")[0]
    prefix = "PROJ:" if text.startswith("+") else "WKT:" if "[" in text else ""
    crs = Crs(prefix + text) if text else Crs()
    return from_wkt(text) if text.startswith("COMPOUNDCRS") else crs


def widely_read_wkt(wkt: str) -> str:
    """A CRS as WKT1, which more programs read, unless that cannot express it."""
    with quiet(), suppress(RuntimeError):
        return (wkt and _parse(wkt).ExportToWkt(["FORMAT=WKT1_GDAL"])) or wkt
    return wkt


def same_crs(first: Crs, second: Crs) -> bool:
    """Whether both are one CRS, or both none. QGIS's own test goes by their spelling."""
    ours, theirs = wkt_of(first), wkt_of(second)
    if ours == theirs or not (ours and theirs):
        return ours == theirs
    return bool(_parse(ours).IsSame(_parse(theirs), _WHATEVER_THE_AXIS_ORDER))


def name_of(crs: Crs) -> str:
    """A CRS's code and name, for messages; empty for none."""
    if not wkt_of(crs):
        return ""
    name = crs.description() or _parse(wkt_of(crs)).GetName()
    if crs.authid() and not crs.authid().startswith("USER:"):
        return f"{crs.authid()} ({name})"
    return "a custom CRS" if name in (None, "", "unknown") else name


def kind_of(crs: Crs) -> CrsKind:
    """What the coordinates in a CRS are."""
    text = wkt_of(crs)
    if not text:
        return CrsKind.NONE
    reference = _parse(text)
    if reference.IsGeocentric():
        return CrsKind.GEOCENTRIC
    if reference.IsGeographic():
        return CrsKind.GEOGRAPHIC
    if reference.IsProjected() or "DERIVEDPROJCRS[" in text:
        return CrsKind.PROJECTED
    return CrsKind.LOCAL


def linear_units(crs: Crs) -> tuple[float, float]:
    """The metres in a unit of X and Y, and in a unit of Z. Angles and no CRS count as 1."""
    # The axes' units end each part of a WKT2 text. GDAL does not report them for every kind of CRS.
    horizontal, _, vertical = wkt_of(crs).partition(",TARGETCRS[")[0].partition(",VERTCRS[")

    def last_unit(text: str, default: float) -> float:
        found = re.findall(r'LENGTHUNIT\["[^"]*",([-+.\deE]+)', text.rpartition(",CS[")[2])
        return float(found[-1]) if found else default

    unit = last_unit(horizontal, 1.0)
    return 1.0 if kind_of(crs) is CrsKind.GEOGRAPHIC else unit, last_unit(vertical, unit)


def geographic_base(crs: Crs) -> osr.SpatialReference:
    """The geographic CRS on a CRS's own datum, with no datum shift attached."""
    text = wkt_of(crs)
    if text.startswith("BOUNDCRS[SOURCECRS["):
        text = text.removeprefix("BOUNDCRS[SOURCECRS[").partition("],TARGETCRS[")[0]
    with quiet():
        base = _parse(text).CloneGeogCS()
    if base is None or "DERIVINGCONVERSION" in base.ExportToWkt(_WKT2):
        raise DatumFitError(
            f"{name_of(crs)} has no plain latitude and longitude beneath it. Reproject the layer "
            "to an ordinary CRS on the same datum."
        )
    return base


def geocentric_to_geographic(crs: Crs) -> tuple[str, Crs]:
    """The pipeline from geocentric metres on a CRS's datum to degrees and height, and their CRS."""
    base = geographic_base(crs)
    geographic = Crs.fromWkt(base.ExportToWkt(_WKT2))
    steps = [*geodetic_steps(geographic), f"+proj=cart {ellipsoid_terms(crs)}"]
    return join(inverted(steps)), geographic


def semi_axes(crs: Crs) -> tuple[float, float]:
    """The major and minor semi-axes of a CRS's ellipsoid, in metres."""
    base = geographic_base(crs)
    return base.GetSemiMajor(), base.GetSemiMinor()


def ellipsoid_terms(crs: Crs) -> str:
    """A CRS's ellipsoid as PROJ terms."""
    base = geographic_base(crs)
    major, flattening = number(base.GetSemiMajor()), base.GetInvFlattening()
    return f"+a={major} +rf={number(flattening)}" if flattening else f"+R={major}"


def same_datum(first: Crs, second: Crs) -> bool:
    """Whether two CRSs on the Earth differ by a conversion alone."""
    names = [geographic_base(crs).GetAttrValue("DATUM") or "" for crs in (first, second)]
    keys = {re.sub(r"[\W_]|ensemble", "", name.lower()) for name in names}
    # A datum without a name may be any datum.
    named = not any(word in names[0].lower() for word in ("unknown", "not_specified", "unnamed"))
    return named and len(keys) == 1 and semi_axes(first) == semi_axes(second)


def geodetic_steps(crs: Crs) -> list[str]:
    """PROJ steps from stored X and Y to radians east of Greenwich and north, on the same datum.

    The CRS is geographic or projected. Z passes through.
    """
    kind, base = kind_of(crs), geographic_base(crs)
    steps = _unprojection(crs, base) if kind is CrsKind.PROJECTED else []
    if steps and "+xy_in=rad" in steps[-1]:
        # Before its last steps, PROJ's own way down is in radians from Greenwich.
        return [step for step in steps[:-1] if not step.startswith("+proj=longlat")]
    radians = base.GetAngularUnits()
    if math.isclose(radians, math.pi / 180):
        steps.append("+proj=unitconvert +xy_in=deg +xy_out=rad")
    elif math.isclose(radians, math.pi / 200):
        steps.append("+proj=unitconvert +xy_in=grad +xy_out=rad")
    else:
        raise DatumFitError(
            f"{name_of(crs)} has angles in {base.GetAngularUnitsName()}. Reproject the layer to a "
            "CRS in degrees or grads on the same datum."
        )
    meridian = re.search(r"\+pm=\S+", base.ExportToProj4())
    if meridian:
        steps.append(f"+inv +proj=longlat {ellipsoid_terms(crs)} {meridian[0]}")
    return steps


def _unprojection(crs: Crs, base: osr.SpatialReference) -> list[str]:
    operations = QgsDatumTransform.operations(crs, Crs.fromWkt(base.ExportToWkt(_WKT2)))
    text = operations[0].proj if operations else ""
    if "+inv" not in text or re.search(r"grids=|\+proj=(helmert|cart)", text):
        raise DatumFitError(
            f"PROJ cannot undo the projection of {name_of(crs)}. Take that side in the cartesian "
            "frame, or reproject the layer."
        )
    # Heights are converted apart, because the user may say that they have another unit.
    text = re.sub(r" \+z_(in|out)=\S+", "", text)
    steps = [step.strip() for step in text.removeprefix("+proj=pipeline").split("+step")]
    return [step for step in steps if step not in ("", "+proj=unitconvert")]


def _parse(wkt: str) -> osr.SpatialReference:
    reference = osr.SpatialReference()
    reference.ImportFromWkt(wkt)
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference

"""Reading and writing pieces of WKT2."""

from __future__ import annotations

import re

from .side import Side

DEGREE = 'ANGLEUNIT["degree",0.0174532925199433]'
METRE = 'LENGTHUNIT["metre",1]'
PLANE_AXES = f'CS[Cartesian,2],AXIS["(E)",east,ORDER[1],{METRE}],AXIS["(N)",north,ORDER[2],{METRE}]'


def quoted(text: str) -> str:
    """Text as a WKT string."""
    return '"' + " ".join(text.split()).replace('"', '""') + '"'


def node(wkt: str, keywords: str) -> str:
    """The first whole node whose keyword matches the pattern `keywords`; empty if there is none."""
    start, depth = None, 0
    for token in re.finditer(r'"[^"]*"|(\w*)\[|]', wkt):
        if start is None and token[1] and re.fullmatch(keywords, token[1]):
            start = token.start()
        if start is not None and not token[0].startswith('"'):
            depth += -1 if token[0] == "]" else 1
            if not depth:
                return wkt[start : token.end()]
    return ""


def horizontal(side: Side) -> str:
    """A side's CRS with no vertical part or datum shift attached; a local one for no CRS."""
    return node(side.crs, "(DERIVEDPROJ|PROJ|GEOG|GEOD|ENG)CRS") or (
        f'ENGCRS["Local",EDATUM["Unknown engineering datum"],{PLANE_AXES}]'
    )


def datum(side: Side) -> str:
    """A side's geodetic datum or ensemble."""
    return node(side.crs, "DATUM|ENSEMBLE")


def geographic_head(side: Side) -> str:
    """What follows the keyword of a geographic CRS on a side's datum, from Greenwich."""
    name = re.search(r'"([^"]|"")*"', datum(side))
    return f'{name[0] if name else quoted("unknown")},{datum(side)},PRIMEM["Greenwich",0,{DEGREE}]'


def geographic_crs(side: Side) -> str:
    """Latitude and longitude in degrees, on a side's datum."""
    axes = f'AXIS["latitude",north,ORDER[1],{DEGREE}],AXIS["longitude",east,ORDER[2],{DEGREE}]'
    return f"GEOGCRS[{geographic_head(side)},CS[ellipsoidal,2],{axes}]"


def northing_first(crs: str) -> bool:
    """Whether the CRS's own axis order is the reverse of the one that GIS layers are stored in."""
    axes = re.findall(
        r'AXIS\["([^"]*)",(\w+)', (node(crs, "SOURCECRS") or crs).rpartition(",CS[")[2]
    )
    if len(axes) < 2:
        return False
    (name, first), (_, second) = axes[:2]
    polar = first == second and name.lower().startswith("northing")
    return polar or (first, second) == ("north", "east")


def area_of_use(side: Side) -> tuple[float, ...]:
    """South, west, north and east in degrees; the world if the CRS does not say."""
    box = re.search(r"BBOX\[" + ",".join([r"(-?\d+(?:\.\d+)?)"] * 4), side.crs)
    south, west, north, east = map(float, box.groups()) if box else (-90, -180, 90, 180)
    return south, west, north, east + 360 * (east < west)


def shortest(crs: str) -> str:
    """The CRS's EPSG code if it has one, and else its WKT."""
    code = re.search(r',ID\["EPSG",(\d+)]]$', crs)
    return f"EPSG:{code[1]}" if code else crs

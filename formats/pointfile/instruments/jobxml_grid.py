"""The CRS of a JobXML file's grid coordinates, where that is a plain projection."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....core.chain.text import number as spelled
from ....core.crs.geodetic import in_degrees
from ....core.crs.system import System, read_system, system_from
from ....core.proj import proj
from ....solver import DatumFitError
from ....solver.messages import say
from .elements import Element
from .points import Point, number

_ORIGIN = {
    "lat_0": "CentralLatitude",
    "lon_0": "CentralLongitude",
    "x_0": "FalseEasting",
    "y_0": "FalseNorthing",
}
_SCALED = {**_ORIGIN, "k_0": "Scale"}
_CONIC = {**_ORIGIN, "lat_1": "Parallel1", "lat_2": "Parallel2"}
# PROJ's name for each projection, and the element behind each of its terms.
_PROJECTIONS = {
    "TransverseMercator": ("tmerc", _SCALED),
    "UniversalTransverseMercator": ("tmerc", _SCALED),
    "Lambert1Parallel": ("lcc", {**_SCALED, "lat_1": "CentralLatitude"}),
    "Lambert2Parallel": ("lcc", _CONIC),
    "AlbersEqualAreaConic": ("aea", _CONIC),
    "StereographicDouble": ("sterea", _SCALED),
}
_LOCAL = ("", "NoProjection", "ScaleOnly", "Plane")
_SHIFTS = [f"{part}{axis}" for part in ("Translation", "Rotation") for axis in "XYZ"]
_WGS84_RADIUS, _WGS84_FLATTENING = 6378137, 1 / 298.257223563
_SAME, _LARGEST_SHIFT = 0.01, 2000.0  # metres between the job's grid and PROJ's


class Grid(NamedTuple):
    """The CRS as WKT; or else why there is none, unless the grid is a local one."""

    crs: str = ""
    doubt: str = ""


def grid_system(file: str, definition: Element, both: Sequence[tuple[Point, Point]]) -> Grid:
    """The job's projection, held against the points that have WGS84 and grid coordinates."""
    projection, datum = definition.first("Projection"), definition.first("Datum")
    kind = projection.first("Type").text
    orientation = projection.first("GridOrientation").text
    if orientation not in ("", "IncreasingNorthEast"):
        return Grid(
            doubt=say(
                "In {0}, the grid is {1}; its East was read as X, its North as Y.",
                file,
                orientation[:40],
            )
        )
    adjusted = definition.first("HorizontalAdjustment").first("Type").text not in (
        "",
        "NoAdjustment",
    )
    on_ground = definition.first("LocalSite").first("Type").text not in ("", "Grid")
    if kind in _LOCAL or adjusted or on_ground:
        return Grid()
    shifted = "Grid" in datum.first("Type").text or any(
        abs(number(datum.first(name).text)) > 0 for name in _SHIFTS
    )
    system = job_projection(definition, shifted)
    if system is None or not _gap(system, both) < (_LARGEST_SHIFT if shifted else _SAME):
        return Grid(
            doubt=say(
                "In {0}, the grid's projection, {1}, was not taken over; choose its CRS.",
                file,
                kind[:40],
            )
        )
    return Grid(system.wkt)


def job_projection(definition: Element, shifted: bool) -> System | None:
    """The projection alone; None for one that is not known. `shifted` is off WGS 84."""
    projection, ellipsoid = definition.first("Projection"), definition.first("Ellipsoid")
    method, sources = _PROJECTIONS.get(projection.first("Type").text, ("", {}))
    terms = {term: number(projection.first(name).text) for term, name in sources.items()}
    radius, flattening = (number(ellipsoid.first(n).text) for n in ("EarthRadius", "Flattening"))
    on_wgs84 = (
        not shifted and radius == _WGS84_RADIUS and abs(flattening - _WGS84_FLATTENING) < 1e-10
    )
    if not on_wgs84:
        terms.update(a=radius, f=flattening)
    if not method or math.isnan(sum(terms.values())):
        return None
    text = " ".join(f"+{term}={spelled(value)}" for term, value in terms.items())
    system = read_system(f"+proj={method} {text}{' +datum=WGS84' * on_wgs84} +units=m")
    names = (definition.first(name).text for name in ("SystemName", "ZoneName"))
    name = " ".join(" ".join(names).split()) or "Job grid"
    return system and system_from({**system.definition, "name": name})


def _gap(system: System, both: Sequence[tuple[Point, Point]]) -> float:
    """The median miss in metres, when the WGS84 points are projected with no datum shift."""
    if not both:
        return 0.0
    gnss = np.array([(point.y, point.x, 0.0) for point, _ in both])
    try:
        projected = proj().reproject(in_degrees(system).wkt, system.wkt, gnss)[:, :2]
    except DatumFitError:
        return math.inf
    return float(np.median(np.hypot(*(projected - [(p.x, p.y) for _, p in both]).T)))

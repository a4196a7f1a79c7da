"""What decides PROJ's way from WGS 84 to a CRS: its datum, its area and any shift bound to it."""

from __future__ import annotations

import math

from ...core.crs.geodetic import datum_of, geographic_base
from ...core.crs.system import System, system_from, unidentified, unit_of
from ...core.proj import Definition, proj
from ...solver.arrays import Floats

_USAGE = ("scope", "area", "bbox", "usages")


def is_wgs84(system: System) -> bool:
    """Whether its datum is WGS 84, or a realisation of it."""
    return "World Geodetic System 1984" in datum_of(system)["name"]


def from_wgs84(system: System, degrees: Floats) -> Floats:
    """Longitudes and latitudes as PROJ takes them into a CRS, in that one's own axis order."""
    return proj().reproject("EPSG:4326", system.wkt, degrees[:, [1, 0, 2]])


def datum_beneath(system: System) -> Definition:
    """The geographic 2D CRS on its datum. It keeps its prime meridian, which is part of a datum."""
    base = geographic_base(system).definition
    axes = base["coordinate_system"]["axis"]
    if len(axes) == 2:
        return base
    return {**unidentified(base), "coordinate_system": {"subtype": "ellipsoidal", "axis": axes[:2]}}


def meridian_of(system: System) -> float:
    """Its prime meridian, in degrees east of Greenwich."""
    longitude = datum_of(system).get("prime_meridian", {}).get("longitude", 0)
    if isinstance(longitude, dict):
        return math.degrees(longitude["value"] * unit_of(longitude))
    return float(longitude)


def within_area_of(model: System, system: System) -> System:
    """`system` with the area of use of `model`, by which PROJ chooses among a datum's shifts."""
    return system_from(
        {**system.definition, **{k: model.plan[k] for k in _USAGE if k in model.plan}}
    )


def hub_of(system: System) -> Definition:
    """The geographic CRS that it is bound to, or else the one beneath it."""
    bound = _bound(system)
    # WKT1 and PROJ strings drop a shift to a geocentric CRS.
    return datum_beneath(system_from(bound["target_crs"]) if bound else system)


def with_shift_of(model: System, system: System) -> System:
    """`system`, bound as `model` is."""
    bound = _bound(model)
    if not bound:
        return system
    ends = {"source_crs": system.definition, "target_crs": hub_of(model)}
    return system_from({**unidentified(bound), **ends})


def _bound(system: System) -> Definition | None:
    """Its part in plan, if +towgs84, +nadgrids or a BOUNDCRS gives that a shift."""
    own = system.definition
    own = own["components"][0] if own.get("type") == "CompoundCRS" else own
    return own if own.get("type") == "BoundCRS" else None

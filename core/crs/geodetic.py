"""The datum beneath a CRS on the Earth, and the PROJ steps that lead down to it."""

from __future__ import annotations

import math
from functools import lru_cache

from ...solver import DatumFitError
from ..chain.conversion import Conversion
from ..chain.text import inverted, number, split
from ..proj import Definition, proj
from .system import CrsKind, System, axes_in, built, system_from, unit_of

_DEGREES = axes_in(
    "degree", "ellipsoidal", ("Latitude", "lat", "north"), ("Longitude", "lon", "east")
)
FROM_DEGREES = "+proj=unitconvert +xy_in=deg +xy_out=rad"


@lru_cache(maxsize=64)
def geographic_base(system: System) -> System:
    """The geographic CRS on a CRS's own datum, with no datum shift attached."""
    base = system.plan
    while "base_crs" in base and base.get("type") != "DerivedGeographicCRS":
        base = base["base_crs"]
    if "base_crs" in base:
        raise DatumFitError(
            f"{system.name} has no plain latitude and longitude beneath it. Reproject the layer "
            "to an ordinary CRS on the same datum."
        )
    if base["coordinate_system"]["subtype"] != "ellipsoidal":
        return built("GeographicCRS", base["name"], **_datum(base), coordinate_system=_DEGREES)
    return system_from({**base, "type": "GeographicCRS"})


def in_degrees(system: System) -> System:
    """Latitude and longitude in degrees from Greenwich, on a CRS's own datum."""
    ((key, datum),) = _datum(geographic_base(system).plan).items()
    datum = {name: value for name, value in datum.items() if name != "prime_meridian"}
    return built("GeographicCRS", datum["name"], **{key: datum}, coordinate_system=_DEGREES)


def datum_of(system: System) -> Definition:
    """The PROJJSON of a CRS's datum or datum ensemble."""
    (datum,) = _datum(geographic_base(system).plan).values()
    return datum


def semi_axes(system: System) -> tuple[float, float]:
    """The major and minor semi-axes of a CRS's ellipsoid, in metres."""
    major, flattening = _ellipsoid(system)
    return major, major * (1 - 1 / flattening) if flattening else major


def ellipsoid_terms(system: System) -> str:
    """A CRS's ellipsoid as PROJ terms."""
    major, flattening = _ellipsoid(system)
    return f"+a={number(major)} +rf={number(flattening)}" if flattening else f"+R={number(major)}"


def to_geocentric(system: System) -> str:
    """The PROJ step from radians and height to X, Y and Z on a CRS's own ellipsoid."""
    return f"+proj=cart {ellipsoid_terms(system)}"


def from_geocentric(system: System) -> Conversion:
    """From X, Y and Z in metres to the angles and height of `geographic_base`."""
    return Conversion(
        tuple(inverted([*geodetic_steps(geographic_base(system)), to_geocentric(system)]))
    )


def same_datum(first: System, second: System) -> bool:
    """Whether two CRSs on the Earth differ by a conversion alone."""
    names = [datum_of(system)["name"].lower().replace("ensemble", "") for system in (first, second)]
    # CH1903+ is not CH1903.
    ours, theirs = ("".join(c for c in name if c.isalnum() or c == "+") for name in names)
    # A datum without a name may be any datum.
    named = not any(word in ours for word in ("unknown", "notspecified", "unnamed"))
    axes = zip(semi_axes(first), semi_axes(second))
    return named and ours == theirs and all(math.isclose(*pair, rel_tol=1e-13) for pair in axes)


@lru_cache(maxsize=64)
def geodetic_steps(system: System) -> tuple[str, ...]:
    """PROJ steps from stored X and Y to radians east of Greenwich and north, on the same datum.

    The CRS is geographic or projected. Z passes through.
    """
    base = geographic_base(system)
    steps = _unprojection(system, base) if system.kind is CrsKind.PROJECTED else []
    if steps and "+xy_in=rad" in steps[-1]:
        # Before its last steps, PROJ's own way down is in radians from Greenwich.
        return tuple(step for step in steps[:-1] if not step.startswith("+proj=longlat"))
    radians = unit_of(base.axes[0])
    if math.isclose(radians, math.pi / 180):
        steps.append(FROM_DEGREES)
    elif math.isclose(radians, math.pi / 200):
        steps.append("+proj=unitconvert +xy_in=grad +xy_out=rad")
    else:
        raise DatumFitError(
            f"{system.name} has angles in {base.axes[0]['unit']['name']}. Reproject the layer to "
            "a CRS in degrees or grads on the same datum."
        )
    meridians = (term for term in proj().spell(base.wkt, "proj").split() if term[:4] == "+pm=")
    return (*steps, *(f"+inv +proj=longlat {ellipsoid_terms(system)} {pm}" for pm in meridians))


def _unprojection(system: System, base: System) -> list[str]:
    text = proj().conversion(system.horizontal.wkt, base.wkt)
    if "+inv" not in text or any(t in text for t in ("grids=", "+proj=helmert", "+proj=cart")):
        raise DatumFitError(
            f"PROJ cannot undo the projection of {system.name}. Take that side in the cartesian "
            "frame, or reproject the layer."
        )
    # Heights are converted apart, because the user may say that they have another unit.
    steps = (
        " ".join(term for term in step.split() if not term.startswith(("+z_in=", "+z_out=")))
        for step in split(text)
    )
    return [step for step in steps if step != "+proj=unitconvert"]


def _datum(geodetic: Definition) -> Definition:
    return {key: geodetic[key] for key in ("datum", "datum_ensemble") if key in geodetic}


def _ellipsoid(system: System) -> tuple[float, float]:
    """The major semi-axis in metres, and the inverse flattening, which is 0 for a sphere."""
    ellipsoid = datum_of(system)["ellipsoid"]

    def metres(key: str) -> float:
        value = ellipsoid.get(key, ellipsoid.get("radius"))
        return float(value["value"] * unit_of(value) if isinstance(value, dict) else value)

    major = metres("semi_major_axis")
    if "inverse_flattening" in ellipsoid:
        return major, float(ellipsoid["inverse_flattening"])
    gap = major - metres("semi_minor_axis")
    return major, major / gap if gap else 0.0

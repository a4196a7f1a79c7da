"""The datum beneath a CRS on the Earth, and the PROJ steps that lead down to it."""

from __future__ import annotations

import math
from functools import lru_cache

from ...solver import DatumFitError
from ...solver.messages import say
from ..chain.conversion import Conversion
from ..chain.text import inverted, number, split
from ..proj import Definition, proj
from .datums import datum_member, ellipsoid_of, geographic_on, stated_datum
from .sameness import on_one_datum
from .system import CrsKind, System, system_from, unit_of

FROM_DEGREES = "+proj=unitconvert +xy_in=deg +xy_out=rad"


@lru_cache(maxsize=64)
def geographic_base(system: System) -> System:
    """The geographic CRS on a CRS's own datum, with no datum shift attached."""
    base = system.plan
    while "base_crs" in base and base.get("type") != "DerivedGeographicCRS":
        base = base["base_crs"]
    if "base_crs" in base:
        raise DatumFitError(
            say(
                "{0} has no plain latitude and longitude beneath it. Reproject the layer to an "
                "ordinary CRS on the same datum.",
                system.name,
            )
        )
    if base["coordinate_system"]["subtype"] != "ellipsoidal":
        return system_from(geographic_on(base, base["name"]))
    return system_from({**base, "type": "GeographicCRS"})


def in_degrees(system: System) -> System:
    """Latitude and longitude in degrees from Greenwich, on a CRS's own datum."""
    ((key, datum),) = datum_member(geographic_base(system).plan).items()
    datum = {name: value for name, value in datum.items() if name != "prime_meridian"}
    return system_from(geographic_on({key: datum}, datum["name"]))


def datum_of(system: System) -> Definition:
    """The PROJJSON of a CRS's datum or datum ensemble."""
    return stated_datum(geographic_base(system).plan)


def semi_axes(system: System) -> tuple[float, float]:
    """The major and minor semi-axes of a CRS's ellipsoid, in metres."""
    major, flattening = ellipsoid_of(geographic_base(system).plan)
    return major, major * (1 - 1 / flattening) if flattening else major


def ellipsoid_terms(system: System) -> str:
    """A CRS's ellipsoid as PROJ terms."""
    major, flattening = ellipsoid_of(geographic_base(system).plan)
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
    return on_one_datum(first, second)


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
            say(
                "{0} has angles in {1}. Reproject the layer to a CRS in degrees or grads on the "
                "same datum.",
                system.name,
                base.axes[0]["unit"]["name"],
            )
        )
    meridians = (term for term in proj().spell(base.wkt, "proj").split() if term[:4] == "+pm=")
    return (*steps, *(f"+inv +proj=longlat {ellipsoid_terms(system)} {pm}" for pm in meridians))


def _unprojection(system: System, base: System) -> list[str]:
    text = proj().conversion(system.horizontal.wkt, base.wkt)
    if "+inv" not in text or any(t in text for t in ("grids=", "+proj=helmert", "+proj=cart")):
        raise DatumFitError(
            say(
                "PROJ cannot undo the projection of {0}. Take that side in the cartesian frame, "
                "or reproject the layer.",
                system.name,
            )
        )
    # Heights are converted apart, because the user may say that they have another unit.
    steps = (
        " ".join(term for term in step.split() if not term.startswith(("+z_in=", "+z_out=")))
        for step in split(text)
    )
    return [step for step in steps if step != "+proj=unitconvert"]

"""Which datum a CRS is on. Each spelling has its own name for one, and PROJ text has none."""

from __future__ import annotations

import json
from collections.abc import Iterator
from functools import lru_cache

from ..proj import Definition, proj
from .system import System, axes_in, read_system, unit_of

_DEGREES = axes_in(
    "degree", "ellipsoidal", ("Latitude", "lat", "north"), ("Longitude", "lon", "east")
)
_EQUIVALENT = 70  # PROJ's confidence in a match that differs in names alone


def root(part: Definition) -> Definition:
    """The CRS at the bottom of a projected or derived one."""
    return root(part["base_crs"]) if "base_crs" in part else part


def datum_member(part: Definition) -> Definition:
    """The member of PROJJSON that holds a CRS's datum or ensemble, to build another CRS with."""
    return {key: value for key, value in root(part).items() if key in ("datum", "datum_ensemble")}


def stated_datum(part: Definition) -> Definition:
    """The datum or ensemble as the CRS gives it."""
    return next(iter(datum_member(part).values()), {})


def geographic_on(part: Definition, name: str = "unknown") -> Definition:
    """Latitude and longitude in degrees, on a CRS's datum."""
    return {
        "type": "GeographicCRS",
        "name": name,
        **datum_member(part),
        "coordinate_system": _DEGREES,
    }


def letters(name: str) -> str:
    """What is left of a name in every spelling; empty for one that says that there is none."""
    # CH1903+ is not CH1903.
    kept = "".join(c for c in name.lower().removeprefix("d_") if c.isalnum() or c == "+")
    is_blank = kept.startswith(("unknown", "unnamed", "notspecified"))
    return "" if is_blank else kept.removesuffix("ensemble")


def is_named(part: Definition) -> bool:
    """Whether a CRS says which datum it is on."""
    return bool(letters(stated_datum(part).get("name", "")))


def known_datum(part: Definition) -> Definition:
    """The register's entry for a CRS's datum, under any of its names; else the datum as stated."""
    datum = stated_datum(part)
    if not is_named(part):
        return datum
    if root(part).get("type") == "VerticalCRS":
        # PROJ leaves the underscores in an ESRI name that it does not know.
        names = [datum["name"], *[root(part)["name"]] * ("_" in datum["name"])]
        return next(filter(None, map(_known_vertical, names)), datum)
    shape = {key: datum[key] for key in ("name", "ellipsoid", "prime_meridian") if key in datum}
    return ("ellipsoid" in datum and _known_geodetic(json.dumps(shape))) or datum


def same_name(first: Definition, second: Definition) -> bool:
    """Whether two CRSs name one datum."""
    return (is_named(first) and is_named(second)) and any(
        letters(datum(first)["name"]) == letters(datum(second)["name"])
        for datum in (stated_datum, known_datum)
    )


def ellipsoid_of(part: Definition) -> tuple[float, float]:
    """The major semi-axis in metres, and the inverse flattening, which is 0 for a sphere."""
    ellipsoid = stated_datum(part)["ellipsoid"]

    def metres(key: str) -> float:
        value = ellipsoid.get(key, ellipsoid.get("radius"))
        return float(value["value"] * unit_of(value) if isinstance(value, dict) else value)

    major = metres("semi_major_axis")
    if "inverse_flattening" in ellipsoid:
        return major, float(ellipsoid["inverse_flattening"])
    gap = major - metres("semi_minor_axis")
    return major, major / gap if gap else 0.0


def in_register(part: Definition, confidence: int = 0) -> Iterator[System]:
    """The registered CRSs that PROJ takes this one for, the likeliest first."""
    codes = (code for code, percent in _matches(json.dumps(part)) if percent >= confidence)
    return filter(None, map(read_system, codes))


@lru_cache(maxsize=256)
def _matches(crs: str) -> list[tuple[str, int]]:
    """PROJ leaves the order of equal matches open. EPSG's lowest code is the most general."""
    found = proj().identify(crs)
    return sorted(found, key=lambda m: (-m[1], not m[0].startswith("EPSG:"), len(m[0]), m[0]))


@lru_cache(maxsize=256)
def _known_geodetic(text: str) -> Definition | None:
    datum = {"type": "GeodeticReferenceFrame", **json.loads(text)}
    # A short name, such as NAD83, stands for several datums but for one CRS.
    found = [
        stated_datum(system.plan)
        for name in (datum["name"], "unknown")
        for system in in_register(geographic_on({"datum": datum}, name), _EQUIVALENT)
    ]
    namesakes = [each for each in found if letters(each["name"]) == letters(datum["name"])]
    return next(iter(namesakes or found), None)


@lru_cache(maxsize=256)
def _known_vertical(name: str) -> Definition | None:
    """Many programs give a vertical datum the name of its CRS: EPSG's short one, or ESRI's."""
    bare = {
        "type": "VerticalCRS",
        "name": name,
        "datum": {"type": "VerticalReferenceFrame", "name": name},
        "coordinate_system": axes_in("metre", "vertical", ("Height", "H", "up")),
    }
    for system in in_register(bare):  # which also has those with this as a part of their name
        own = system.plan["name"]
        names = [own, own.partition(" height")[0], own.partition(" depth")[0]]
        names += proj().spell(system.wkt, "esri").split('"')[1:2]
        if letters(name) in map(letters, names):
            return stated_datum(system.plan)
    return None

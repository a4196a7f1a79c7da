"""The registered CRSs of a place, and where each puts points that are known on the Earth."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ...solver import DatumFitError
from ...solver.arrays import Floats
from ..chain.text import inverted, join, number
from ..crs.datums import root
from ..crs.geodetic import (
    FROM_DEGREES,
    ellipsoid_terms,
    geodetic_steps,
    geographic_base,
    same_datum,
    semi_axes,
)
from ..crs.system import System, unit_of
from ..proj import Operation, Registered, proj
from ..proj.published import missing_grids, moved_by, published_ways

AUTHORITIES = ("EPSG", "IGNF", "ESRI")
RADIUS = 6_371_000.0  # metres, for a miss in degrees
# A zone is used beyond its area: by half its size, within these degrees.
_LEAST_BEYOND, _MOST_BEYOND = 0.2, 3.5
_UNSTATED, _WORST = 10.0, 25.0  # metres, of a datum shift's accuracy
# A datum on another ellipsoid than GNSS's was triangulated, and is far more distorted.
_GNSS_AXIS, _OLD_STRAIN, _NEW_STRAIN = 6_378_137, 100e-6, 5e-6
_DATUM_TERMS = ("+datum=", "+towgs84=", "+nadgrids=", "+geoidgrids=", "+type=", "+vunits=")


@dataclass(frozen=True)
class Candidate:
    """`pipeline` leads from degrees on its own `datum` to its stored X and Y.

    `unit` is the metres or radians in one of those.
    """

    entry: Registered
    datum: str
    pipeline: str
    unit: float

    def stored(self, places: Floats) -> Floats | None:
        """(n, 2) for these longitudes and latitudes; None unless it holds them all."""
        with suppress(DatumFitError):
            points = proj().run(self.pipeline, places)[:, :2]
            return points if np.isfinite(points).all() else None
        return None


class Shift(NamedTuple):
    """The known points on another datum, in degrees from Greenwich, and by which published way.

    With no `name` they are as they were: it `is_own` datum, or PROJ can run no way to it.
    `accuracy` is in metres, and `strain` the scale or rotation that it may leave at a site.
    `missing` are the grids of other ways, which are not installed.
    """

    places: Floats
    name: str = ""
    accuracy: float = 0.0
    strain: float = 0.0
    is_own: bool = False
    missing: tuple[str, ...] = ()


class Site:
    """Points that are known on the Earth: (n, 3) in degrees from Greenwich, on `system`'s datum."""

    def __init__(self, system: System, places: Floats, epoch: float | None) -> None:
        self.places, self._base, self._epoch = places, geographic_base(system), epoch
        east = math.degrees(np.angle(np.exp(1j * np.radians(places[:, 0])).mean()))
        self.middle = east, float(places[:, 1].mean())
        self._shifts: dict[str, list[Shift]] = {}

    def entries(self, authorities: Sequence[str], with_angles: bool) -> list[Registered]:
        """The CRSs that are used here or close by, the likeliest first."""
        found = (
            entry
            for authority in authorities
            for entry in _register(authority)
            if (entry.is_projected or with_angles) and self.is_in(entry, or_near=True)
        )
        return sorted(found, key=lambda e: (not self.is_in(e), e.is_deprecated, _size(e)))

    def is_in(self, entry: Registered, or_near: bool = False) -> bool:
        """Whether its middle is in a CRS's area of use."""
        (west, south, _, north), (width, height) = entry.bounds, _size(entry)
        across, along = (
            min(max(size / 2, _LEAST_BEYOND), _MOST_BEYOND) * or_near for size in (width, height)
        )
        is_level = south - along <= self.middle[1] <= north + along
        return is_level and (self.middle[0] - west + across) % 360 <= width + 2 * across

    def shifts(self, candidate: Candidate) -> list[Shift]:
        """One for each published way to its datum, since old data may have come by any of them."""
        if candidate.datum not in self._shifts:
            self._shifts[candidate.datum] = self._onto(_base(candidate.entry.code))
        return self._shifts[candidate.datum]

    def _onto(self, base: System) -> list[Shift]:
        if same_datum(self._base, base):
            return [Shift(self.places, is_own=True)]
        ways = _ways(self._base, base, round(self.middle[0], 2), round(self.middle[1], 2))
        missing = tuple(dict.fromkeys(name for way in ways for name in missing_grids(way)))
        start = proj().run(join(_from_degrees(self._base)), self.places)
        is_old = any(abs(semi_axes(each)[0] - _GNSS_AXIS) > 5 for each in (self._base, base))
        found, strain = [], _OLD_STRAIN if is_old else _NEW_STRAIN
        for way in ways:
            moved = moved_by(way, start, self._epoch)
            if moved is not None and np.isfinite(moved).all():
                places = proj().run(join(inverted(_from_degrees(base))), moved)
                accuracy = min(way.accuracy, _WORST) if way.accuracy >= 0 else _UNSTATED
                found.append(Shift(places, way.name, accuracy, strain, missing=missing))
        return found or [Shift(self.places, missing=missing)]


def level_plan(places: Floats) -> Floats:
    """Metres east and north of the first of these places, in a projection that keeps shapes."""
    step = f"+proj=sterea +lon_0={number(places[0, 0])} +lat_0={number(places[0, 1])} +ellps=GRS80"
    return proj().run(join([FROM_DEGREES, step]), places)[:, :2]


@cache
def _register(authority: str) -> list[Registered]:
    """Without the atlas projections, planets and frame realisations that claim the whole world."""
    return [
        entry
        for entry in proj().registered(authority)
        if _size(entry)[0] < 360
        or (authority == "EPSG" and entry.is_projected)
        or entry.code == "EPSG:4326"
    ]


def _size(entry: Registered) -> tuple[float, float]:
    """The width and the height of its area, in degrees."""
    west, south, east, north = entry.bounds
    return east - west + 360 * (east < west), north - south


@cache
def candidate_of(entry: Registered) -> Candidate | None:
    """None where PROJ cannot project into it. Its PROJ string is the quickest way to ask."""
    system = System(entry.code, entry.name)
    with suppress(DatumFitError):
        if not entry.is_projected:
            steps = _from_degrees(system.horizontal)
        elif terms := proj().spell(json.dumps(system.plan), "proj").split():
            own = [term for term in terms if not term.startswith(_DATUM_TERMS)]
            if any(term.startswith("+datum=") for term in terms):
                own.append(ellipsoid_terms(system))
            steps = [FROM_DEGREES, " ".join(own)]
        else:
            return None
        return Candidate(entry, root(system.plan)["name"], join(steps), unit_of(system.axes[0]))
    return None


@lru_cache(maxsize=256)
def _base(code: str) -> System:
    return geographic_base(System(code))


def _from_degrees(base: System) -> list[str]:
    """The steps from degrees east of Greenwich to a geographic CRS's own angles."""
    return [FROM_DEGREES, *inverted(geodetic_steps(geographic_base(base)))]


@lru_cache(maxsize=256)
def _ways(source: System, target: System, east: float, north: float) -> list[Operation]:
    return published_ways(source, target, np.array([[east, north]]))

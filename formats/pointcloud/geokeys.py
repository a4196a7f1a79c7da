"""A CRS as GeoTIFF keys, which LAS uses before version 1.4."""

from __future__ import annotations

import math
import struct
from contextlib import suppress

from ...core.crs.restated import in_unit
from ...core.crs.side import Side
from ...core.crs.system import (
    PLANE_AXES,
    CrsKind,
    System,
    built,
    epsg_term,
    read_system,
    system_from,
)
from ...core.proj import Definition, proj
from ...solver import DatumFitError

_MODEL, _GEODETIC, _PROJECTED, _PROJECTION, _METHOD = 1024, 2048, 3072, 3074, 3075
_ANGLE_UNIT, _XY_UNIT, _XY_SIZE, _VERTICAL, _Z_UNIT = 2054, 3076, 3077, 4096, 4099
_DOUBLES = 34736
_USER_DEFINED = 32767
_MODELS = {CrsKind.PROJECTED: 1, CrsKind.GEOGRAPHIC: 2, CrsKind.GEOCENTRIC: 3}
_UNITS = {9001: 1.0, 9002: 0.3048, 9003: 1200 / 3937}

# EPSG's parameters, each with its name, its unit and the keys that writers put it in.
_LATITUDES, _LONGITUDES = (3081, 3085, 3089), (3080, 3084, 3088)
_EASTINGS, _NORTHINGS = (3082, 3086, 3090), (3083, 3087, 3091)
_NATURAL = {  # in English
    8801: ("Latitude of natural origin", "degree", _LATITUDES),
    8802: ("Longitude of natural origin", "degree", _LONGITUDES),
    8805: ("Scale factor at natural origin", "unity", (3092, 3093)),
    8806: ("False easting", "metre", _EASTINGS),
    8807: ("False northing", "metre", _NORTHINGS),
}
_CONIC = {  # in English
    8821: ("Latitude of false origin", "degree", _LATITUDES),
    8822: ("Longitude of false origin", "degree", _LONGITUDES),
    8823: ("Latitude of 1st standard parallel", "degree", (3078,)),
    8824: ("Latitude of 2nd standard parallel", "degree", (3079,)),
    8826: ("Easting at false origin", "metre", _EASTINGS),
    8827: ("Northing at false origin", "metre", _NORTHINGS),
}
_UNSCALED = {code: term for code, term in _NATURAL.items() if code != 8805}
_METHODS = {
    1: ("Transverse Mercator", 9807, _NATURAL),
    8: ("Lambert Conic Conformal (2SP)", 9802, _CONIC),
    9: ("Lambert Conic Conformal (1SP)", 9801, _NATURAL),
    10: ("Lambert Azimuthal Equal Area", 9820, _UNSCALED),
    11: ("Albers Equal Area", 9822, _CONIC),
    16: ("Oblique Stereographic", 9809, _NATURAL),
    18: ("Cassini-Soldner", 9806, _UNSCALED),
    22: ("American Polyconic", 9818, _UNSCALED),
}


class GeoKeys:
    """A key directory, with the record of numbers that it points into."""

    def __init__(self, directory: bytes, doubles: bytes) -> None:
        entries = list(struct.iter_unpack("<4H", directory[8 : len(directory) // 8 * 8]))
        numbers = struct.unpack_from(f"<{len(doubles) // 8}d", doubles)
        self._codes = {key: value for key, place, _, value in entries if not place and value}
        self._numbers = {
            key: numbers[index]
            for key, place, _, index in entries
            if place == _DOUBLES and index < len(numbers) and math.isfinite(numbers[index])
        }

    @property
    def xy_unit(self) -> float | None:
        """The metres in a unit of X and Y. It holds against the unit of the CRS's code."""
        if self._codes.get(_MODEL, 1) != 1:
            return None
        size = self._numbers.get(_XY_SIZE, 0)
        return _UNITS.get(self._codes.get(_XY_UNIT, 0), size if size > 0 else None)

    @property
    def z_unit(self) -> float | None:
        """The metres in a unit of Z. Its own key holds against the vertical CRS's code."""
        return _UNITS.get(self._codes.get(_Z_UNIT, 0))

    @property
    def vertical(self) -> System | None:
        """The vertical CRS. Some writers put a datum's or an ellipsoid's code in its place."""
        system = self._coded(_VERTICAL)
        return system if system and system.vertical is system.definition else None

    @property
    def plan(self) -> System | None:
        """The horizontal CRS; None where the keys do not say enough."""
        is_projected = bool({_PROJECTED, _PROJECTION, _METHOD, _XY_UNIT} & set(self._codes))
        model = self._codes.get(_MODEL, 1 if is_projected else 2)
        if model == _USER_DEFINED:  # so the other keys hold only a part of it
            return self._coded(_PROJECTED)
        if model != 1:
            return self._coded(_GEODETIC)
        system = self._coded(_PROJECTED) or self._user_defined()
        if system is None or system.kind is not CrsKind.PROJECTED:
            return None
        return in_unit(system, self.xy_unit or system.xy_unit)

    def _coded(self, key: int) -> System | None:
        code = self._codes.get(key, _USER_DEFINED)
        return read_system(f"EPSG:{code}") if code < _USER_DEFINED else None

    def _user_defined(self) -> System | None:
        base, conversion = self._coded(_GEODETIC), self._conversion()
        if base and conversion:
            with suppress(DatumFitError):
                name = f"{base.definition['name']} / {conversion['name']}"
                parts = {"base_crs": base.definition, "conversion": conversion}
                return built("ProjectedCRS", name, **parts, coordinate_system=PLANE_AXES)
        return None

    def _conversion(self) -> Definition | None:
        code = self._codes.get(_PROJECTION, _USER_DEFINED)
        if code < _USER_DEFINED:  # PROJ gives a conversion only as part of some CRS
            urn = f"urn:ogc:def:crs,crs:EPSG::4326,cs:EPSG::4400,coordinateOperation:EPSG::{code}"
            return (proj().definition(urn) or {}).get("conversion")
        method = _METHODS.get(self._codes.get(_METHOD, 0))
        if method is None or self._codes.get(_ANGLE_UNIT, 9102) not in (9102, 9122):
            return None
        name, code, wanted = method
        terms = []
        for number, (label, unit, keys) in wanted.items():
            value = next((self._numbers[k] for k in keys if k in self._numbers), unit == "unity")
            factor = self.xy_unit or 1.0 if unit == "metre" else 1.0
            terms.append(epsg_term(label, number, value=value * factor, unit=unit))
        return {"name": name, "method": epsg_term(name, code), "parameters": terms}


def key_directory(side: Side) -> bytes | None:
    """The keys for a side's CRS and Z unit; None unless EPSG codes say it all."""
    system = side.system
    if side.kind not in _MODELS or system.definition["type"] == "BoundCRS":
        return None
    is_projected = side.kind is CrsKind.PROJECTED
    keys = {_MODEL: _MODELS[side.kind], _PROJECTED if is_projected else _GEODETIC: system.code}
    if system.vertical:
        keys[_PROJECTED if is_projected else _GEODETIC] = system.horizontal.code
        keys[_VERTICAL] = system_from(system.vertical).code
    if system.vertical or side.units.z_unit != system.z_unit:
        keys[_Z_UNIT] = _unit_code(abs(side.units.z_unit))
    if not all(code and code < _USER_DEFINED for code in keys.values()):
        return None
    entries = [(1, 1, 0, len(keys)), *((key, 0, 1, code) for key, code in sorted(keys.items()))]
    return b"".join(struct.pack("<4H", *entry) for entry in entries)


def _unit_code(unit: float) -> int:
    return next((c for c, size in _UNITS.items() if math.isclose(size, unit, rel_tol=1e-9)), 0)

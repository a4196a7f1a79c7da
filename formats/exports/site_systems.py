"""The CRSs that can stand for a site grid, each fitted to places that are known both ways."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...core.crs.side import Frame, Side
from ...core.crs.system import PLANE_AXES, System, built, epsg_term, unidentified, unit_of
from ...core.proj import Definition, proj
from ...solver import DatumFitError
from ...solver.arrays import Floats
from ...solver.messages import say
from .datums import datum_beneath, meridian_of
from .trial import Trial, own_order
from .units import linear_unit, plane_axes

_TRANSVERSE = epsg_term("Transverse Mercator", 9807)
_ORTHOGRAPHIC = epsg_term("Orthographic", 9840)


@dataclass(frozen=True, eq=False)
class Site:
    """`level` leads from the site grid to the Earth, on places about the site's middle."""

    name: str
    level: Trial

    @property
    def grid(self) -> Side:
        """The site's side."""
        return self.level.parameters.source

    @property
    def earth(self) -> Side:
        """The other."""
        return self.level.parameters.target

    @property
    def plan(self) -> Floats:
        """The places on the site grid."""
        return self.level.source[:, :2]

    def systems(self) -> Iterator[System]:
        """The plainest first."""
        own, theirs = self.earth.system.plan, self.grid.system.plan
        is_geocentric = self.earth.frame is Frame.GEOCENTRIC
        if own["type"] == "ProjectedCRS":
            yield self._derived(own["base_crs"], _in_metres(own["conversion"]))
            if not is_geocentric:
                return
        datum = datum_beneath(self.earth.system)
        origin = self.level.target[[len(self.plan) // 2]]
        if self.earth.frame is Frame.LOCAL_PROJECTION and not self.earth.projection:
            origin = self.earth.chain.undo(np.zeros((1, 3)))  # that of the fit's own projection
        longitude, latitude, _ = np.degrees(self.earth.geodetic(origin)[0]).tolist()
        meridian = meridian_of(self.earth.system)
        longitude, latitude = round(_wrapped(longitude - meridian), 6), round(latitude, 6)
        yield self._oblique(datum, latitude, longitude)
        if theirs.get("type") == "ProjectedCRS":
            shift = meridian_of(self.grid.system) - meridian
            yield self._derived(datum, _turned(_in_metres(theirs["conversion"]), shift))
        yield self._derived(datum, _about(_TRANSVERSE, latitude, longitude))
        if is_geocentric and not self.grid.conversion:
            # Such a fit sees the Earth from afar, along the site's Z.
            x, y, z = self.level.parameters.transform.linear[:, 2]
            above = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
            above = np.round([above[0], _wrapped(above[1] - meridian)], 8)
            with suppress(DatumFitError):  # Z is not up
                yield self._derived(datum, _about(_ORTHOGRAPHIC, *above.tolist()))

    def _in(self, system: System) -> Floats:
        earth, placed = self.earth.system.horizontal, self.level.target
        placed = placed[:, [1, 0, 2]] if self.earth.units.swap_xy else placed
        return proj().reproject(earth.wkt, system.wkt, own_order(earth, placed))

    def _oblique(self, datum: Definition, latitude: float, longitude: float) -> System:
        """An ordinary projected CRS, which can turn and scale the site, and keeps its unit."""
        unit = self.grid.plan_unit
        plain = _projected("Site base", datum, _oblique_mercator(latitude, longitude))
        affine = _affine(self._in(plain)[:, :2], self.plan)
        turn = complex(affine[0, 1] + affine[1, 2], affine[0, 2] - affine[1, 1]) / 2
        skew, scale = math.degrees(np.angle(turn)) % 360, max(abs(turn) * unit, 1e-9)
        own = linear_unit(unit)
        conversion = _oblique_mercator(latitude, longitude, skew, scale, affine[:, 0], own)
        return _projected(self.name, datum, conversion, own)

    def _derived(self, datum: Definition, conversion: Definition) -> System:
        """Older PROJ ignores a derived CRS's unit, so the site's own goes into the affine step."""
        base = _projected("Site base", datum, conversion)
        affine = _affine(self._in(base)[:, :2], self.plan)
        terms = [
            epsg_term(f"{letter}{i}", code + i, value=value, unit="unity" if i else "metre")
            for letter, code, row in zip("AB", (8623, 8639), affine.tolist())
            for i, value in enumerate(row)
        ]
        method = epsg_term("Affine parametric transformation", 9624)
        return built(
            "DerivedProjectedCRS",
            self.name,
            base_crs=base.definition,
            conversion={"name": "Site", "method": method, "parameters": terms},
            coordinate_system=PLANE_AXES,
        )


def _projected(
    name: str, datum: Definition, conversion: Definition, unit: object = "metre"
) -> System:
    axes = plane_axes(unit)
    return built(
        "ProjectedCRS", name, base_crs=datum, conversion=conversion, coordinate_system=axes
    )


def _affine(projected: Floats, plan: Floats) -> Floats:
    """2 × 3: the offset and the matrix from the base's coordinates to the site's."""
    if not np.isfinite(projected).all():
        raise DatumFitError(say("PROJ cannot project the site. Check the CRS of its GNSS side."))
    centre = projected.mean(axis=0)
    forward = np.linalg.lstsq(plan - plan.mean(axis=0), projected - centre, rcond=None)[0].T
    if not np.linalg.cond(forward) <= 2:
        raise DatumFitError(
            say(
                "The site is tilted by over 60°, or as far out of shape, which no CRS can "
                "express. Transform the layer instead."
            )
        )
    linear = np.linalg.inv(forward)
    # PROJ rounds such a term itself, which a large false easting would turn into centimetres.
    linear = np.where(np.abs(linear - linear.round(1)) < 1e-8, linear.round(1), linear)
    return np.column_stack([plan.mean(axis=0) - linear @ centre, linear])


def _in_metres(conversion: Definition) -> Definition:
    """WKT gives a base CRS no unit: newer PROJ takes its parameters', and older PROJ the metre."""
    parameters = [
        {**term, "value": term["value"] * unit_of(term), "unit": "metre"}
        if isinstance(term.get("unit"), dict) and term["unit"]["type"] == "LinearUnit"
        else term
        for term in conversion.get("parameters", ())
    ]
    return {**unidentified(conversion), "parameters": parameters}


def _turned(conversion: Definition, degrees: float) -> Definition:
    """The same projection, for a prime meridian that lies this much further west."""
    parameters = [
        {**term, "value": math.degrees(term["value"] * unit_of(term)) + degrees, "unit": "degree"}
        if degrees and "longitude" in term["name"].lower()
        else term
        for term in conversion["parameters"]
    ]
    return {**conversion, "parameters": parameters}


def _wrapped(longitude: float) -> float:
    return math.remainder(longitude, 360)


def _about(method: Definition, latitude: float, longitude: float) -> Definition:
    parameters = [  # in English
        epsg_term("Latitude of natural origin", 8801, value=latitude, unit="degree"),
        epsg_term("Longitude of natural origin", 8802, value=longitude, unit="degree"),
        epsg_term("Scale factor at natural origin", 8805, value=1, unit="unity"),
        epsg_term("False easting", 8806, value=0, unit="metre"),
        epsg_term("False northing", 8807, value=0, unit="metre"),
    ]
    if method is _ORTHOGRAPHIC:
        del parameters[2]
    return {"name": "Site projection", "method": method, "parameters": parameters}


def _oblique_mercator(
    latitude: float,
    longitude: float,
    skew: float = 0.0,
    scale: float = 1.0,
    centre: Floats | None = None,
    unit: object = "metre",
) -> Definition:
    """Along the meridian, where it is a transverse Mercator to 0.1 mm over 10 km."""
    east, north = (0.0, 0.0) if centre is None else centre.tolist()
    parameters = [  # in English
        epsg_term("Latitude of projection centre", 8811, value=latitude, unit="degree"),
        epsg_term("Longitude of projection centre", 8812, value=longitude, unit="degree"),
        epsg_term("Azimuth of initial line", 8813, value=0, unit="degree"),
        epsg_term("Angle from Rectified to Skew Grid", 8814, value=skew, unit="degree"),
        epsg_term("Scale factor on initial line", 8815, value=scale, unit="unity"),
        epsg_term("Easting at projection centre", 8816, value=east, unit=unit),
        epsg_term("Northing at projection centre", 8817, value=north, unit=unit),
    ]
    method = epsg_term("Hotine Oblique Mercator (variant B)", 9815)
    return {"name": "Site projection", "method": method, "parameters": parameters}

"""What PROJ makes of a CRS and of its spellings, with nothing of DatumFit's in between."""

import json
from contextlib import suppress
from functools import cache

import numpy as np
from osgeo import gdal, osr

_FORMATS = {"wkt1": "WKT1_GDAL", "esri": "WKT1_ESRI", "wkt2": "WKT2_2019"}


def reference(text):
    made = osr.SpatialReference()
    made.SetFromUserInput(text)
    made.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return made


def _parts(part):
    inner = [part["source_crs"]] if "source_crs" in part else part.get("components", ())
    return [found for each in inner for found in _parts(each)] or [part]


class Judge:
    """A place is a longitude from Greenwich and a latitude in degrees, and a height in metres."""

    def __init__(self, text):
        parts = _parts(json.loads(reference(text).ExportToPROJJSON()))
        self.plan = plan = reference(json.dumps(parts[0]))
        self.is_angular, self.has_vertical = bool(plan.IsGeographic()), len(parts) > 1
        self.xy_unit = 1.0 if self.is_angular else plan.GetLinearUnits()
        self.z_unit = self.xy_unit  # negative for a depth
        for axis in [a for part in parts for a in part["coordinate_system"]["axis"]][2:]:
            size = 1.0 if axis["unit"] == "metre" else axis["unit"]["conversion_factor"]
            self.z_unit = -size if axis["direction"] == "down" else size
        shape = f"+a={plan.GetSemiMajor()!r} +b={plan.GetSemiMinor()!r}"
        self._degrees = reference(f"+proj=longlat {shape}")
        self._xyz = reference(f"+proj=geocent {shape}")
        self._ways = {}

    def _run(self, source, target, points):
        key = id(source), id(target)
        if key not in self._ways:
            self._ways[key] = osr.CoordinateTransformation(source, target)
        return np.array(self._ways[key].TransformPoints(points.tolist()))

    def stored(self, places):
        plan = self._run(self._degrees, self.plan, places)[:, :2]
        return np.column_stack([plan, places[:, 2] / self.z_unit])

    def places(self, stored):
        plan = self._run(self.plan, self._degrees, stored)[:, :2]
        return np.column_stack([plan, stored[:, 2] * self.z_unit])

    def geocentric(self, places):
        return self._run(self._degrees, self._xyz, places)

    def from_geocentric(self, points):
        return self._run(self._xyz, self._degrees, points)

    @property
    def metres(self):
        """In a unit of X, of Y and of Z, at most."""
        plan = 6.4e6 * self.plan.GetAngularUnits() if self.is_angular else self.xy_unit
        return np.array([plan, plan, abs(self.z_unit)])

    def agrees(self, text, places):
        """Whether PROJ gives these places the same numbers in that CRS."""
        with suppress(RuntimeError, TypeError):
            gaps = (judge(text).stored(places) - self.stored(places)) * self.metres
            return bool(np.abs(gaps).max() < 2e-4)
        return False


judge = cache(Judge)


def spellings(crs, places):
    """The CRS in each spelling that can express it: one that PROJ reads back as the same."""
    if not crs:
        return {"code": ""}
    found, whole = {"code": crs}, reference(crs)
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    for name in (*_FORMATS, "proj"):
        with suppress(RuntimeError):
            is_wkt = name in _FORMATS
            found[name] = (
                whole.ExportToWkt([f"FORMAT={_FORMATS[name]}"]) if is_wkt else whole.ExportToProj4()
            )
    # A PROJ string names a geoid's file in place of the surface.
    found = {n: t for n, t in found.items() if t and "grids=" not in t}
    found = {n: t for n, t in found.items() if judge(crs).agrees(t, places)}
    gdal.PopErrorHandler()
    return found

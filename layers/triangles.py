"""Delaunay triangles from GEOS."""

from __future__ import annotations

import numpy as np
from osgeo import ogr

from ..solver.arrays import Floats, Indices
from ..solver.messages import say
from .gdal_calls import failures

# Well-known binary of one triangle: a header of 13 bytes, and four corners with Z.
_TRIANGLE = np.dtype([("header", "V13"), ("ring", "<f8", (4, 3))])


def geos_delaunay(places: Floats) -> Indices:
    """Each place's row travels through GEOS as its Z."""
    line = ogr.Geometry(ogr.wkbLineString25D)
    for row, (x, y) in enumerate(places.tolist()):
        line.AddPoint(x, y, row)
    with failures(say("GEOS cannot make the triangles"), say("Choose collocation.")):
        data = line.DelaunayTriangulation().ExportToIsoWkb(ogr.wkbNDR)
    return np.frombuffer(data[9:], _TRIANGLE)["ring"][:, :3, 2].astype(np.intp)

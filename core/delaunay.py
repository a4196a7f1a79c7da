"""The one way to a Delaunay triangulation: GEOS's inside QGIS, and scipy's elsewhere."""

from __future__ import annotations

import numpy as np

from ..solver import DatumFitError
from ..solver.arrays import Floats, Indices
from ..solver.estimation.context import Delaunay
from ..solver.messages import say


def _with_scipy(places: Floats) -> Indices:
    try:
        from scipy import spatial
    except ImportError:
        raise DatumFitError(
            say(
                "Outside QGIS, making triangles needs the Python package scipy. Run: python -m "
                "pip install scipy, or choose collocation."
            )
        ) from None
    try:
        return spatial.Delaunay(places).simplices.astype(np.intp)
    except RuntimeError:  # they are on a line
        return np.empty((0, 3), np.intp)


_in_use: list[Delaunay] = [_with_scipy]


def use_delaunay(function: Delaunay) -> None:
    """Make all further triangles with this function."""
    _in_use[0] = function


def delaunay(places: Floats) -> Indices:
    """The (m, 3) corners of the triangles between (n, 2) distinct places."""
    return _in_use[0](places)

"""The residual layer: one point a pair, at the target's position."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsVectorLayer

from ...core.crs.geodetic import from_geocentric, geographic_base
from ...core.crs.side import Side
from ...core.fitting.residuals import TYPES, residual_table
from ...core.fitting.solution import Solution
from ...formats.report.terms import terms_of
from ...solver.arrays import Floats
from ..crs.systems import Crs, crs_of, from_wkt
from ..points import PointFeatures, point_features
from .style import style_residuals


def map_positions(side: Side, points: Floats) -> tuple[Floats, Crs]:
    """Where stored points draw, and in which CRS. A map cannot draw geocentric ones as they are."""
    points, crs = points[:, [1, 0, 2]] if side.units.swap_xy else points, crs_of(side)
    if side.holds_xyz:
        points = from_geocentric(side.system).apply(points * side.units.xy_unit)
        crs = from_wkt(geographic_base(side.system).wkt)
    return points, crs


def residual_features(solution: Solution) -> PointFeatures:
    """The residuals as features. The layer has Z if every target point does."""
    points, crs = map_positions(solution.parameters.target, solution.control.target)
    if np.isnan(points).any():
        points = points * (1, 1, np.nan)
    return point_features(points, crs, residual_table(solution), TYPES)


def residual_layer(solution: Solution, name: str) -> QgsVectorLayer:
    """The residuals as a styled temporary layer."""
    layer = residual_features(solution).layer(name)
    style_residuals(layer, terms_of(solution))
    return layer

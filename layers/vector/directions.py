"""Turning directions with the data, by what the transformation does at each place."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...core.crs.side import Side
from ...core.crs.system import CrsKind
from ...core.route import Route
from ...solver.arrays import Floats
from ...solver.messages import say

ANGLE_SENSES = {say("Clockwise from north"): False, say("Anticlockwise from east"): True}
ANGLE_UNITS = {say("degrees"): 1.0, say("gon"): 0.9, say("radians"): math.degrees(1)}  # in degrees
_ABOUT_A_METRE = 1e-5  # degrees
_DECIMALS = 6  # of a degree; over a step of a metre, the rest is rounding


class Angle(NamedTuple):
    """How a field gives a direction: `zero + degrees * value`, clockwise from the map's top."""

    degrees: float = 1.0
    zero: float = 0.0

    @classmethod
    def of(cls, unit: str, anticlockwise: bool) -> Angle:
        """Clockwise from north as a bearing is, or anticlockwise from east as in CAD."""
        return cls(-ANGLE_UNITS[unit], 90.0) if anticlockwise else cls(ANGLE_UNITS[unit])

    def turned(self, values: Floats, route: Route, places: Floats) -> Floats:
        """The values after the move, within a circle. NaN for such as -9999, which is no angle."""
        circle = 360 / abs(self.degrees)
        values = np.where(np.abs(values) <= 2 * circle, values, np.nan)
        new = values + turns(route, places, self.zero + self.degrees * values) / self.degrees
        lowest = np.where(values < 0, -circle / 2, 0)
        return np.where(new == values, values, (new - lowest) % circle + lowest)


def turns(route: Route, places: Floats, bearings: Floats) -> Floats:
    """The degrees by which these bearings grow at (n, 3) stored places. NaN where none is known.

    A short line along each bearing is moved, which also serves a shear and a mirror.
    """
    source, target = route.parameters.source, route.parameters.target
    found = np.full(len(places), np.nan)
    known = np.isfinite(places).all(axis=1) & np.isfinite(bearings)
    if source.holds_xyz or target.holds_xyz or not known.any():
        return found
    places, angles = places[known], np.radians(bearings[known])
    size = _ABOUT_A_METRE if source.kind is CrsKind.GEOGRAPHIC else 1 / source.plan_unit
    with np.errstate(invalid="ignore", divide="ignore"):
        east = np.sin(angles) / _aspect(source, places)
        steps = size * np.column_stack([east, np.cos(angles), np.zeros(len(angles))])
        behind, ahead = (route.parameters.chain.apply(places + way * steps) for way in (-1, 1))
        east, north, _ = (ahead - behind).T
        if target.kind is CrsKind.GEOGRAPHIC:
            east = east - 360 * np.round(east / 360)
            east *= _aspect(target, ahead - np.column_stack([east, north, 0 * east]) / 2)
        turn = np.degrees(np.arctan2(east, north) - angles)
        found[known] = np.round((turn + 180) % 360 - 180, _DECIMALS)
    return found


def _aspect(side: Side, places: Floats) -> Floats:
    """The length of a unit of X over that of a unit of Y, which is 1 except in degrees."""
    if side.kind is not CrsKind.GEOGRAPHIC:
        return np.ones(len(places))
    east, north = (
        np.linalg.norm(side.chain.apply(places + step) - side.chain.apply(places - step), axis=1)
        for step in 10 * _ABOUT_A_METRE * np.eye(3)[:2]
    )
    return np.asarray(east / north)

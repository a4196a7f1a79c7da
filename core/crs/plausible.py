"""Telling coordinates that cannot be in their CRS."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ...solver import DatumFitError
from ...solver.arrays import Flags, Floats
from ...solver.messages import say
from .side import Side
from .system import CrsKind

# Geocentric control lies between the deepest mine and the highest navigation satellite.
_RADII = (0.9, 8.0)


def refuse_impossible(
    side: Side,
    points: Floats,
    name: Callable[[int], str] = lambda row: say("A point"),
    round_trip: bool = False,
) -> None:
    """Raise for the first stored point that cannot be in the side's CRS. `name` takes its row."""
    bad = _impossible(side, points, round_trip)
    if bad.any():
        row = int(bad.argmax())
        raise _outside_crs(side, name(row), points[row])


def _impossible(side: Side, points: Floats, round_trip: bool) -> Flags:
    """Which of the stored points cannot be in the side's CRS.

    `round_trip` also sends projected points to the ellipsoid and back, since some projections
    answer for any numbers at all.
    """
    bad = ~(np.isfinite(points[:, 0]) & np.isfinite(points[:, 1]))
    if side.kind is CrsKind.GEOGRAPHIC:
        quarter = side.half_turn / 2
        longitude, latitude = points[:, 1::-1].T if side.units.swap_xy else points[:, :2].T
        bad |= (np.abs(latitude) > quarter) | (np.abs(longitude) > 4 * quarter)
    elif side.holds_xyz and side.ellipsoid:
        radius = np.linalg.norm(side.units.apply(points), axis=1) / side.ellipsoid[0]
        bad |= ~((radius >= _RADII[0]) & (radius <= _RADII[1]))
    elif side.conversion and round_trip:
        flat = np.column_stack([points[:, :2], np.zeros(len(points))])
        back = side.chain.undo(side.chain.apply(flat))
        bad |= ~(np.abs(back - flat).max(axis=1) < 0.1)
    return np.asarray(bad)


def _outside_crs(side: Side, subject: str, point: Floats) -> DatumFitError:
    """The error for a stored point that cannot be in the side's CRS."""
    shown = ", ".join(f"{value:.10g}" for value in point.tolist() if not math.isnan(value))
    reason = say("its projection does not reach there")
    if side.kind is CrsKind.GEOGRAPHIC:
        unit = say("grads") if side.half_turn == 200 else say("degrees")
        swapped = abs(point[0]) <= 90 and abs(point[1]) <= 360
        reason = (
            say("that CRS holds {0} of longitude and latitude, and these look swapped", unit)
            if swapped
            else say(
                "that CRS holds {0} of longitude and latitude, and these look like metres or feet",
                unit,
            )
        )
    elif side.holds_xyz:
        reason = say("that CRS is Earth-centred, and this is nowhere near the Earth's surface")
    return DatumFitError(
        say(
            "{0} at ({1}) cannot be in {2}: {3}. Give the layer its true CRS, or correct the "
            "coordinates.",
            subject,
            shown,
            side.system.name or say("its CRS"),
            reason,
        )
    )

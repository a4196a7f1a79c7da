"""Checking what a fit is given."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Flags, Floats
from .errors import DatumFitError, name_some

_LARGEST = 1e15  # beyond this a float64 cannot hold a coordinate to the metre


def checked(
    source: ArrayLike, target: ArrayLike, weights: ArrayLike | None, ids: Sequence[str] | None
) -> tuple[Floats, Floats, Floats]:
    """The source, target and weights as float64 arrays that a similarity can be fitted to."""
    start, end = _array(source, "source"), _array(target, "target")
    for points, side in ((start, "source"), (end, "target")):
        if points.size and (points.ndim != 2 or points.shape[1] != 3):
            raise DatumFitError(
                f"The {side} has shape {points.shape}. Pass an (n, 3) array: a row of X, Y and Z "
                "for each point."
            )
    count = len(start)
    if len(end) != count:
        raise DatumFitError(
            f"The source has {count} points and the target has {len(end)}. Pass the same points "
            "on both sides, in the same order."
        )
    weight = np.ones(count) if weights is None else _array(weights, "weights")
    if weight.shape != (count,):
        raise DatumFitError(
            f"The weights have shape {weight.shape} for {count} points. Pass one weight a point."
        )
    if ids is not None and len(ids) != count:
        raise DatumFitError(f"There are {len(ids)} ids for {count} points. Pass one id a point.")
    if count < 3:
        raise DatumFitError(
            f"Too few points: a similarity needs at least 3, and there are {count}. Add control."
        )

    def refuse(rows: Flags, problem: str, remedy: str) -> None:
        if rows.any():
            found = np.flatnonzero(rows)
            names = [f"row {r + 1}" if ids is None else f"point {ids[r]}" for r in found]
            raise DatumFitError(f"{problem} at {name_some(names)}. {remedy}")

    for points, side in ((start, "source"), (end, "target")):
        remedy = "Correct the coordinates or remove the point."
        refuse(~np.isfinite(points).all(axis=1), f"The {side} is NaN or infinite", remedy)
        refuse((np.abs(points) > _LARGEST).any(axis=1), f"The {side} is beyond 1e15", remedy)
    remedy = "Give a positive weight, or 0 to leave a point out."
    refuse(~np.isfinite(weight), "The weight is NaN or infinite", remedy)
    refuse(weight < 0, "The weight is negative", remedy)
    used = np.count_nonzero(weight)
    if used < 3:
        cause = "All weights are zero" if not used else f"Too few points: {used} have a weight"
        raise DatumFitError(f"{cause}. Give at least 3 points a weight above zero.")
    return start, end, weight


def _array(values: ArrayLike, what: str) -> Floats:
    try:
        return np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError) as error:
        raise DatumFitError(f"The {what} must be an array of numbers: {error}.") from None

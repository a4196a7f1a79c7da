"""The noise in plan and in height, estimated apart. docs/statistics.md gives the reasons."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats
from ..estimation.adjustment import Adjustment
from ..estimation.context import rounding_of
from ..estimation.rotation import frame_about
from .distributions import f_tail

PLAN, HEIGHT = slice(0, 2), slice(2, 3)
GROUPS = (PLAN, HEIGHT)
_SUMS = np.array([[1.0, 0], [1, 0], [0, 1]])
_EARTH = (6.34e6, 6.39e6)  # metres from its centre


def by_group(values: Floats | Flags) -> Floats:
    """The last axis's east, north and up, summed to plan and height."""
    return values @ _SUMS


def levelled(fit: Adjustment) -> Adjustment:
    """The same fit, with the target's third axis along the vertical where that is not its Z."""
    problem, after = fit.problem, fit.start.after
    if problem.target_axes is not None or not problem.trusted.all():
        return fit
    radius = float(np.linalg.norm(after.centroid))
    if problem.source_axes is not None:
        up = fit.rotation @ problem.source_axes[fit.rows, 2].mean(axis=0)
    elif _EARTH[0] < radius < _EARTH[1] and abs(after.axes[:, 2] @ after.centroid) > 0.98 * radius:
        up = after.centroid  # a patch of the Earth's surface, with no CRS to say so
    else:
        return fit
    if abs(up[2]) > 0.999 * np.linalg.norm(up) or not up.any():
        return fit
    axes = np.broadcast_to(frame_about(up / np.linalg.norm(up)).T, (len(fit.rows), 3, 3))
    return replace(fit, problem=replace(problem, target_axes=axes))


@dataclass(frozen=True, eq=False)
class Noise:
    """Each figure is a pair: for the plan, and for the height."""

    fit: Adjustment

    @cached_property
    def squares(self) -> Floats:
        """The weighted sums of squared residuals."""
        fit = self.fit
        counted = fit.whitened**2
        return by_group(fit.rows @ counted * fit.problem.trusted.any(axis=0))

    @cached_property
    def freedom(self) -> Floats:
        """The shares of the degrees of freedom."""
        fit = self.fit
        observations = np.count_nonzero(fit.problem.trusted & fit.rows[:, None], axis=0)
        return by_group(observations - np.einsum("ij,kji->k", fit.normal.cofactors, fit.normals))

    @cached_property
    def variances(self) -> Floats:
        """Of unit weight: apart where the data show that they differ, and else the common one."""
        (plan, height), (spare, lift) = self.squares, np.round(self.freedom).astype(int).tolist()
        if min(spare, lift) >= 2 and plan > 0:
            chance = f_tail(height / lift / (plan / spare), lift, spare)
            # Heights are often the worse, and a few of them that agree may do so by luck.
            if not 0.05 < chance < 0.999:
                return self.squares / self.freedom
        return np.full(2, self.fit.squares / max(self.fit.freedom, 1))

    @property
    def covariance(self) -> Floats:
        """Of the solution along `Adjustment.basis`, under this noise."""
        cofactors = self.fit.normal.cofactors
        return cofactors @ np.tensordot(_SUMS @ self.variances, self.fit.normals, 1) @ cofactors


def negligible(fit: Adjustment) -> Floats:
    """The misses in plan and in height, in metres, that say nothing about a point.

    They are within the input's rounding, or under a millimetre on a site of 100 m or more.
    """
    problem, start = fit.problem, fit.start
    before, after = problem.survey.rounding or map(rounding_of, (problem.source, problem.target))
    steps = np.multiply(before, fit.transform.scale) + after
    least = min(1e-3, 2e-5 * start.after.extents[0])
    if problem.has_sigmas:  # work that claims better than that is held to its claim
        least = min(least, 3 / math.sqrt(np.median(problem.plain_weights[fit.rows])))
    least = max(least, 1000 * start.rounding, 1e-6)
    return np.maximum(0.6 * steps * (math.sqrt(2), 1), least)

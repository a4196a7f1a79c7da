"""Finding blunders in uncorrelated noise, also several that hide one another."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats
from ..errors import DatumFitError
from ..estimation.adjustment import Adjustment, adjust
from ..estimation.least_median import least_median_misses
from ..precision.distributions import f_critical, f_tail
from ..precision.variance_components import Noise, by_group

# The chances that anything in clean data is flagged: in plan, and in height.
FALSE_ALARMS = (0.005, 0.015)
_WORST_RATIO = 4.0  # of the noise in height to that in plan, where too few heights tell it


@dataclass(frozen=True, eq=False)
class PointTest:
    """Tests each point against the others, in plan and in height apart.

    `count` is the number of points that share the chance of a false alarm. `negligible` are the
    misses, in metres, that never fail.
    """

    count: int
    negligible: Floats

    def without_outliers(self, whole: Adjustment) -> Adjustment:
        """The fit without the points that fail; `whole` itself if none does."""
        try:
            found = self._search(whole)
        except DatumFitError:  # the likeliest half cannot carry the model alone
            found = whole
        return self._snoop(found)

    def take_back(self, whole: Adjustment, rows: Flags) -> Adjustment:
        """The fit from `rows` and all the other points of `whole` that pass against them."""
        while not np.array_equal(rows, whole.rows):
            part = adjust(whole.problem, rows)
            if part.freedom < 1:
                break
            out = np.flatnonzero(whole.rows & ~rows)
            passed = out[self.excess(part.part(out), Noise(part)).max(axis=1) <= 1]
            if not len(passed):
                return part
            rows = rows.copy()
            rows[passed] = True
        return whole

    def excess(self, points: Adjustment, noise: Noise) -> Floats:
        """(n, 2): each point's test figure over its limit, for a fit or a part of it."""
        sizes, misses = by_group(points.problem.trusted), points.released
        spread, needed = points.release
        (a, b), c = spread[:, 0, :2].T, spread[:, 1, 1]
        east, north, up = misses.T
        with np.errstate(invalid="ignore", divide="ignore"):
            plan = (c * east**2 - 2 * b * east * north + a * north**2) / (a * c - b**2) / 2
            figures = np.column_stack([plan, up**2 / spread[:, 2, 2]])
        squares = np.broadcast_to(noise.squares, sizes.shape)
        if points.rows.any():
            squares = squares + _gained(points) * points.rows[:, None]
        limits = np.empty(sizes.shape)
        for used in np.unique(points.rows):
            rows = points.rows == used
            limits[rows] = self.limits(squares[rows], noise.freedom - used * np.array([2, 1]))
        moved = np.einsum("nij,nj->ni", points.jacobian(points.start.b), points.pulls)
        metres = np.sqrt(by_group(points.problem.local(points.residuals + moved) ** 2))
        counts = (metres > self.negligible) & (sizes > 0) & (by_group(needed) == 0)
        return np.where(counts, np.nan_to_num(figures / np.maximum(limits, 1e-300)), 0.0)

    def limits(self, squares: Floats, freedom: Floats) -> Floats:
        """(n, 2): the largest figures that pass, beside others with these squares."""
        variances = np.maximum(squares, 0) / np.maximum(freedom, 0.5)
        spare, lift = np.floor(freedom + 0.3).astype(int).tolist()
        limits = np.full(squares.shape, np.inf)
        for group, (size, own) in enumerate(((2, spare), (1, lift))):
            if own >= 1:
                limits[:, group] = variances[:, group] * self._critical(group, size, own)
        if min(spare, lift) >= 1:
            # Few heights allow almost anything. Where they agree as the plan does, it bounds them.
            worst = _WORST_RATIO**2 * variances[:, 0]
            bound = np.where(variances[:, 1] <= worst, worst * self._critical(1, 1, spare), np.inf)
            limits[:, 1] = np.minimum(limits[:, 1], bound)
        return limits

    def _critical(self, group: int, size: int, freedom: int) -> float:
        return f_critical(FALSE_ALARMS[group] / self.count, size, freedom)

    def _search(self, whole: Adjustment) -> Adjustment:
        """Start from the half that a least median of squares favours, and take back what fits."""
        problem = whole.problem
        placed = np.flatnonzero(whole.rows & problem.trusted[:, 0])
        half = max(len(placed) // 2 + 1, problem.model.fewest_points + (not problem.can_roll))
        if len(placed) <= half:
            return whole
        rows = whole.rows.copy()
        misses = least_median_misses(whole, placed, half / len(placed))
        rows[placed[np.argsort(misses)[half:]]] = False
        part = self.take_back(whole, rows)
        if part is whole:
            return whole
        # The best half is better than chance, so what it rejects must also be wrong as a group.
        out = np.flatnonzero(whole.rows & ~part.rows)
        failed = self.excess(part.part(out), Noise(part)) > 1
        rows = whole.rows.copy()
        for group, failing in enumerate(failed.T):
            if failing.any() and self._jointly_wrong(part, out[failing].tolist(), group):
                rows[out[failing]] = False
        return part if np.array_equal(rows, part.rows) else self.take_back(whole, rows)

    def _jointly_wrong(self, part: Adjustment, out: list[int], group: int) -> bool:
        """Whether these points add more to the squares than the worst such group would by luck."""
        rows = part.rows.copy()
        rows[out] = True
        less, more = Noise(part), Noise(adjust(part.problem, rows))
        size, freedom = len(out) * (2 - group), np.maximum(np.round(less.freedom), 1)
        added = (more.squares - less.squares)[group] / size
        variances = np.maximum(less.squares / freedom, 1e-300)
        chance = f_tail(min(added / variances[group], 1e100), size, int(freedom[group]))
        worst = _WORST_RATIO**2 * variances[0]
        if group and variances[1] <= worst:
            chance = min(chance, f_tail(min(added / worst, 1e100), size, int(freedom[0])))
        count, left = int(rows.sum()), len(out)
        groups = math.lgamma(count + 1) - math.lgamma(left + 1) - math.lgamma(count - left + 1)
        allowed = math.log(2 * FALSE_ALARMS[group] / (left * (left + 1)))
        return chance == 0 or math.log(chance) + groups < allowed

    def _snoop(self, fit: Adjustment) -> Adjustment:
        """Leave out the worst point for as long as it fails the test."""
        for _ in range(min(int(fit.rows.sum()) // 4 + 1, 20)):
            excess = self.excess(fit, Noise(fit)).max(axis=1) * fit.rows
            if excess.max() <= 1:
                break
            kept = fit.rows.copy()
            kept[excess.argmax()] = False
            try:
                fit = adjust(fit.problem, kept)
            except DatumFitError:
                break
        return fit


def _gained(fit: Adjustment) -> Floats:
    """(n, 2): how each group's squares change when a point is left out."""
    design, whitened, pulls = fit.design[fit.rows], fit.whitened[fit.rows], fit.pulls
    slopes = np.einsum("nij,ni->ji", design, whitened)
    bends = np.column_stack([np.sum(pulls @ normal * pulls, axis=1) for normal in fit.normals])
    return by_group(2 * pulls @ slopes + bends - fit.released**2)

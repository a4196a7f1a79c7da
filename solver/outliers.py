"""Finding blunders, also several that hide one another."""

from __future__ import annotations

import math

import numpy as np

from .adjustment import Adjustment, adjust
from .arrays import Flags, Floats, Indices
from .choices import Method
from .distributions import f_critical, f_tail
from .errors import DatumFitError
from .rotation import best_rotation

FALSE_ALARM = 0.01  # the chance that the point test flags anything in clean data
_SAMPLES = 60
_MOST_JUDGES = 500


def without_outliers(whole: Adjustment) -> Adjustment:
    """The fit without the points that fail the test; `whole` itself if none does."""
    try:
        found = _search(whole)
    except DatumFitError:  # the likeliest half cannot carry the model alone
        found = whole
    return _snoop(found if found is not whole and _jointly_significant(whole, found) else whole)


def variance(fit: Adjustment, squares: Floats | float, freedom: int) -> Floats:
    """The variance of unit weight, kept above what rounding alone would leave."""
    weight = np.median(np.sum(fit.whiteners[fit.rows] ** 2, axis=(1, 2)))
    floor = max(100 * fit.start.rounding, 1e-9 * fit.start.extents[0], 1e-7)
    return np.maximum(squares / freedom, weight * floor**2)


def _search(whole: Adjustment) -> Adjustment:
    """Start from the half that a least median of squares favours, and take back all that fits."""
    problem = whole.problem
    placed = np.flatnonzero(whole.rows & problem.trusted[:, 0])
    fewest = problem.model.fewest_points
    half = max(len(placed) // 2 + 1, fewest + (not problem.model.tilts))
    if len(placed) <= half:
        return whole
    misses = _least_median_misses(whole, placed, half / len(placed))
    rows = whole.rows.copy()
    rows[placed[np.argsort(misses)[half:]]] = False
    while True:
        part = adjust(problem, rows)
        out = whole.rows & ~rows
        if part.freedom < 1:
            return whole
        predicted = np.linalg.solve(np.eye(3) + part.leverage(out), part.whitened[out][:, :, None])
        gains = np.einsum("ni,ni->n", part.whitened[out], predicted[:, :, 0])
        sizes = problem.trusted[out].sum(axis=1)
        limits = np.array([_limit(whole, size, part.freedom) for size in (1, 2, 3)])[sizes - 1]
        fits = gains / sizes <= limits * variance(part, part.squares, part.freedom)
        if not fits.any():
            return part
        if fits.all():
            return whole
        rows = rows.copy()
        rows[np.flatnonzero(out)[fits]] = True


def _least_median_misses(whole: Adjustment, placed: Indices, share: float) -> Floats:
    """The squared misses of the points at `placed`, under the best of many minimal fits."""
    problem, start = whole.problem, whole.start
    generator = np.random.default_rng(0)
    judges = (
        placed if len(placed) <= _MOST_JUDGES else generator.choice(placed, _MOST_JUDGES, False)
    )

    def misses(rows: Indices, linear: Floats, shift: Floats) -> Floats:
        """(fits, points), under each of several fits."""
        residuals = start.a[rows].T - linear @ start.b[rows].T - shift[:, :, None]
        whitened = np.einsum("nij,kjn->kin", whole.whiteners[rows], residuals)
        return np.einsum("kin,kin->kn", whitened, whitened)

    rank = min(math.ceil(share * len(judges)), len(judges) - 1)
    candidates = [(whole.transform.linear, whole.shift)]
    size = problem.model.fewest_points
    samples = np.array([generator.choice(judges, size, replace=False) for _ in range(_SAMPLES)])
    b_means, a_means = start.b[samples].mean(axis=1), start.a[samples].mean(axis=1)
    b = start.b[samples] - b_means[:, None]
    products = (start.a[samples] - a_means[:, None]).transpose(0, 2, 1) @ b
    # The SVD finds the orthonormal method's rotation too, and for all the samples in one call.
    method = Method.PROCRUSTES if problem.method is Method.ORTHONORMAL else problem.method
    tilts = problem.model.tilts
    rotations = best_rotation(products, method) if tilts else map(problem.closed_rotation, products)
    for d, rotation, squares, b_mean, a_mean in zip(
        products, rotations, np.sum(b**2, axis=1), b_means, a_means
    ):
        if d.any() or size == 1:
            linear = problem.linear(rotation, problem.closed_scale(d, rotation, squares))
            candidates.append((linear, a_mean - linear @ b_mean))
    linears, shifts = map(np.array, zip(*candidates))
    best = [np.sort(misses(judges, linears, shifts))[:, :rank].sum(axis=1).argmin()]
    return misses(placed, linears[best], shifts[best])[0]


def _jointly_significant(whole: Adjustment, part: Adjustment) -> bool:
    """Whether leaving the group out gains more than the best of all such groups would by chance."""
    count, left = int(whole.rows.sum()), int(whole.rows.sum() - part.rows.sum())
    size = max(whole.freedom - part.freedom, 1)
    ratio = (
        (whole.squares - part.squares) / size / float(variance(part, part.squares, part.freedom))
    )
    groups = math.lgamma(count + 1) - math.lgamma(left + 1) - math.lgamma(count - left + 1)
    chance = f_tail(ratio, size, part.freedom)
    return chance == 0 or math.log(chance * left * (left + 1)) + groups < math.log(2 * FALSE_ALARM)


def _snoop(fit: Adjustment) -> Adjustment:
    """Leave out the worst point for as long as it fails the test."""
    sizes = fit.problem.trusted.sum(axis=1)
    for _ in range(min(int(fit.rows.sum()) // 4 + 1, 20)):
        gains = np.nan_to_num(np.einsum("ni,ni->n", fit.whitened, fit.released)) * fit.rows
        excess = np.zeros(len(gains))
        for size in (1, 2, 3):
            rows, freedom = sizes == size, fit.freedom - size
            if freedom >= 1 and rows.any():
                rest = variance(fit, fit.squares - gains[rows], freedom)
                excess[rows] = gains[rows] / size / rest / _limit(fit, size, freedom)
        if excess.max() <= 1:
            break
        kept: Flags = fit.rows.copy()
        kept[excess.argmax()] = False
        try:
            fit = adjust(fit.problem, kept)
        except DatumFitError:
            break
    return fit


def _limit(fit: Adjustment, size: int, freedom: int) -> float:
    return f_critical(FALSE_ALARM / int(fit.problem.control.sum()), size, freedom)

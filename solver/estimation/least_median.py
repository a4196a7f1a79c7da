"""A start that up to half of the points cannot spoil: the best of many minimal fits."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Floats, Indices
from ..choices import Method
from .adjustment import Adjustment
from .problem import Problem
from .rotation import best_rotation

_SAMPLES = 60
_MOST_JUDGES = 500


def least_median_misses(whole: Adjustment, placed: Indices, share: float) -> Floats:
    """The squared misses of the points at `placed`, under the fit that suits this share best."""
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

    size = problem.model.fewest_points
    count = _SAMPLES * (1 + 2 * (size > 3))  # four good points are drawn less often than three
    samples = judges[np.argsort(generator.random((count, len(judges))), axis=1)[:, :size]]
    b_means, a_means = start.b[samples].mean(axis=1), start.a[samples].mean(axis=1)
    minimal = _matrices(
        problem, start.b[samples] - b_means[:, None], start.a[samples] - a_means[:, None]
    )
    linears = np.vstack([whole.transform.linear[None], minimal])
    shifts = np.vstack([whole.shift, a_means - np.einsum("kij,kj->ki", minimal, b_means)])
    rank = min(math.ceil(share * len(judges)), len(judges) - 1)
    best = [np.sort(misses(judges, linears, shifts))[:, :rank].sum(axis=1).argmin()]
    return misses(placed, linears[best], shifts[best])[0]


def _matrices(problem: Problem, b: Floats, a: Floats) -> Floats:
    """The model's matrix for each sample of centred points."""
    if problem.model.is_affine:
        return (np.linalg.pinv(b, 1e-9) @ a).transpose(0, 2, 1)
    products = a.transpose(0, 2, 1) @ b
    # The SVD finds the orthonormal method's rotation too, and for all the samples in one call.
    method = Method.PROCRUSTES if problem.method is Method.ORTHONORMAL else problem.method
    tilts = problem.model.tilts
    rotations = best_rotation(products, method) if tilts else map(problem.closed_rotation, products)
    return np.array(
        [
            problem.linear(rotation, problem.closed_scale(d, rotation, squares))
            for d, rotation, squares in zip(products, rotations, np.sum(b**2, axis=1))
        ]
    )

"""The covariance function of a field and its noise, by restricted maximum likelihood."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Indices
from .plan import distances
from .samples import Samples

SMOOTHNESSES = (0.5, 1.5, 2.5)
_RATIOS = np.append(np.geomspace(1e-7, 10, 33), 1e7)  # of noise to signal; the last is no signal
_BLOCK, _MOST_BLOCKS = 100, 8


@dataclass(frozen=True)
class Kernel:
    """Matérn's correlation, of smoothness ½, 1½ or 2½. `length` is in metres."""

    smoothness: float
    length: float

    def between(self, first: Floats, second: Floats) -> Floats:
        """(m, n), between two sets of places."""
        return self.at(distances(first, second))

    def at(self, apart: Floats) -> Floats:
        """At these distances."""
        reach = apart * (-1 / self.length)
        correlation = np.exp(reach)
        if self.smoothness > 2:
            factor = reach * (1 / 3)  # 1 - reach + reach² / 3, with one new array
            factor -= 1
            factor *= reach
            factor += 1
            correlation *= factor
        elif self.smoothness > 1:
            correlation *= np.subtract(1, reach, out=reach)
        return correlation


@dataclass(frozen=True)
class Covariance:
    """`signal` is the variance of one component of the field, and `ratio` the noise's over it.

    `evidence` is twice the logarithm of how much likelier this is than noise alone.
    """

    kernel: Kernel
    signal: float
    ratio: float
    evidence: float


def estimate_covariance(samples: Samples) -> Covariance:
    """The likeliest for each smoothness, and of those the one that cross-validates best.

    Real networks are no Gaussian fields, and cross-validation is the safer judge of the shape.
    """
    blocks = [_Block(samples.take(rows)) for rows in _blocks(samples.places)]
    freedom = sum(block.freedom for block in blocks)
    size = float(np.hypot(*np.ptp(samples.places, axis=0)))
    shortest = max(min(block.spacing for block in blocks) / 2, size * 1e-6)
    tried: dict[Kernel, Covariance] = {}

    def likeliest(kernel: Kernel) -> Covariance:
        if kernel not in tried:
            squares, logarithms = np.sum([block.terms(kernel) for block in blocks], axis=0)
            costs = freedom * np.log(np.maximum(squares, 1e-300)) + logarithms
            best = int(costs.argmin())
            signal, gain = squares[best] / freedom, costs[-1] - costs[best]
            tried[kernel] = Covariance(kernel, float(signal), float(_RATIOS[best]), float(gain))
        return tried[kernel]

    finalists = []
    for smoothness in SMOOTHNESSES:
        # At this length the correlation has fallen to a half across the control.
        longest = size / (0.2 + smoothness)
        ladder = np.geomspace(min(shortest, longest), longest, 17).tolist()
        kernels = [Kernel(smoothness, length) for length in ladder]
        at = max(range(0, 17, 4), key=lambda k: likeliest(kernels[k]).evidence)
        for step in (2, 1):
            near = (k for k in (at - step, at, at + step) if 0 <= k < 17)
            at = max(near, key=lambda k: likeliest(kernels[k]).evidence)
        finalists.append(likeliest(kernels[at]))
    neighbourhoods = blocks[1:] or blocks
    best = min(finalists, key=lambda found: sum(block.misses(found) for block in neighbourhoods))
    return replace(best, evidence=max(found.evidence for found in finalists))


class _Block:
    """A few samples whose likelihood is exact. The blocks count as independent."""

    def __init__(self, samples: Samples) -> None:
        self._apart = distances(samples.places, samples.places)
        self.spacing = float(np.median(np.partition(self._apart, 1, axis=1)[:, 1]))
        self._weights = 1 / np.sqrt(samples.looseness)
        count, width, _ = samples.design.shape
        design = (samples.design * self._weights[:, None, None]).reshape(count * width, -1)
        columns, strengths, _ = np.linalg.svd(design, full_matrices=False)
        # What the model can take up is left out of the likelihood, as it is out of the residuals.
        trend = columns[:, strengths > 0.02 * strengths[0]].reshape(count, width, -1)
        values = samples.values * self._weights[:, None]
        self._columns = np.concatenate([trend, values[:, :, None]], axis=2)
        self.freedom = count * width - trend.shape[2]

    def misses(self, covariance: Covariance) -> float:
        """The weighted sum of the squared misses of the samples, each left out."""
        correlation = covariance.kernel.at(self._apart) * np.outer(self._weights, self._weights)
        inverse = np.linalg.inv(correlation + covariance.ratio * np.eye(len(correlation)))
        return float(np.sum((inverse @ self._columns[:, :, -1] / np.diag(inverse)[:, None]) ** 2))

    def terms(self, kernel: Kernel) -> Floats:
        """(2, ratios): the weighted squares, and the logarithm of the determinants."""
        correlation = kernel.at(self._apart) * np.outer(self._weights, self._weights)
        strengths, vectors = np.linalg.eigh(correlation)
        turned = np.tensordot(vectors.T, self._columns, 1)
        variances = np.maximum(strengths, 0) + _RATIOS[:, None]
        products = np.tensordot(1 / variances, turned.transpose(0, 2, 1) @ turned, 1)
        normal, pull = products[:, :-1, :-1], products[:, :-1, -1:]
        taken = np.sum(pull * np.linalg.solve(normal, pull), axis=(1, 2))
        logarithms = turned.shape[1] * np.log(variances).sum(axis=1) + np.linalg.slogdet(normal)[1]
        return np.array([products[:, -1, -1] - taken, logarithms])


def _blocks(places: Floats) -> list[Indices]:
    """All of a few places. Of many, some neighbourhoods and one thin spread over the whole."""
    if len(places) <= 1.5 * _BLOCK:
        return [np.arange(len(places))]
    cells = [np.arange(len(places))]
    for _ in range(math.ceil(math.log2(len(places) / _BLOCK))):
        ordered = (c[np.argsort(places[c, np.ptp(places[c], axis=0).argmax()])] for c in cells)
        cells = [half for cell in ordered for half in np.array_split(cell, 2)]
    spread = np.concatenate(cells)[np.linspace(0, len(places) - 1, _BLOCK).astype(int)]
    return [spread, *cells[:: max(len(cells) // _MOST_BLOCKS, 1)]]

"""Least-squares collocation: the likeliest smooth field through noisy samples."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices, inverse_of
from .covariance import Covariance, Kernel
from .partition import Node, partition, shares
from .samples import Samples
from .tiles import by_tiles

_MOST_KEPT = 30_000_000  # entries of the neighbourhoods' inverse matrices
_WORTH_A_THREAD = 2000  # places
_IN_CACHE = 40_000  # entries of a matrix whose arithmetic stays in the processor's cache


class Patch(NamedTuple):
    """A neighbourhood's field is the kernel to each of its places, times their coefficients."""

    rows: Indices
    coefficients: Floats


@dataclass(frozen=True, eq=False)
class SmoothField:
    """All that is needed to evaluate a collocation. Far from `places` it fades to zero."""

    kernel: Kernel
    places: Floats
    cuts: Node
    patches: Sequence[Patch]

    def at(self, places: Floats) -> Floats:
        """(m, components) in metres."""
        count = min(len(places) // _WORTH_A_THREAD, os.cpu_count() or 1, 4)
        if count < 2:
            return by_tiles(self._summed, places)
        # Each thread takes a strip of the map, which needs only some of the neighbourhoods.
        along = max(places.T, key=np.ptp)
        ends = np.arange(1, count) * len(places) // count
        strips = np.split(np.argpartition(along, ends), ends)
        with ThreadPoolExecutor(count) as pool:  # numpy lets go of Python while it works
            parts = np.vstack(list(pool.map(lambda s: by_tiles(self._summed, places[s]), strips)))
        found = np.empty_like(parts)
        found[np.concatenate(strips)] = parts
        return found

    def _summed(self, places: Floats) -> Floats:
        found = np.zeros((len(places), self.patches[0].coefficients.shape[1]))
        for number, rows, share, correlation in _correlations(self, places):
            # For a product so small, the threads of `@` cost more than they give.
            coefficients = np.ascontiguousarray(self.patches[number].coefficients.T)
            found[rows] += share[:, None] * np.einsum("mn,cn->mc", correlation, coefficients)
        return found


class LeftOut(NamedTuple):
    """Each sample's miss without it, its variance, and how it moves with the solution."""

    misses: Floats
    variances: Floats
    design: Floats


class Collocation:
    """The field through some samples, and how well it is known."""

    def __init__(self, samples: Samples, covariance: Covariance) -> None:
        self.samples, self.covariance = samples, covariance
        self.cuts, self.members = partition(samples.places)
        self._inverses: dict[int, Floats] = {}

    def inverse(self, number: int) -> Floats:
        """Of a neighbourhood's covariance matrix, over the signal's variance."""
        if number not in self._inverses:
            rows = self.members[number]
            places = self.samples.places[rows]
            matrix = self.covariance.kernel.between(places, places)
            matrix[np.diag_indices(len(rows))] += (
                self.covariance.ratio * self.samples.looseness[rows]
            )
            if len(self._inverses) * matrix.size > _MOST_KEPT:
                self._inverses.popitem()
            self._inverses[number] = inverse_of(matrix)
        return self._inverses[number]

    @property
    def field(self) -> SmoothField:
        """The field alone."""
        return self._solved[0]

    @property
    def left_out(self) -> LeftOut:
        """Cross-validation, which has a closed form."""
        return self._solved[1]

    def unknown(self, places: Floats) -> Floats:
        """The share of the signal's variance that the samples leave at each place."""
        found = np.ones(len(places))
        for number, rows, share, correlation in _correlations(self.field, places):
            found[rows] -= share * np.sum(correlation @ self.inverse(number) * correlation, axis=1)
        return np.maximum(found, 0)

    @cached_property
    def _solved(self) -> tuple[SmoothField, LeftOut]:
        samples = self.samples
        columns = np.concatenate([samples.values[:, :, None], samples.design], axis=2)
        misses, variances = np.zeros(columns.shape), np.zeros(len(samples))
        patches = [Patch(rows, np.zeros(samples.values[rows].shape)) for rows in self.members]
        for number, rows, share in shares(self.cuts, samples.places):
            members, inverse = self.members[number], self.inverse(number)
            solved = np.tensordot(inverse, columns[members], 1)
            patches[number].coefficients[:] = solved[:, :, 0]
            own = np.searchsorted(members, rows)
            gain = share / np.diag(inverse)[own]
            misses[rows] += solved[own] * gain[:, None, None]
            variances[rows] += gain * self.covariance.signal
        field = SmoothField(self.covariance.kernel, samples.places, self.cuts, patches)
        return field, LeftOut(misses[:, :, 0], variances, misses[:, :, 1:])


def _correlations(
    field: SmoothField, places: Floats
) -> Iterator[tuple[int, Indices, Floats, Floats]]:
    """For runs of places: a neighbourhood, the rows, their shares, and their correlation to it."""
    for number, rows, share in shares(field.cuts, places):
        members = np.asfortranarray(field.places[field.patches[number].rows])  # for speed
        step = _IN_CACHE // len(members) + 1
        for run in (slice(first, first + step) for first in range(0, len(rows), step)):
            yield number, rows[run], share[run], field.kernel.between(places[rows[run]], members)

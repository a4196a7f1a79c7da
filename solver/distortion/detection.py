"""Telling distortion from noise, and blunders from distortion."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Flags, Floats, Indices
from ..precision.distributions import f_critical
from .collocation import Collocation
from .partition import partition, shares
from .plan import distances
from .samples import Samples

FEWEST = 10  # samples in which a pattern can be told
_NEIGHBOURS = 12
_ROUGHEST = 25  # a part's variance over the usual; beyond it, the neighbours are blunders too
_MOST_ASKED = 300  # samples whose neighbours stand for all


def neighbours(places: Floats, count: int, asked: Indices) -> Indices:
    """(m, count): the nearest others to the places that are `asked`, or very nearly so."""
    found = np.empty((len(asked), count), int)
    cuts, members = partition(places)
    for number, rows, _ in shares(cuts, places[asked]):
        apart, each = distances(places[asked[rows]], places[members[number]]), np.arange(len(rows))
        nearest = np.searchsorted(members[number], asked[rows])  # at first, each itself
        for rank in range(count):
            apart[each, nearest] = np.inf
            nearest = apart.argmin(axis=1)
            found[rows, rank] = members[number][nearest]
    return found


def likeness(samples: Samples) -> float:
    """How much alike neighbours are, in standard deviations of chance: Moran's test.

    Long residuals are cut short first, so that blunders neither make a pattern nor hide one.
    """
    values = samples.values / np.sqrt(samples.looseness)[:, None]
    lengths = np.linalg.norm(values, axis=1, keepdims=True)
    values = values / np.maximum(lengths, 2 * np.median(lengths) + 1e-300)
    count = len(samples)
    asked = np.arange(0, count, count // _MOST_ASKED + 1)
    ends = np.column_stack([np.repeat(asked, 3), neighbours(samples.places, 3, asked).ravel()])
    first, second = np.divmod(np.unique(np.sort(ends) @ (count, 1)), count)
    variance = np.mean(values**2)
    # Fitting makes neighbours unlike by itself, which is allowed for.
    columns, strengths, _ = np.linalg.svd(samples.design.reshape(values.size, -1), False)
    trend = columns[:, strengths > 0.02 * strengths[0]].reshape(*values.shape, -1)
    expected = -variance * np.sum(trend[first] * trend[second])
    spread = math.sqrt(len(first) * np.sum((values.T @ values / count) ** 2))
    return float(np.sum(values[first] * values[second]) - expected) / max(spread, 1e-300)


def gross(samples: Samples) -> Flags:
    """The samples that stand so far from their neighbours that they would spoil an estimate."""
    near = neighbours(samples.places, 5, np.arange(len(samples)))
    gaps = np.linalg.norm(samples.values - np.median(samples.values[near], axis=1), axis=1)
    usual = np.maximum(np.median(gaps), np.median(gaps[near], axis=1))
    return gaps > 8 * usual


def blunders(collocation: Collocation, chance: float, negligible: float) -> Flags:
    """The samples that their neighbours cannot account for, with this chance of a false alarm.

    Real networks are rougher in some parts than in others, so each is held against the misses
    of its own neighbours too.
    """
    samples, signal = collocation.samples, collocation.covariance.signal
    size = samples.values.shape[1]
    limit = f_critical(chance / len(samples), size, min((len(samples) - 4) * size, _NEIGHBOURS * 2))
    median_of_chance = (0.455, 0.693)[size - 1]  # of χ² over its degrees of freedom
    found = np.zeros(len(samples), bool)
    for number, rows, share in shares(collocation.cuts, samples.places):
        members, inverse = collocation.members[number], collocation.inverse(number)
        places, values = samples.places[members], samples.values[members]
        solved, untested = inverse @ values, np.ones(len(members), bool)
        for _ in range(len(members) // 3):
            figures = _figures(solved, np.diag(inverse)) * untested
            worst = int(figures.argmax())
            if figures[worst] <= limit * signal:
                break
            untested[worst] = False
            column = inverse[worst] / inverse[worst, worst]
            without = solved - np.outer(column, solved[worst])
            others = _figures(without, np.diag(inverse) - column * inverse[worst])
            near = np.argsort(distances(places[[worst]], places)[0])[1 : _NEIGHBOURS + 1]
            rough = min(np.median(others[near]) / median_of_chance, _ROUGHEST * signal)
            miss = np.linalg.norm(solved[worst]) / inverse[worst, worst]
            if figures[worst] > limit * rough and miss > negligible:
                inverse, solved = inverse - np.outer(column, inverse[worst]), without
                found[members[worst]] |= members[worst] in rows[share >= 0.25]
    return found


def _figures(solved: Floats, diagonal: Floats) -> Floats:
    """Each sample's squared miss without it, over its variance; 0 for one that is left out."""
    return np.mean(solved**2, axis=1) / np.where(diagonal > 1e-6, diagonal, np.inf)

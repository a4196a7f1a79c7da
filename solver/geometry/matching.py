"""Pairing two sets of points by their shape alone. docs/method.md describes the search."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from ..arrays import Floats, Indices
from ..errors import DatumFitError, side_name
from ..messages import say

MOST_POINTS = 200
_FEWEST = 4  # three points fit too many others by chance
_SAMPLES = 900  # triangles of the smaller set
_NEAREST = 4  # the likeliest partners of each, by shape and again by size
_WINDOW = 3000
_REFINED = 60


@dataclass(frozen=True)
class Match:
    """Rows of the source and target that are one point. `rival` counts the pairs of another
    pairing that is about as good, and is 0 where there is none."""

    pairs: tuple[tuple[int, int], ...]
    rival: int


def match_points(source: Floats, target: Floats) -> Match:
    """Find the points that two (n, 3) sets share, at any rotation and scale."""
    for name, points in (("source", source), ("target", target)):
        if not _FEWEST <= len(points) <= MOST_POINTS:
            raise DatumFitError(
                say(
                    "Matching by geometry needs {0} to {1} points a side, and the {2} has {3}. "
                    "Select other points, or pick the pairs.",
                    _FEWEST,
                    MOST_POINTS,
                    side_name(name),
                    len(points),
                )
            )
    if len(source) > len(target):
        back = match_points(target, source)
        return Match(tuple(sorted((ours, theirs) for theirs, ours in back.pairs)), back.rival)
    judge = _Judge(source - source.mean(axis=0), target - target.mean(axis=0))
    tried = [judge.weigh(*guess) for guess in _guesses(judge.source, judge.target)]
    tried.sort(key=lambda found: -found[0])
    found = [judge.refine(*first) for first in tried[:_REFINED]]
    # Evidence is minus the log of how many pairings this good chance alone would give.
    found = sorted((f for f in found if f[0] > math.log(10)), key=lambda found: -found[0])
    if not found:
        raise DatumFitError(
            say(
                "The two sets share no pattern of {0} or more points that stands out from chance. "
                "Check their CRSs, Z and axis order, or pick the pairs.",
                _FEWEST,
            )
        )
    evidence, ours, theirs = found[0]
    best = judge.completed(ours, theirs)
    for other, ours, theirs in found[1:]:
        shared = len(set(best).intersection(zip(ours.tolist(), theirs.tolist())))
        if other > 0.6 * evidence and shared < 0.75 * len(ours):
            return Match(best, len(ours))
    return Match(best, 0)


class _Judge:
    """Weighs a pairing by how unlikely its near hits are among points this dense."""

    def __init__(self, source: Floats, target: Floats) -> None:
        self.source, self.target = source, target
        gaps = _distances(target, target)
        self._floor = max(1e-7 * gaps.max(), 1e-9)
        self._spacing = np.where(gaps > self._floor, gaps, gaps.max() + self._floor).min(axis=1)
        width = np.linalg.svd(target, compute_uv=False)[1] / math.sqrt(len(target))
        self._dimensions = 2 if width > 0.25 * np.median(self._spacing) else 1
        self._terms = np.vstack([-2 * target.T, np.sum(target**2, axis=1)])
        count, others = len(source), len(target)
        trials = math.log(math.comb(count, 3) * math.perm(others, 3))
        self._choices = np.array(
            [trials + math.log(math.comb(count - 3, extra)) for extra in range(1, count - 2)]
        )

    def weigh(self, ours: Indices, theirs: Indices) -> tuple[float, Indices, Indices]:
        """The evidence for the similarity through these pairs, and the pairs that it rests on."""
        ours, theirs, misses = self._neighbours(ours, theirs)
        if len(ours) < _FEWEST:
            return -math.inf, ours, theirs
        extra = np.arange(1, len(ours) - 2)
        chance = self._dimensions * np.log(np.minimum(2 * misses[3:], 1))
        # The three pairs that fix the similarity still test the shape of their triangle.
        evidence = -(self._choices[: len(extra)] + extra * chance + chance / self._dimensions)
        count = int(evidence.argmax()) + _FEWEST
        return float(evidence.max()), ours[:count], theirs[:count]

    def refine(
        self, evidence: float, ours: Indices, theirs: Indices
    ) -> tuple[float, Indices, Indices]:
        """Fit all of a guess's pairs, for as long as that improves it."""
        while len(ours) >= _FEWEST:
            better = self.weigh(ours, theirs)
            if better[0] <= evidence + 1e-6:
                break
            evidence, ours, theirs = better
        return evidence, ours, theirs

    def completed(self, ours: Indices, theirs: Indices) -> tuple[tuple[int, int], ...]:
        """The pairs, with those that miss by a few times as much: the fit will judge them."""
        near, partners, misses = self._neighbours(ours, theirs)
        metres = misses * self._spacing[partners]
        kept = np.isin(near, ours)
        kept |= (metres <= 4 * metres[kept].max()) & (misses < 0.2)
        return tuple(sorted(zip(near[kept].tolist(), partners[kept].tolist())))

    def _neighbours(self, ours: Indices, theirs: Indices) -> tuple[Indices, Indices, Floats]:
        """Points that are each other's nearest, and their misses in spacings, least first."""
        moved = _moved(self.source, self.source[ours], self.target[theirs])
        squares = moved @ self._terms[:3]
        squares += self._terms[3]
        nearest = squares.argmin(axis=1)
        misses = np.linalg.norm(moved - self.target[nearest], axis=1)
        misses = np.maximum(misses, self._floor) / self._spacing[nearest]
        order = misses.argsort()
        rows = order[np.sort(np.unique(nearest[order], return_index=True)[1])]
        return rows, nearest[rows], misses[rows]


def _moved(points: Floats, start: Floats, end: Floats) -> Floats:
    """`points` under the similarity that takes `start` to `end`."""
    before, after = start.sum(axis=0) / len(start), end.sum(axis=0) / len(end)
    centred = start - before
    u, values, vt = np.linalg.svd((end - after).T @ centred)
    if np.linalg.det(u @ vt) < 0:
        u[:, 2], values[2] = -u[:, 2], -values[2]
    scale = values.sum() / max(float(np.sum(centred**2)), 1e-300)
    return (points - before) @ (scale * u @ vt).T + after


def _distances(first: Floats, second: Floats) -> Floats:
    return np.linalg.norm(first[:, None] - second, axis=2)


def _triples(count: int) -> Indices:
    rows = np.arange(count)
    return np.argwhere((rows[:, None, None] < rows[:, None]) & (rows[:, None] < rows))


def _guesses(source: Floats, target: Floats) -> Iterator[tuple[Indices, Indices]]:
    """Triangles of the source, each with target triangles of nearly its shape or its size."""
    gaps, corners = _distances(target, target), _triples(len(target))
    sides = gaps[corners[:, [1, 0, 0]], corners[:, [2, 2, 1]]]  # each opposite its corner
    order = sides.argsort(axis=1)
    corners = np.take_along_axis(corners, order, axis=1)
    sides = np.take_along_axis(sides, order, axis=1)
    indexes = []
    for keys in (_shape(sides), sides):
        order = keys[:, 0].argsort()
        indexes.append((np.ascontiguousarray(keys[order].T), order))
    gaps = _distances(source, source)
    for sample in _samples(gaps):
        for ours in map(np.array, permutations(sample)):
            lengths = gaps[ours[[1, 0, 0]], ours[[2, 2, 1]]]
            # Sides of nearly one length may come in either order in the target.
            if not lengths[0] or (lengths[:2] > 1.005 * lengths[1:]).any():
                continue
            rows = set()
            for (columns, order), key in zip(indexes, (_shape(lengths), lengths)):
                first = max(int(np.searchsorted(columns[0], key[0])) - _WINDOW, 0)
                apart = np.sum((columns[:, first : first + 2 * _WINDOW] - key[:, None]) ** 2, 0)
                nearest = np.argpartition(apart, _NEAREST - 1)[:_NEAREST]
                rows.update(order[first + nearest].tolist())
            for row in sorted(rows):
                yield ours, corners[row]


def _shape(sides: Floats) -> Floats:
    return sides[..., :2] / np.maximum(sides[..., 2:], 1e-300)


def _samples(gaps: Floats) -> list[list[int]]:
    """Half are triangles of neighbours, for sets that overlap in one corner of the site."""
    count = len(gaps)
    if math.comb(count, 3) <= _SAMPLES:
        return _triples(count).tolist()
    generator = np.random.default_rng(0)
    near = gaps.argsort(axis=1)[:, :10]
    return [
        generator.permutation(near[index // 2 % count] if index % 2 else count)[:3].tolist()
        for index in range(_SAMPLES)
    ]

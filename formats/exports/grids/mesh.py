"""Triangles that are halved until a transformation is as good as linear in each."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ....core.delaunay import delaunay
from ....solver import DatumFitError
from ....solver.arrays import Flags, Floats, Indices
from .sampling import FLOOR, NARROW, SAFETY, End, Sampling

_MOST_VERTICES = 95_000  # which stay under the 10 MB that older PROJ reads
_CHEAP = 1500  # vertices, up to which a mesh is made finer than it must be
_ROUNDS = 40
_ANGLES = np.arange(16) * np.pi / 8
_DIRECTIONS = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])


@dataclass(frozen=True, eq=False)
class Net:
    """(n, 2) `places`, the (n, 3) points where they belong, and (m, 3) `corners`."""

    places: Floats
    moved: Floats
    corners: Indices

    def only(self, kept: Flags) -> Net:
        """Without the other triangles, and the vertices that they leave."""
        used, corners = np.unique(self.corners[kept], return_inverse=True)
        return Net(self.places[used], self.moved[used], corners.reshape(-1, 3))


def decimals(end: End) -> int:
    """As many as 0.1 mm needs."""
    return int(np.ceil(np.log10(end.metres(np.zeros((1, 3)))[0, :2].max() / 1.2e-4)))


def refined(sampling: Sampling) -> Net:
    """Over the sampling's box; where that needs too many vertices, around the control alone."""
    net = _seed(sampling)
    misses = _misses(sampling, net, net.corners)
    for _ in range(_ROUNDS):
        aim = SAFETY * (sampling.allowed if len(net.places) > _CHEAP else FLOOR)
        excess = (misses / aim).max(axis=1)
        # A triangle's miss goes with its area, and a mesh has two triangles to a vertex.
        if len(net.places) > _CHEAP and np.maximum(excess, 1).sum() > 2 * _MOST_VERTICES:
            near = _near_control(sampling, net)
            net, misses, excess = net.only(near), misses[near], excess[near]
        # The worst go first, so that what room there is serves the whole area alike.
        worst = np.argsort(-excess)[: np.count_nonzero(excess > 1)]
        room = (_MOST_VERTICES - len(net.places)) // 2
        if len(worst) > room / 4:
            worst = worst[excess[worst] > excess.max() / 2][:room]
        if not len(worst) or room < _MOST_VERTICES / 50:
            break
        finer, whole = _halved(sampling, net, worst)
        if len(finer.places) > _MOST_VERTICES:
            break
        fresh = _misses(sampling, finer, finer.corners[np.count_nonzero(whole) :])
        net, misses = finer, np.vstack([misses[whole], fresh])
    return net


def _seed(sampling: Sampling) -> Net:
    """A correction bends at the control, so that gives the first vertices where it can."""
    control, corrected = sampling.control[:, :2], sampling.parameters.link.text is None
    size = np.ptp(sampling.box, axis=0) * sampling.scale
    cells = 2 * np.sqrt(min(len(control), 4000)) if corrected else 4
    columns, rows = np.ceil(cells * size / np.sqrt(size.prod())).astype(int) + 1
    steps = np.mgrid[:rows, :columns][::-1].reshape(2, -1).T / (columns - 1, rows - 1)
    places = sampling.box[0] + steps * np.ptp(sampling.box, axis=0)
    places = places.round(decimals(sampling.start))
    first = np.arange(len(places)).reshape(rows, columns)[:-1, :-1].reshape(-1, 1)
    corners = (first + np.array([0, 1, columns + 1, 0, columns + 1, columns])).reshape(-1, 3)
    if corrected and len(control) < _MOST_VERTICES * 2 / 3:
        own = np.unique(control.round(decimals(sampling.start)), axis=0)
        own = np.vstack([own, places[np.isin(steps, (0, 1)).any(axis=1)]])
        with suppress(DatumFitError):  # the command may lack scipy
            places, corners = own, delaunay((own - sampling.box[0]) * sampling.scale)
    return Net(places, sampling.at(places), corners)


def _misses(sampling: Sampling, net: Net, corners: Indices) -> Floats:
    """(m, 2): the worst of each triangle, at the middle of its sides and at its centre."""
    edges, which = _edges(corners)
    found = [
        sampling.misses(net.moved[rows].mean(axis=1), sampling.at(net.places[rows].mean(axis=1)))
        for rows in (edges, corners)
    ]
    return np.maximum(found[0][which].max(axis=1), found[1])


def _edges(corners: Indices) -> tuple[Indices, Indices]:
    """Each edge's two ends, and (m, 3) the edge that starts at each corner."""
    ends = np.sort(np.stack([corners, np.roll(corners, -1, axis=1)], axis=2), axis=2)
    keys, which = np.unique(ends.astype(np.int64) @ (2**32, 1), return_inverse=True)
    return np.column_stack(np.divmod(keys, 2**32)), which.reshape(-1, 3)


def _halved(sampling: Sampling, net: Net, chosen: Indices) -> tuple[Net, Flags]:
    """Rivara's bisection of the longest side, which leaves no gaps and makes no slivers.

    The triangles that stay whole come first, and are flagged.
    """
    edges, which = _edges(net.corners)
    lengths = np.hypot(*(np.diff(net.places[edges], axis=1)[:, 0] * sampling.scale).T)
    order = (lengths[which].argmax(axis=1)[:, None] + np.arange(3)) % 3
    corners, which = (np.take_along_axis(table, order, 1) for table in (net.corners, which))
    cut = np.zeros(len(edges), bool)
    while len(chosen):
        cut[which[chosen, 0]] = True
        chosen = np.flatnonzero(cut[which].any(axis=1) & ~cut[which[:, 0]])
    whole = ~cut[which[:, 0]]
    middles = np.where(cut, len(net.places) + np.cumsum(cut) - 1, -1)
    (a, b, c), (ab, bc, ca) = corners[~whole].T, middles[which[~whole]].T
    parts = [corners[whole]]
    for start, end, middle in ((b, c, bc), (c, a, ca)):
        parts.append(np.column_stack([start, np.where(middle < 0, end, middle), ab]))
        parts.append(np.column_stack([middle, end, ab])[middle >= 0])
    added = net.places[edges[cut]].mean(axis=1).round(decimals(sampling.start))
    places, moved = np.vstack([net.places, added]), np.vstack([net.moved, sampling.at(added)])
    return Net(places, moved, np.vstack(parts)), whole


def _near_control(sampling: Sampling, net: Net) -> Flags:
    """The triangles that reach into a convex polygon, a little outside the control."""
    control, own = (p[:, :2] * sampling.scale @ _DIRECTIONS for p in (sampling.control, net.places))
    beyond = own > control.max(axis=0) + NARROW * sampling.margin
    return ~beyond[net.corners].all(axis=1).any(axis=1)

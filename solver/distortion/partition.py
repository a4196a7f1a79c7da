"""Cutting large control into neighbourhoods that blend into one another."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Union

import numpy as np

from ..arrays import Floats, Indices

_WHOLE = 1200  # places that are solved as one
_OWN, _EACH_WAY = 200, 24  # places in a neighbourhood, and more from each of eight directions


@dataclass(frozen=True, eq=False)
class Cut:
    """Along `axis`, the weight passes smoothly from `low` to `high` between `start` and `end`."""

    axis: int
    start: float
    end: float
    low: Node
    high: Node


Node = Union[Cut, int]  # or the number of a neighbourhood


def partition(places: Floats) -> tuple[Node, list[Indices]]:
    """The cuts, and the places that each neighbourhood is solved from."""
    everything = np.arange(len(places))
    if len(places) <= _WHOLE:
        return 0, [everything]
    members: list[Indices] = []

    def grow(own: Indices, near: Indices, box: Floats) -> Node:
        """`near` are the places that may belong to a neighbourhood within `box`."""
        axis = int(np.ptp(places[own], axis=0).argmax())
        own = own[np.argsort(places[own, axis], kind="stable")]
        middle, band = len(own) // 2, int(math.sqrt(len(own) * _OWN) / 10)
        start, end = places[own[[middle - band, middle + band]], axis].tolist()
        end = max(end, start + 0.01 * np.ptp(places[own, axis]) * math.sqrt(_OWN / len(own)))
        near = _around(places, near, box, _EACH_WAY * max(len(own) // _OWN, 1))
        if len(own) <= _OWN or not end > start:
            members.append(near)
            return len(members) - 1
        lower, upper = box.copy(), box.copy()
        lower[1, axis], upper[0, axis] = end, start
        low, high = grow(own[:middle], near, lower), grow(own[middle:], near, upper)
        return Cut(axis, start, end, low, high)

    return grow(everything, everything, np.array([places.min(axis=0), places.max(axis=0)])), members


def shares(node: Node, places: Floats) -> Iterator[tuple[int, Indices, Floats]]:
    """Each neighbourhood with the places that it has a share in. A place's shares sum to 1."""
    waiting = [(node, np.arange(len(places)), np.ones(len(places)))]
    while waiting:
        node, rows, share = waiting.pop()
        if not isinstance(node, Cut):
            yield node, rows, share
            continue
        past = np.clip((places[rows, node.axis] - node.start) / (node.end - node.start), 0, 1)
        past *= past * (3 - 2 * past)
        for child, part in ((node.low, 1 - past), (node.high, past)):
            if part.any():
                waiting.append((child, rows[part > 0], (share * part)[part > 0]))


def _around(places: Floats, rows: Indices, box: Floats, count: int) -> Indices:
    """Those in the box, and from each side and corner the nearest and a thin spread beyond."""
    beyond = places[rows] - np.clip(places[rows], *box)
    way, apart = np.sign(beyond) @ (1, 3), np.hypot(*beyond.T)
    kept = [rows[way == 0]]
    for each in (-4, -3, -2, -1, 1, 2, 3, 4):
        ordered = rows[way == each][np.argsort(apart[way == each], kind="stable")]
        near = count * 3 // 2 if abs(each) in (1, 3) else count // 2
        kept += [ordered[:near], ordered[near :: len(ordered) // 4 + 1]]
    return np.sort(np.concatenate(kept))

"""The area that the control covers."""

from __future__ import annotations

import numpy as np

from ..arrays import Flags, Floats


def convex_hull(points: Floats) -> Floats:
    """The corners of (n, 2) points' hull, anticlockwise (Andrew's monotone chain)."""
    ordered = sorted(set(map(tuple, points.tolist())))
    corners: list[tuple[float, ...]] = []
    for run in (ordered, ordered[::-1]):
        chain: list[tuple[float, ...]] = []
        for x, y in run:
            while len(chain) > 1:
                (ax, ay), (bx, by) = chain[-2:]
                if (bx - ax) * (y - ay) > (by - ay) * (x - ax):
                    break
                chain.pop()
            chain.append((x, y))
        corners += chain[:-1]
    return np.array(corners or ordered)


def outside_hull(corners: Floats, points: Floats, margin: float = 0.001) -> Flags:
    """Which (m, 2) points lie more than `margin` outside."""
    outside = (points < corners.min(axis=0) - margin) | (points > corners.max(axis=0) + margin)
    found = outside.any(axis=1)
    for corner, edge in zip(corners, np.roll(corners, -1, axis=0) - corners):
        found |= (points - corner) @ (edge[1], -edge[0]) > margin * np.hypot(*edge)
    return found

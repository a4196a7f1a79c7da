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


def outermost(points: Floats, directions: int) -> Floats:
    """Those of (n, 2 or more) points that reach furthest in so many directions of the plan."""
    if len(points) <= 4 * directions:
        return points
    plan = np.ascontiguousarray(points[:, :2].T, float)
    turns = np.arange(directions // 2) * 2 * np.pi / directions
    reaches = (np.einsum("i,in->n", (np.cos(turn), np.sin(turn)), plan) for turn in turns)
    return points[[row for reach in reaches for row in (reach.argmin(), reach.argmax())]]


def distance_outside(corners: Floats, points: Floats) -> Floats:
    """How far (m, 2) points are from the hull; 0 inside it."""
    edges, offsets = np.roll(corners, -1, axis=0) - corners, points[:, None] - corners
    along = np.sum(offsets * edges, axis=2) / np.maximum(np.sum(edges**2, axis=1), 1e-300)
    gaps = np.linalg.norm(offsets - np.clip(along, 0, 1)[:, :, None] * edges, axis=2)
    return gaps.min(axis=1) * outside_hull(corners, points)

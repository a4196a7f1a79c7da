"""Control with a known smooth distortion."""

import numpy as np


def warp(points):
    """A shift, and waves of a few decimetres over 10 km."""
    x, y = points[:, :2].T / 10_000
    waves = [
        0.3 * np.sin(5 * y + 2 * x),
        0.2 * np.cos(6 * x) * np.cos(3 * y),
        0.15 * np.sin(7 * x * y),
    ]
    return points + np.column_stack(waves) + (300, -200, 0)


def network(seed, count, noise=0.0):
    random = np.random.default_rng(seed)
    source = random.uniform(size=(count, 3)) * (10_000, 10_000, 300)
    return source, warp(source) + random.normal(0, noise, source.shape)

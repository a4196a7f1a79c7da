"""Fits of arrays, by the path that the dialog, Processing and the command share."""

import numpy as np

from datumfit.core.control.pairs import Control, FitOptions
from datumfit.core.crs.frames import SideChoice
from datumfit.core.crs.system import System, read_system
from datumfit.core.fitting.estimate import estimate
from support.geodesy import rotation

GNSS_NOISE = (0.008, 0.008, 0.02)


def solved(source, target, crs=("", ""), roles=None, uses=None, sigma=None, **options):
    """The ids are P0, P1 and so on."""
    source, target = (
        np.column_stack([points, np.full(len(points), np.nan)])[:, :3]
        for points in (source, target)
    )
    ids, weights = [f"P{row}" for row in range(len(source))], np.ones(len(source))
    sigmas = sigma and np.full(source.shape, sigma)
    control = Control(ids, source, target, weights, "a", "b", None, sigmas, roles, uses)
    sides = (SideChoice(read_system(text) if text else System()) for text in crs)
    return estimate(control, *sides, FitOptions(**options))


def site(seed, count, noise=GNSS_NOISE, scale=1.0):
    """A square kilometre with hills, turned by 30° and moved to a national grid."""
    random = np.random.default_rng(seed)
    source = random.uniform(size=(count, 3)) * (1000, 1000, 80)
    target = scale * source @ rotation(0, 0, 30).T + (500_000, 5_400_000, 200)
    return source, target + random.normal(size=source.shape) * noise

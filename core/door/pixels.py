"""Control that was read off a raster's pixels, although the raster is roughly georeferenced."""

from __future__ import annotations

import numpy as np

from ..crs.account import Account
from ..crs.restated import same_plan
from ..parameters import Parameters

_ROUGHLY = 2  # times, by which such georeferencing may be off in size


def pixel_rows(account: Account, fitted: Parameters) -> int:
    """The step of Y from one row to the next, 1 or -1, if the control is in pixels; else 0.

    It is where it lies within the raster's rows and columns, and the fit then puts the raster
    about where its own georeferencing does.
    """
    system, end = account.system, fitted.target.system
    if account.pixels is None or fitted.source.knows_unit or fitted.site is None:
        return 0
    if system is not None and system.wkt and not same_plan(system, end):
        return 0
    (width, height), site = account.pixels, fitted.site[:, :2]
    own = np.array([account.sample[:, :2].min(axis=0), account.sample[:, :2].max(axis=0)])
    step = 1 if site[:, 1].mean() > 0 else -1
    cells = site * (1, step)
    if (cells < 0).any() or (cells > (width, height)).any():
        return 0
    if ((site >= own[0]) & (site <= own[1])).all():  # so it is in the raster's own coordinates
        return 0
    corners = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0.0]]) * (width, step * height, 0)
    moved = fitted.chain.apply(corners)[:, :2]
    ours, theirs = (float(np.linalg.norm(np.ptp(each, axis=0))) for each in (moved, own))
    is_near = np.linalg.norm(moved.mean(axis=0) - own.mean(axis=0)) < theirs
    return step if is_near and 1 / _ROUGHLY < ours / theirs < _ROUGHLY else 0

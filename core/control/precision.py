"""Covariances, which control holds as standard deviations with their correlations."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...solver import DatumFitError, Model
from ...solver.arrays import Floats
from ...solver.choices import Choice
from ...solver.estimation.inputs import Inputs
from ...solver.messages import say
from ..crs.frames import crs_side
from ..crs.side import Frame, Side, local_axes
from ..crs.system import CrsKind

_ROWS, _COLUMNS = (0, 0, 1), (1, 2, 2)  # of the three correlations: XY, XZ and YZ


class Axes(Choice):
    """What a covariance runs along. `XYZ` is geocentric, unless the side is a grid with its own."""

    XYZ = "xyz"
    LEVEL = "east-north-up"
    GEOCENTRIC = "geocentric"


def matrices(sigma: Floats, correlation: Floats | None) -> Floats:
    """(n, 3, 3), from (n, 3) of each."""
    unit = np.tile(np.eye(3), (len(sigma), 1, 1))
    if correlation is not None:
        unit[:, _ROWS, _COLUMNS] = unit[:, _COLUMNS, _ROWS] = correlation
    return unit * sigma[:, :, None] * sigma[:, None]


def checked(covariance: Floats, ids: Sequence[str], name: str) -> Floats:
    """The (n, 3, 3) matrices of the points of `name`, if each is a covariance."""
    found = Inputs(len(ids), ids).covariances(covariance, say("input {0}", name), Model.SIMILARITY)
    return covariance if found is None else found


def split(covariance: Floats) -> tuple[Floats, Floats]:
    """The standard deviations and the correlations."""
    sigma = np.sqrt(np.maximum(np.einsum("nii->ni", covariance), 0))
    products = sigma[:, _ROWS] * sigma[:, _COLUMNS]
    return sigma, covariance[:, _ROWS, _COLUMNS] / np.where(products > 0, products, np.inf)


def along_level(covariance: Floats, axes: Axes, side: Side, points: Floats) -> Floats:
    """The covariances of stored points along east, north and up, or along a grid's own axes."""
    is_round = side.kind in (CrsKind.GEOGRAPHIC, CrsKind.GEOCENTRIC)
    if axes is Axes.LEVEL or (axes is Axes.XYZ and not is_round):
        return covariance
    if not side.kind.on_earth:
        raise DatumFitError(
            say(
                "Covariances along geocentric axes need points with a CRS on the Earth. Give them "
                "their CRS, or choose other axes."
            )
        )
    whole = crs_side(side.system, Frame.GEOCENTRIC, swap_xy=side.units.swap_xy)
    turns = local_axes(whole, whole.chain.apply(np.nan_to_num(points)))
    return turns @ covariance @ turns.transpose(0, 2, 1)

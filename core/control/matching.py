"""Pairing two sides' points by their geometry, whatever their CRSs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...solver import FitWarning, Model
from ...solver.geometry.matching import match_points
from ...solver.messages import say
from ..crs.frames import SideChoice, checked_side, default_frame
from ..crs.side import Frame
from .pairing import rows_by_id
from .pointset import PointSet


def match_by_geometry(
    sets: Sequence[PointSet], choices: Sequence[SideChoice]
) -> tuple[dict[str, str], FitWarning]:
    """The target's id for each source id that has a partner, and what to say about it.

    Where a point lacks Z, the sets are matched in plan.
    """
    flat = any(np.isnan(points.coordinates).any() for points in sets)
    metres = []
    for points, chosen, other in zip(sets, choices, choices[::-1]):
        rows_by_id(points)  # which refuses duplicates
        model = Model.SIMILARITY_2D if flat else Model.SIMILARITY
        frame = default_frame(chosen.system, other.system, model)
        side = checked_side(chosen, frame, points.coordinates, points.ids, points.name)
        placed = side.chain.apply(np.nan_to_num(points.coordinates))
        metres.append(placed * (1, 1, not flat or frame is Frame.GEOCENTRIC))
    found = match_points(*metres)
    partners = {sets[0].ids[ours]: sets[1].ids[theirs] for ours, theirs in found.pairs}
    if found.rival:
        message = say(
            "The match by geometry is ambiguous: it has {0} pairs, and another pairing with {1} "
            "fits about as well, as in a regular pattern. Small residuals prove nothing here. "
            "Check the pairs on the map, or pick them.",
            len(partners),
            found.rival,
        )
        return partners, FitWarning("ambiguous-match", message)
    message = say("{0} pairs were matched by their geometry, and not by id.", len(partners))
    return partners, FitWarning("matched", message)

"""Pairing two sides' points by their geometry, whatever their CRSs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..formats.pairing import rows_by_id
from ..formats.pipeline import to_frame
from ..formats.pointset import PointSet
from ..formats.side import Frame
from ..solver import FitWarning, Model
from ..solver.matching import match_points
from .crs import Crs
from .estimate import checked_side
from .frames import FrameOptions, default_frame
from .proj import run_pipeline


def match_by_geometry(
    sets: Sequence[PointSet], crss: Sequence[Crs], frames: Sequence[FrameOptions]
) -> tuple[dict[str, str], FitWarning]:
    """The target's id for each source id that has a partner, and what to say about it.

    Where a point lacks Z, the sets are matched in plan.
    """
    flat = any(np.isnan(points.coordinates).any() for points in sets)
    metres = []
    for points, crs, other, chosen in zip(sets, crss, crss[::-1], frames):
        rows_by_id(points)  # which refuses duplicates
        frame = default_frame(crs, other, Model.SIMILARITY_2D if flat else Model.SIMILARITY)
        side = checked_side(crs, frame, chosen, points.coordinates, points.ids, points.name)
        placed = to_frame(side, np.nan_to_num(points.coordinates), run_pipeline)
        metres.append(placed * (1, 1, not flat or frame is Frame.GEOCENTRIC))
    found = match_points(*metres)
    partners = {sets[0].ids[ours]: sets[1].ids[theirs] for ours, theirs in found.pairs}
    if found.rival:
        message = (
            f"The match by geometry is ambiguous: it has {len(partners)} pairs, and another "
            f"pairing with {found.rival} fits about as well, as in a regular pattern. Small "
            "residuals prove nothing here. Check the pairs on the map, or pick them."
        )
        return partners, FitWarning("ambiguous-match", message)
    message = f"{len(partners)} pairs were matched by their geometry, and not by id."
    return partners, FitWarning("matched", message)

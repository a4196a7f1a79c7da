"""A drawing as a few plain lines at its new place, for a preview."""

from __future__ import annotations

import os
from functools import lru_cache
from typing import Any

import numpy as np

from ...core.door.data import Door
from ...solver import DatumFitError
from ...solver.arrays import Floats
from ...solver.messages import say
from .dxf import check_drawing, read_drawing
from .model import Model
from .outline import TEXTS
from .placement import DrawingOptions, Placement
from .vertices import has_vertices, vertices_of

MOST_BYTES = 10_000_000  # the user waits while it is read


def sketch(path: str, door: Door, options: DrawingOptions, most: int) -> list[Floats]:
    """An (n, 3) line, or a single point, for each of the first `most` entities."""
    check_drawing(path)
    status = os.stat(path)
    if status.st_size > MOST_BYTES:
        raise DatumFitError(
            say(
                "{0} is over {1} MB, too large to preview. Run without a preview.",
                path,
                MOST_BYTES // 10**6,
            )
        )
    model = _read(path, status.st_mtime_ns)
    placement = Placement(model.drawing, door, model.places, options)
    entities = enumerate(model.entities[:most])
    lines = (_line(entity, model.points[model.rows(row)]) for row, entity in entities)
    return [placement.apply(line) for line in lines if len(line)]


@lru_cache(maxsize=2)
def _read(path: str, modified: int) -> Model:
    return Model.of(read_drawing(path))


def _line(entity: Any, outline: Floats) -> Floats:
    if has_vertices(entity):
        line, closed = outline[: len(vertices_of(entity))], getattr(entity, "is_closed", False)
    elif entity.dxftype() in ("CIRCLE", "ARC", "ELLIPSE", *TEXTS):
        line, closed = outline[1:], entity.dxftype() in TEXTS
    else:
        line, closed = outline[:1], False
    return np.vstack([line, line[:1]]) if closed else line

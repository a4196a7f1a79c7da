"""A drawing as a few plain lines at its new place, for a preview."""

from __future__ import annotations

import os
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np

from ...core.door.data import Door
from ...solver import DatumFitError
from ...solver.arrays import Floats
from ...solver.messages import say
from .dxf import Drawing, check_drawing, read_drawing
from .move import model_outlines, model_points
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
    drawing, outlines = _read(path, status.st_mtime_ns)
    placement = Placement(drawing, door, model_points(drawing, outlines), options)
    lines = (_line(entity, outline) for entity, outline in islice(outlines.items(), most))
    return [placement.apply(line) for line in lines if len(line)]


@lru_cache(maxsize=2)
def _read(path: str, modified: int) -> tuple[Drawing, dict[Any, Floats]]:
    drawing = read_drawing(path)
    return drawing, model_outlines(drawing)


def _line(entity: Any, outline: Floats) -> Floats:
    if has_vertices(entity):
        line, closed = outline[: len(vertices_of(entity))], getattr(entity, "is_closed", False)
    elif entity.dxftype() in ("CIRCLE", "ARC", "ELLIPSE", *TEXTS):
        line, closed = outline[1:], entity.dxftype() in TEXTS
    else:
        line, closed = outline[:1], False
    return np.vstack([line, line[:1]]) if closed else line

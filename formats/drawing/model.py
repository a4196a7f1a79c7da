"""A drawing's model space as arrays, so that its arithmetic is done once for all entities."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from ...solver import DatumFitError
from ...solver.arrays import Floats, Indices
from ...solver.messages import say
from .dxf import Drawing, failures
from .findings import name_of
from .outline import Outlines


@dataclass(frozen=True, eq=False)
class Model:
    """`points` are the entities' outlines, end to end. `ends` starts with 0."""

    drawing: Drawing
    entities: list[Any]
    points: Floats
    ends: list[int]

    @classmethod
    def of(cls, drawing: Drawing) -> Model:
        """It refuses a model that is empty, or that has a damaged entity."""
        outlines, entities = Outlines(), list(drawing.document.modelspace())
        if not entities:
            raise DatumFitError(
                say(
                    "The model space of {0} is empty, and sheets are not moved. Check the file.",
                    drawing.name,
                )
            )
        found, ends = [], [0]
        for entity in entities:
            try:
                found += outlines.of(entity)
            except failures():
                raise _damaged(drawing, entity) from None
            ends.append(len(found))
        model = cls(drawing, entities, as_array(found), ends)
        for row in model.owners[~np.isfinite(model.points).all(axis=1)]:
            raise _damaged(drawing, entities[row])
        return model

    @cached_property
    def counts(self) -> Indices:
        """How many points each entity has."""
        return np.diff(self.ends)

    @cached_property
    def owners(self) -> Indices:
        """The entity of each point."""
        return np.repeat(np.arange(len(self.entities)), self.counts)

    @property
    def places(self) -> Floats:
        """The points, or else the header's extent, which is inside out where it is unknown."""
        if len(self.points):
            return self.points
        header = self.drawing.document.header
        extent = np.array([tuple(header.get(name, (0, 0, 0))) for name in ("$EXTMIN", "$EXTMAX")])
        is_known = extent.shape == (2, 3) and (extent[0] <= extent[1]).all()
        return extent if is_known else np.zeros((1, 3))

    def rows(self, entity: int) -> slice:
        """Where the points of the entity with this number are."""
        return slice(self.ends[entity], self.ends[entity + 1])

    def through(self, matrices: Floats) -> Floats:
        """The points, each moved by its own entity's 4 × 4 matrix."""
        moved = matrices[self.owners, :3, 3]
        for axis in range(3):
            moved += matrices[self.owners, :3, axis] * self.points[:, axis, None]
        return moved


def as_array(points: Iterable[Any]) -> Floats:
    """(n, 3), from ezdxf's vectors."""
    return np.fromiter(chain.from_iterable(point.xyz for point in points), float).reshape(-1, 3)


def _damaged(drawing: Drawing, entity: Any) -> DatumFitError:
    return DatumFitError(
        say(
            "{0} in {1} is damaged. Run AUDIT in your CAD program, or erase it.",
            name_of(entity),
            drawing.name,
        )
    )

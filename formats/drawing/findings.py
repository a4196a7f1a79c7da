"""What there is to say about the entities of a moved drawing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...solver import FitWarning
from ...solver.arrays import Floats, Indices
from ...solver.errors import name_some
from ...solver.messages import Length, say, say_count, sentences
from .entities import layer_of
from .placement import TOLERANCE


def name_of(entity: Any) -> str:
    """Enough to find it in a CAD program."""
    return say("{0} {1} on layer {2}", entity.dxftype(), entity.dxf.handle, layer_of(entity))


@dataclass
class Findings:
    """The lists name entities. `worst` is in metres."""

    moved: int = 0
    stretched: int = 0
    worst: float = 0.0
    worst_entity: str = ""
    inexact: int = 0
    left: list[str] = field(default_factory=list)
    unplaced: list[str] = field(default_factory=list)
    annotative: list[str] = field(default_factory=list)
    flat: bool = False
    mirrored: bool = False
    had_location: bool = False
    _worst_gap: Floats = field(default_factory=lambda: np.zeros(3))

    def measure(self, gaps: Floats, owners: Indices, entities: Sequence[Any]) -> None:
        """Note the metres from points to their exact places. `owners` index `entities`."""
        errors = np.linalg.norm(gaps, axis=1)
        self.inexact = len(np.unique(owners[errors > TOLERANCE]))
        if errors.any():
            row = errors.argmax()
            self.worst, self._worst_gap = float(errors[row]), gaps[row]
            self.worst_entity = name_of(entities[owners[row]])

    @property
    def summary(self) -> str:
        """How much was moved, and how well."""
        return sentences(
            say("Entities moved: {0:,}.", self.moved),
            say("The worst error of shape is {0:.1f} mm.", 1000 * self.worst),
            say_count(
                "The shear made an ellipse of {0:,} circle or arc.",
                "The shear made ellipses of {0:,} circles and arcs.",
                self.stretched,
            )
            * bool(self.stretched),
            say("The drawing is flat, and stays at Z = 0.") * self.flat,
        )

    def warnings(self) -> Iterator[FitWarning]:
        """All that is doubtful."""
        if self.inexact:
            x, y, z = self._worst_gap.tolist()
            yield FitWarning(
                "drawing-shape",
                say(
                    "Lines stay straight, 2D entities keep their plane, and arcs and blocks take "
                    "the local similarity. That is over {0} off for {1:,} of the entities. The "
                    "worst error is {2} ({3} in plan, {4} in height), at {5}. Explode or split "
                    "them first.",
                    Length(TOLERANCE),
                    self.inexact,
                    Length(self.worst, ".4f"),
                    Length(np.hypot(x, y), ".4f"),
                    Length(abs(z), ".4f"),
                    self.worst_entity,
                ),
            )
        if self.mirrored:
            yield FitWarning(
                "mirrored",
                say(
                    "The transformation mirrors the drawing. Texts and attributes were kept "
                    "readable, but those drawn inside a block are mirrored with it. Explode such "
                    "blocks first."
                ),
            )
        if self.had_location:
            yield FitWarning(
                "crs",
                say(
                    "The drawing's geographic location described its old coordinates, and was "
                    "removed. Assign the new CRS in your CAD program."
                ),
            )
        if self.left:
            message = say(
                "These entities cannot be moved, and are still at their old coordinates: {0}. "
                "Explode them in the program that made them, and transform again.",
                name_some(self.left),
            )
            yield FitWarning("not-moved", message, tuple(self.left))
        if self.annotative:
            message = say(
                "These annotative entities were moved, but not their positions for each scale: "
                "{0}. Run ANNORESET on them in your CAD program.",
                name_some(self.annotative),
            )
            yield FitWarning("not-moved", message, tuple(self.annotative))
        if self.unplaced:
            message = say(
                "The extent of these entities is unknown, so they took the similarity at the "
                "drawing's middle, with an unknown error: {0}. Bind or explode them first.",
                name_some(self.unplaced),
            )
            yield FitWarning("drawing-shape", message, tuple(self.unplaced))

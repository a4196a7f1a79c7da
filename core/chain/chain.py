"""A list of steps. Moving data, exporting, saving and predicting all read it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import groupby
from typing import Any

import numpy as np

from ...solver import FitWarning
from ...solver.arrays import Floats
from .step import Step
from .text import join


@dataclass(frozen=True, eq=False)
class Chain(Step):
    """Steps in the order in which they act. It is a step itself."""

    steps: tuple[Step, ...] = ()

    def __iter__(self) -> Iterator[Step]:
        return iter(self.steps)

    @cached_property
    def matrix(self) -> Floats | None:
        matrices = [matrix for step in self if (matrix := step.matrix) is not None]
        if len(matrices) < len(self.steps):
            return None
        return reduce(np.matmul, matrices[::-1], np.eye(4))

    @cached_property
    def text(self) -> tuple[str, ...] | None:
        texts = [text for step in self if (text := step.text) is not None]
        return sum(texts, ()) if len(texts) == len(self.steps) else None

    @property
    def pipeline(self) -> str | None:
        """`text` as one PROJ pipeline."""
        return None if self.text is None else join(self.text)

    def apply(self, points: Floats) -> Floats:
        if self.text is not None and not self.drifts:
            return super().apply(points)
        with np.errstate(invalid="ignore"):  # a point that has no place stays without one
            for stage in self._stages:
                points = stage.apply(points)
        return points

    def undo(self, points: Floats) -> Floats:
        return self.inverse().apply(points)

    def inverse(self) -> Chain:
        return self._inverse

    @cached_property
    def drifts(self) -> bool:
        return any(step.drifts for step in self)

    def at(self, epoch: float) -> Chain:
        return Chain(tuple(step.at(epoch) for step in self))

    def refusal_of(self, point: Floats) -> str:
        """The `refusal` of the step at which this point loses its place."""
        for step in self:
            point = step.apply(point.reshape(1, 3))
            if not np.isfinite(point).all():
                return step.refusal
        return ""

    def warning(self, points: Floats) -> FitWarning | None:
        for step in self:
            if found := step.warning(points):
                return found
            points = step.apply(points)
        return None

    def record(self) -> dict[str, Any]:
        return {key: value for step in self for key, value in step.record().items()}

    @cached_property
    def _inverse(self) -> Chain:
        return Chain(tuple(step.inverse() for step in self.steps[::-1]))

    @cached_property
    def _stages(self) -> list[Step]:
        """The steps, with each run that PROJ can do in one call joined."""
        stages: list[Step] = []
        for by_hand, run in groupby(self, lambda step: step.text is None or step.drifts):
            steps = tuple(run)
            stages += steps if by_hand else [Chain(steps)]
        return stages

"""What every step of a transformation can do. docs/development.md says how to add one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...solver import FitWarning
from ...solver.arrays import Floats, inverse_of, times
from ..proj import proj
from .text import affine_step, inverted, join


class Step(ABC):
    """A step gives its `matrix` if it is affine, or else its `text`, or else `apply` and `undo`."""

    @property
    def matrix(self) -> Floats | None:
        """The 4 × 4 matrix that does the step; None if it is not affine."""
        return None

    @property
    def text(self) -> tuple[str, ...] | None:
        """The PROJ steps that do it; None if PROJ has none."""
        matrix = self.matrix
        if matrix is None:
            return None
        return () if np.array_equal(matrix, np.eye(4)) else (affine_step(matrix),)

    def apply(self, points: Floats) -> Floats:
        """Move (n, 3) points. Those that have no place come back infinite."""
        return _move(self, points)

    def undo(self, points: Floats) -> Floats:
        """The inverse of `apply`."""
        return _move(self.inverse(), points)

    def inverse(self) -> Step:
        """The step that undoes this one."""
        return Undone(self)

    @property
    def drifts(self) -> bool:
        """Whether it changes with time, so that it moves points only `at` an epoch."""
        return False

    def at(self, epoch: float) -> Step:
        """The step for coordinates that hold at this decimal year."""
        return self

    @property
    def refusal(self) -> str:
        """Why a point can have no place after this step, with the remedy; empty if unknown."""
        return ""

    def warning(self, points: Floats) -> FitWarning | None:
        """What is doubtful about these points as they enter the step."""
        return None

    @abstractmethod
    def record(self) -> dict[str, Any]:
        """Its entries in a parameter file, as JSON values."""


@dataclass(frozen=True, eq=False)
class Undone(Step):
    """A step run backwards."""

    step: Step

    @property
    def matrix(self) -> Floats | None:
        matrix = self.step.matrix
        return None if matrix is None else inverse_of(matrix)

    @property
    def text(self) -> tuple[str, ...] | None:
        text = self.step.text
        return None if text is None else tuple(inverted(text))

    def apply(self, points: Floats) -> Floats:
        return self.step.undo(points)

    def undo(self, points: Floats) -> Floats:
        return self.step.apply(points)

    def inverse(self) -> Step:
        return self.step

    @property
    def drifts(self) -> bool:
        return self.step.drifts

    def at(self, epoch: float) -> Step:
        return self.step.at(epoch).inverse() if self.drifts else self

    @property
    def refusal(self) -> str:
        return self.step.refusal

    def warning(self, points: Floats) -> FitWarning | None:
        return self.step.warning(self.apply(points))

    def record(self) -> dict[str, Any]:
        raise NotImplementedError("A parameter file holds each step forwards.")  # in English


def apply_matrix(matrix: Floats, points: Floats) -> Floats:
    """Move (n, 3) points by a 4 × 4 matrix."""
    moved = times(points, matrix[:3, :3].T)
    moved += matrix[:3, 3]
    return moved


def _move(step: Step, points: Floats) -> Floats:
    matrix, text = step.matrix, step.text
    if matrix is not None:
        return apply_matrix(matrix, points)
    if text is None:
        raise NotImplementedError("This step needs its own `apply` and `undo`.")  # in English
    return proj().run(join(text), points)

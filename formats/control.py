"""Control: the pairs that enter a fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..solver import FitWarning
from ..solver.arrays import Floats


@dataclass(frozen=True, eq=False)
class Control:
    """Paired points: (n, 3) coordinates as stored, and (n,) weights with both sides combined.

    `warnings` are those of reading and pairing.
    """

    ids: Sequence[str]
    source: Floats
    target: Floats
    weights: Floats
    source_name: str
    target_name: str
    warnings: tuple[FitWarning, ...] = ()

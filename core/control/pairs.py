"""Control: the pairs that enter a fit, and the choices that steer it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...solver import FitWarning, HeightModel, Method, Model, Role, Use
from ...solver.arrays import Floats, Indices
from ...solver.choices import Choice, Distortion
from ..crs.side import Side
from .precision import Axes, along_level, matrices, split


class Pick(Choice):
    """A model that is yet to be chosen."""

    RECOMMENDED = "recommended"


# What the user picks from. Saved models store a position, so entries are only ever appended.
MODELS: dict[str, Model | Pick | None] = {
    "automatic": None,
    **{model.value: model for model in Model},
    "recommended": Pick.RECOMMENDED,
}
GEOID_SIDES = {"automatic": None, "source": "source", "target": "target"}


@dataclass(frozen=True, eq=False)
class Control:
    """Paired points with their coordinates as stored: (n, 3), Z NaN where it is missing.

    `weights` is (n,), both sides combined. The sigmas are (n, 3) in metres, along east, north and
    up for a geocentric frame, or along the axes that a side names. Their correlations are (n, 3):
    XY, XZ and YZ. `warnings` are those of reading and pairing. `ids` are the
    source's; `target_ids` are known for the pairs that two sets of points gave, which come first.
    """

    ids: Sequence[str]
    source: Floats
    target: Floats
    weights: Floats
    source_name: str
    target_name: str
    source_sigma: Floats | None = None
    target_sigma: Floats | None = None
    roles: Sequence[Role] | None = None
    uses: Sequence[Use] | None = None
    warnings: tuple[FitWarning, ...] = ()
    target_ids: Sequence[str] = ()
    source_correlation: Floats | None = None
    target_correlation: Floats | None = None
    source_axes: Axes = Axes.LEVEL
    target_axes: Axes = Axes.LEVEL

    def covariance(self, side: str) -> Floats | None:
        """(n, 3, 3) for the "source" or the "target", if it has standard deviations."""
        sigma, correlation = (getattr(self, f"{side}_{part}") for part in ("sigma", "correlation"))
        return None if sigma is None else matrices(sigma, correlation)

    def levelled(self, source: Side, target: Side) -> Control:
        """With all covariances along east, north and up, or along a grid's own axes."""
        changes: dict[str, Any] = {}
        for name, side in (("source", source), ("target", target)):
            axes = getattr(self, f"{name}_axes")
            if axes is not Axes.LEVEL and (given := self.covariance(name)) is not None:
                parts = split(along_level(given, axes, side, getattr(self, name)))
                changes.update(zip((f"{name}_sigma", f"{name}_correlation"), parts))
                changes[f"{name}_axes"] = Axes.LEVEL
        return replace(self, **changes) if changes else self

    def take(self, rows: Indices) -> Control:
        """Some of the pairs."""
        own = vars(self).items()
        changes: dict[str, Any] = {k: v[rows] for k, v in own if isinstance(v, np.ndarray)}
        for key in ("ids", "roles", "uses"):
            if (values := getattr(self, key)) is not None:
                changes[key] = [values[row] for row in rows.tolist()]
        return replace(self, target_ids=(), **changes)


@dataclass(frozen=True)
class FitOptions:
    """How to fit. With no `model`, it is a similarity: in 3D if the control has heights.

    `geoid` is the path of a grid, for the side that `geoid_side` names or else the GNSS side.
    """

    model: Model | Pick | None = None
    method: Method = Method.ORTHONORMAL
    scale: float | None = None
    robust: bool = False
    height_model: HeightModel = HeightModel.PLANE
    distortion: Distortion = Distortion.NONE
    geoid: str = ""
    geoid_side: str | None = None


def model_named(name: str) -> Model | Pick | None:
    """One of `MODELS`."""
    return MODELS[name] if name in MODELS else Model(name)  # which names the valid ones

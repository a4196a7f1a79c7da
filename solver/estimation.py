"""The weighted similarity transformation in closed form (Zeng 2015)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import doubts
from .arrays import Floats
from .choices import Geometry, Method, Model
from .errors import DatumFitError, FitWarning
from .geometry import PARAMETER_NAMES, Spread, centre, classify, determined_on_line
from .inputs import checked
from .rotation import best_rotation, main_directions, upright_rotation
from .transform import Transform

_CORRIDOR = 0.05  # width over length
_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True, eq=False)
class Fit:
    """A transformation, and how well it fits.

    `residuals` is target minus transformed source, for every input point. `sigma0` is
    √(Σ w·|residual|² / degrees_of_freedom) (Eq. 44). `rms` is the unweighted root mean square
    length of the residuals of the points that took part. `determined` names the parameters, out of
    tx, ty, tz, rx, ry, rz and scale, that the data fix.
    """

    transform: Transform
    residuals: Floats
    sigma0: float | None
    degrees_of_freedom: int
    rms: float
    geometry: Geometry
    determined: tuple[str, ...]
    warnings: tuple[FitWarning, ...]


def fit(
    source: ArrayLike,
    target: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    model: Model | str = "similarity",
    method: Method | str = "orthonormal",
    ids: Sequence[str] | None = None,
) -> Fit:
    """Find target = scale · R · source + translation by weighted least squares.

    `source` and `target` are (n, 3), in metres. A weight multiplies its point's squared residual,
    and 0 leaves the point out. `ids` name the points in error messages.

    >>> result = fit([[0, 0, 0], [1, 0, 0], [0, 1, 0]], [[5, 5, 5], [5, 7, 5], [3, 5, 5]])
    >>> round(result.transform.scale, 9), result.transform.apply([1, 1, 0]).round(9).tolist()
    (2.0, [3.0, 7.0, 5.0])
    """
    Model(model)
    method = Method(method)
    start, end, weight = checked(source, target, weights, ids)
    shares = weight / weight.max()
    shares /= shares.sum()
    b, before = centre(start, shares)
    a, after = centre(end, shares)
    _refuse_coincident(before, "source")
    _refuse_coincident(after, "target")
    d = (a.T * shares) @ b  # Eq. 29
    if np.abs(d).max() <= 1e-12 * before.extents[0] * after.extents[0]:
        raise DatumFitError(
            "The source and target points have no shape in common. Check how they are paired."
        )
    used = int(np.count_nonzero(weight))
    freedom = 3 * used - 7

    def complete(rotation: Floats) -> tuple[Transform, Floats, float]:
        """A rotation's transformation, residuals, and noise in a coordinate of mean weight."""
        scale = float(np.sum(d * rotation) / np.sum(before.extents**2))  # Eq. 22
        translation = after.centroid - scale * rotation @ before.centroid  # Eq. 16
        residuals = a - b @ (scale * rotation).T  # Eq. 18
        noise = math.sqrt(np.sum(shares @ residuals**2) * used / freedom)
        return Transform(scale, rotation, translation), residuals, noise

    transform, residuals, noise = complete(best_rotation(d, method))
    # If either side is a line, the roll about it is lost.
    extents = np.minimum(before.extents * (after.extents[0] / before.extents[0]), after.extents)
    rounding = 4 * _EPSILON * max(transform.scale * _size(before), _size(after))
    geometry = classify(extents, max(noise, rounding), freedom)
    determined: tuple[str, ...] = PARAMETER_NAMES
    warnings = []
    if geometry is Geometry.LINE:
        tolerance = min(3 * max(noise, rounding) / extents[0] + 1e-9, 0.05)
        transform, residuals, noise = complete(upright_rotation(*main_directions(d), tolerance))
        determined = determined_on_line(transform, before, tolerance)
        warnings.append(doubts.collinear(determined))
    elif np.linalg.det(transform.rotation) < 0:
        warnings.append(doubts.REFLECTION)
    elif geometry is Geometry.PLANE and _turns_level_plane_over(transform, before):
        warnings.append(doubts.mirrored("the fit turns Z upside down"))
    elif np.linalg.det(d) < 0 and extents[2] > 1e-6 * extents[0]:
        mirror_noise = complete(best_rotation(d, Method.PROCRUSTES_CLASSIC))[2]
        if noise > 5 * max(mirror_noise, rounding):
            warnings.append(doubts.mirrored("its mirror image fits far better"))
    width = math.hypot(extents[1], extents[2])
    if geometry is not Geometry.LINE and width < _CORRIDOR * extents[0]:
        warnings.append(doubts.weak_geometry(extents[0], width, noise / width / math.sqrt(used)))

    taking_part = weight > 0
    return Fit(
        transform=transform,
        residuals=residuals,
        sigma0=noise * math.sqrt(np.sum(weight / used)),  # Eq. 44
        degrees_of_freedom=freedom,
        rms=math.sqrt(np.sum(residuals[taking_part] ** 2) / used),
        geometry=geometry,
        determined=determined,
        warnings=tuple(warnings),
    )


def _size(spread: Spread) -> float:
    return float(np.abs(spread.centroid).max() + spread.extents[0])


def _refuse_coincident(spread: Spread, side: str) -> None:
    if spread.extents[0] <= max(16 * _EPSILON * _size(spread), 1e-15):
        raise DatumFitError(
            f"The {side} points that have a weight are coincident, so they fix neither scale nor "
            "rotation. Use points that lie apart, and check the coordinate fields."
        )


def _turns_level_plane_over(transform: Transform, source: Spread) -> bool:
    """A mirror image of level control fits exactly, by a half turn that sends Z down."""
    return bool(abs(source.axes[2, 2]) > 0.9 and transform.rotation[2, 2] < -0.9)

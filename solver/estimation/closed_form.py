"""The closed-form solution (Zeng 2015), with one weight a point."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, moments
from ..choices import Geometry, Model
from ..errors import DatumFitError
from ..geometry.shape import Spread, centre, classify
from ..messages import say, say_count, sentences
from .affine import affine_shape
from .problem import Problem
from .rotation import best_turn, frame_about, main_directions, upright_rotation

_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True, eq=False)
class Start:
    """`b` and `a` are the source and target about their centroids, as in the paper.

    `noise` is the error of a coordinate of mean weight, and `rounding` what float64 leaves of it,
    in metres. `extents` are those of the narrower side; `tolerance` is how well a line's direction
    is known. `stretch` is an affine model's U. On a surface, `level` has as columns two level
    directions and the vertical, in the middle of the target.
    """

    b: Floats
    a: Floats
    before: Spread
    after: Spread
    rotation: Floats
    scale: float
    residuals: Floats
    noise: float
    rounding: float
    extents: Floats
    geometry: Geometry
    tolerance: float
    stretch: Floats
    level: Floats | None


def closed_form(problem: Problem, rows: Flags) -> Start:
    """Solve from those of `rows` whose position counts."""
    model = problem.model
    rows = rows & problem.trusted[:, 0]
    used = int(np.count_nonzero(rows))
    if used < problem.fewest_points:
        found = (
            say_count("there is {0}", "there are {0}", used)
            if len(rows) == used
            else say_count(
                "{0} has a weight, a position and the role of control",
                "{0} have a weight, a position and the role of control",
                used,
            )
        )
        raise DatumFitError(
            say(
                "Too few points: the model “{0}” needs at least {1}, and {2}. Add control.",
                model.title,
                problem.fewest_points,
                found,
            )
        )
    shares = np.where(rows, problem.plain_weights, 0.0)
    shares /= shares.max()
    shares /= shares.sum()
    b, before = centre(problem.source, shares)
    a, after = centre(problem.target, shares)
    d = moments(a, b, shares)  # Eq. 29
    if model is not Model.TRANSLATION:
        size = 3 if model.tilts else 2
        _refuse_coincident(before.squares[:size], before, "source")
        _refuse_coincident(after.squares[:size], after, "target")
        if np.abs(d).max() <= 1e-12 * before.extents[0] * after.extents[0]:
            raise _unrelated()
    freedom = max(
        int(np.count_nonzero(problem.trusted & rows[:, None]))
        - (problem.unknown_count - 2 * problem.inclined),
        1,
    )

    stretch, level = np.eye(3), None
    if model.is_affine:
        rotation, stretch = affine_shape(model, d, before, after)
    elif problem.survey.on_surface:
        upward, level = (
            _level(axes, shares) for axes in (problem.source_axes, problem.target_axes)
        )
        rotation = level @ best_turn(level.T @ d @ upward) @ upward.T
    else:
        rotation = problem.closed_rotation(d)

    def complete(rotation: Floats) -> tuple[float, Floats, float]:
        scale = problem.closed_scale(d, rotation, before.squares)
        residuals = (problem.linear(rotation, scale) @ stretch @ b.T).T
        np.subtract(a, residuals, out=residuals)  # Eq. 18
        return scale, residuals, math.sqrt(problem.squares(residuals, shares) * used / freedom)

    scale, residuals, noise = complete(rotation)
    if scale <= 0:
        raise _unrelated()
    # If either side is a line, the roll about it is lost.
    ratio = after.extents[0] / before.extents[0] if before.extents[0] else 1.0
    extents = np.minimum(before.extents * ratio, after.extents)
    rounding = 4 * _EPSILON * max(scale * np.abs(stretch).max() * _size(before), _size(after))
    geometry = classify(extents, max(noise, rounding), freedom)
    tolerance = min(3 * max(noise, rounding) / max(extents[0], 1e-300) + 1e-9, 0.05)
    if geometry is Geometry.LINE and problem.can_roll:
        rotation = upright_rotation(*main_directions(d), tolerance)
        scale, residuals, noise = complete(rotation)
    return Start(
        b,
        a,
        before,
        after,
        rotation,
        scale,
        residuals,
        noise,
        rounding,
        extents,
        geometry,
        tolerance,
        stretch,
        level,
    )


def _level(axes: Floats | None, shares: Floats) -> Floats:
    up = np.eye(3)[2] if axes is None else shares @ axes[:, 2]
    return frame_about(up / np.linalg.norm(up))


def _size(spread: Spread) -> float:
    return float(np.abs(spread.centroid).max() + spread.extents[0])


def _refuse_coincident(squares: Floats, spread: Spread, side: str) -> None:
    if math.sqrt(squares.sum()) <= max(16 * _EPSILON * _size(spread), 1e-15):
        if len(squares) == 2:
            found = (
                say(
                    "The source points that take part are coincident in plan, so they fix neither "
                    "scale nor rotation."
                )
                if side == "source"
                else say(
                    "The target points that take part are coincident in plan, so they fix neither "
                    "scale nor rotation."
                )
            )
        else:
            found = (
                say(
                    "The source points that take part are coincident, so they fix neither scale "
                    "nor rotation."
                )
                if side == "source"
                else say(
                    "The target points that take part are coincident, so they fix neither scale "
                    "nor rotation."
                )
            )
        raise DatumFitError(
            sentences(found, say("Use points that lie apart, and check the coordinate fields."))
        )


def _unrelated() -> DatumFitError:
    return DatumFitError(
        say(
            "The source and target points have no shape in common. Check how they are paired, and "
            "whether one side is mirrored."
        )
    )

"""Checking what a fit is given."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, any_in_row
from ..choices import Model, Role, Use
from ..errors import DatumFitError, name_some, side_name
from ..messages import say

_LARGEST = 1e15  # beyond this a float64 cannot hold a coordinate to the metre


def as_array(values: ArrayLike, what: str) -> Floats:
    """A float64 copy, a column after another: numpy is slow along rows of three."""
    try:
        return np.array(values, dtype=float, ndmin=1, order="F")
    except (TypeError, ValueError) as error:
        raise DatumFitError(say("The {0} must be an array of numbers: {1}.", what, error)) from None


@dataclass(frozen=True)
class Inputs:
    """Checks the arrays for `count` points, and names the points that fail."""

    count: int
    ids: Sequence[str] | None

    def refuse(self, rows: Flags, problem: str, remedy: str) -> None:
        """Raise if any row is marked."""
        if rows.any():
            ids = self.ids
            names = [
                say("row {0}", r + 1) if ids is None else say("point {0}", ids[r])
                for r in np.flatnonzero(rows)
            ]
            raise DatumFitError(say("{0} at {1}. {2}", problem, name_some(names), remedy))

    def one_each(self, values: Sequence[object] | Floats | None, what: str) -> None:
        """Raise unless there is a value for each point."""
        if values is not None and len(values) != self.count:
            raise DatumFitError(
                say(
                    "There are {0} {1} for {2} points. Pass one a point.",
                    len(values),
                    what,
                    self.count,
                )
            )

    def points(self, points: Floats, side: str, model: Model) -> Floats:
        """(n, 3), with Z at zero for a 2D model."""
        if len(points) != self.count:
            raise DatumFitError(
                say(
                    "The source has {0} points and the target has {1}. Pass the same points on "
                    "both sides, in the same order.",
                    self.count,
                    len(points),
                )
            )
        if not points.size and not self.count:
            return points.reshape(0, 3)
        if points.ndim != 2 or points.shape[1] not in (3, 3 - model.is_2d):
            raise DatumFitError(
                say(
                    "The {0} has shape {1}. Pass an (n, 3) array: a row of X, Y and Z for each "
                    "point. The 2D models take (n, 2) too.",
                    side_name(side),
                    points.shape,
                )
            )
        if model.is_2d:
            points = np.column_stack([points[:, :2], np.zeros(self.count)])
        if not -_LARGEST <= points.min() <= points.max() <= _LARGEST:
            remedy = say("Correct the coordinates or remove the point.")
            self.refuse(
                any_in_row(~np.isfinite(points)),
                say("The {0} is NaN or infinite", side_name(side)),
                remedy,
            )
            self.refuse(
                any_in_row(np.abs(points) > _LARGEST),
                say("The {0} is beyond 1e15", side_name(side)),
                remedy,
            )
        return points

    def weights(self, values: ArrayLike | None) -> Floats:
        """(n,), none negative."""
        weights = np.ones(self.count) if values is None else as_array(values, "weights")
        if weights.shape != (self.count,):
            raise DatumFitError(
                say(
                    "The weights have shape {0} for {1} points. Pass one weight a point.",
                    weights.shape,
                    self.count,
                )
            )
        remedy = say("Give a positive weight, or 0 to leave a point out.")
        self.refuse(~np.isfinite(weights), say("The weight is NaN or infinite"), remedy)
        self.refuse(weights < 0, say("The weight is negative"), remedy)
        if self.count and not weights.any():
            raise DatumFitError(say("All weights are zero. Give the control a weight above zero."))
        return weights

    def sigmas(self, values: ArrayLike | None, side: str, model: Model) -> Floats | None:
        """(n, 3) from a scalar, (n,) or (n, 3)."""
        if values is None:
            return None
        sigma = as_array(values, say("{0}'s standard deviations", side_name(side)))
        if model.is_2d and sigma.shape == (self.count, 2):
            sigma = sigma[:, [0, 1, 1]]
        if sigma.shape not in ((1,), (self.count,), (self.count, 3)):
            raise DatumFitError(
                say(
                    "The {0}'s standard deviations have shape {1}. Pass one number, one a point, "
                    "or three a point.",
                    side_name(side),
                    sigma.shape,
                )
            )
        sigma = np.broadcast_to(sigma.reshape(len(sigma), -1), (self.count, 3))
        bad = any_in_row(~((sigma >= 0) & (sigma < _LARGEST)))
        self.refuse(
            bad,
            say("The {0}'s standard deviation is negative or NaN", side_name(side)),
            say("Give metres."),
        )
        return sigma

    def covariances(self, values: ArrayLike | None, side: str, model: Model) -> Floats | None:
        """(n, 3, 3), each symmetric and positive semi-definite."""
        if values is None:
            return None
        matrices, what = (
            as_array(values, say("{0}'s covariances", side_name(side))),
            say("The {0}'s covariance", side_name(side)),
        )
        if model.is_2d and matrices.shape == (self.count, 2, 2):
            matrices = np.pad(matrices, [(0, 0), (0, 1), (0, 1)])
        if matrices.shape != (self.count, 3, 3):
            raise DatumFitError(
                say(
                    "The {0}'s covariances have shape {1}. Pass (n, 3, 3), in m².",
                    side_name(side),
                    matrices.shape,
                )
            )
        sizes = np.abs(matrices).max(axis=(1, 2), initial=0)
        self.refuse(
            ~(sizes < _LARGEST), say("{0} is NaN or infinite", what), say("Give square metres.")
        )
        turned = matrices.transpose(0, 2, 1)
        lopsided = np.abs(matrices - turned).max(axis=(1, 2), initial=0) > 1e-6 * sizes
        self.refuse(
            lopsided, say("{0} is not symmetric", what), say("Give each covariance on both sides.")
        )
        matrices = (matrices + turned) / 2
        self.refuse(
            np.linalg.eigvalsh(matrices)[:, 0] < -1e-9 * sizes,
            say("{0} is not positive semi-definite", what),
            say("Check the order of its terms, and that no correlation is beyond ±1."),
        )
        return matrices

    def axes(self, values: ArrayLike | None, side: str) -> Floats | None:
        """(n, 3, 3)."""
        axes = None if values is None else as_array(values, say("{0}'s axes", side_name(side)))
        if axes is not None and (axes.shape != (self.count, 3, 3) or not np.isfinite(axes).all()):
            raise DatumFitError(
                say(
                    "The {0}'s axes are not (n, 3, 3). Pass east, north and up as rows.",
                    side_name(side),
                )
            )
        return axes

    def roles(self, values: Sequence[Role | str] | None) -> tuple[Flags, Flags]:
        """Which points are control, and which are check points."""
        self.one_each(values, "roles")
        if values is None:
            return np.ones(self.count, bool), np.zeros(self.count, bool)
        roles = list(map(Role, values))
        control, check = (
            np.array([r is role for r in roles], bool) for role in (Role.CONTROL, Role.CHECK)
        )
        return control, check

    def trusted(self, values: Sequence[Use | str] | None, model: Model) -> Flags:
        """(n, 3): the components that count."""
        self.one_each(values, "uses")
        trusted = np.ones((self.count, 3), bool, order="F")
        if values is not None:
            uses = list(map(Use, values))
            trusted[np.array([use is Use.HEIGHT for use in uses], bool), :2] = False
            trusted[np.array([use is Use.POSITION for use in uses], bool), 2] = False
        trusted[:, 2] &= not model.is_2d
        return trusted

"""Where a drawing's points go, and the similarity that stands for that near each of them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...core.crs.system import CrsKind
from ...core.door.data import Door
from ...core.door.plan import has_plan_of
from ...core.mover import Mover
from ...core.route import FAR_ABOVE, Route
from ...solver import DatumFitError, FitWarning
from ...solver.arrays import Floats
from ...solver.messages import Length, say
from .dxf import Drawing
from .units import UnitRule, drawing_account

TOLERANCE = 0.001  # metres; a smaller error gets no warning

# Up to these tilts, in degrees, 2D entities stay level and a flat drawing stays flat.
_LEVEL, _FLAT = 0.05, 5.0
_NO_HEIGHT = 1e-6  # drawing units; CAD programs leave such noise in Z
_ANY_HEIGHT = 1000.0  # metres by which the site may be off 0, where there is no control


@dataclass(frozen=True)
class DrawingOptions:
    """What the user says about a drawing."""

    unit: UnitRule = UnitRule.AUTOMATIC
    keep_flat: bool = True


def refuse_unsuited(route: Route) -> None:
    """Raise if a drawing cannot take this route. It has no CRS, though its layer may have one."""
    parameters, start = route.parameters, route.fitted.source
    if not has_plan_of(parameters.source.system, start):
        raise DatumFitError(
            say(
                "The layer has {0}, and a drawing must be in {1}, where the parameters start. Fit "
                "with control in the drawing's CRS.",
                parameters.source.system.name,
                start.system.name,
            )
        )
    for side in (parameters.source, parameters.target):
        if side.kind is CrsKind.GEOGRAPHIC:
            raise DatumFitError(
                say(
                    "{0} holds angles, in which a drawing's circles, texts and blocks cannot keep "
                    "their shape. Reproject that control to a projected CRS and fit again, or "
                    "transform the drawing's bare geometry as a vector layer.",
                    side.system.name,
                )
            )


class Placement:
    """A drawing's route, with its heights.

    A `flat` drawing is taken to be at the control's mean height, and stays at Z = 0. Where
    `level` holds, a level plane stays level.
    """

    def __init__(
        self, drawing: Drawing, door: Door, points: Floats, options: DrawingOptions
    ) -> None:
        self.middle = np.median(points, axis=0)
        self.route = route = door(drawing_account(drawing, self.middle, options.unit))
        refuse_unsuited(route)
        self._mover = Mover(route)
        source, target = route.parameters.source, route.parameters.target
        self._at_zero = np.abs(points[:, 2]) <= _NO_HEIGHT
        self._tilt = math.degrees(route.tilt(self.middle[None]))
        solids = drawing.document.modelspace().query("3DSOLID BODY")  # whose outline may be unknown
        self._no_heights = bool(self._at_zero.all()) and options.keep_flat and not solids
        self.flat = self._no_heights and self._tilt <= _FLAT and not target.holds_xyz
        self.level = self.flat or self._tilt <= _LEVEL
        assumed = self.flat or (self._no_heights and target.holds_xyz and not source.holds_xyz)
        self._lift = np.array([0, 0, route.height * assumed])
        self.metres = target.metres

    def apply(self, points: Floats) -> Floats:
        """The exact place of (n, 3) points of the drawing."""
        moved = self._mover.move(points + self._lift)
        if self.flat:
            moved[:, 2] = 0
        return moved

    def linear(self, points: Floats, normals: Floats) -> Floats:
        """The (n, 3, 3) derivatives at these points, levelled for the planes that stay level."""
        stored, matrix = points + self._lift, self.route.matrix
        if matrix is None:
            apply = self.route.apply
            found = np.stack([apply(stored + s) - apply(stored - s) for s in np.eye(3)], axis=2) / 2
        else:
            found = np.tile(matrix[:3, :3], (len(points), 1, 1))
        level = self.level & (np.abs(normals[:, :2]).max(axis=1) < 1e-9)
        found[level, 2, :2] = found[level, :2, 2] = 0
        return found

    def near(self, point: Floats) -> Floats:
        """The 4 × 4 similarity at one point."""
        points, up = point[None], np.array([[0.0, 0, 1]])
        return pinned(similar(self.linear(points, up), up), points, self.apply(points))[0]

    @property
    def warnings(self) -> list[FitWarning]:
        """What there is to say about the heights and the points moved so far."""
        found = self._mover.warnings
        route, tilt = self.route, math.radians(self._tilt)
        height = route.height * route.parameters.source.units.z_unit
        unknown = _ANY_HEIGHT if route.fitted.site is None else FAR_ABOVE
        if self._no_heights and not self.flat and not self._lift.any():
            message = say(
                "The drawing is flat, and the transformation tilts it by {0:.1f}°. Its Z of 0 was "
                "taken as a true coordinate, so it slopes. For a plan, fit a 2D model.",
                self._tilt,
            )
            found.append(FitWarning("tilt", message))
        elif self._no_heights and tilt * unknown > TOLERANCE:
            placed = Length(height, ".1f")
            if self.flat:
                message = say(
                    "The drawing has no heights. It was placed as if at a height of {0}, and "
                    "stays at Z = 0. Each {1} from that height moves it {2}.",
                    placed,
                    Length(10, ".3g"),
                    Length(10 * tilt, ".4f"),
                )
            else:
                message = say(
                    "The drawing has no heights. It was placed as if at a height of {0}, and "
                    "gains Z, being geocentric.",
                    placed,
                )
            found.append(FitWarning("assumed-height", message))
        elif (
            self._at_zero.any()
            and self.level
            and abs(height) > FAR_ABOVE
            and abs(tilt * height) > TOLERANCE
        ):
            message = say(
                "Part of the drawing is at Z = 0, which was taken as a true height. If that part "
                "is at the control's {0}, it is {1} off in plan. Transform the flat part as a "
                "drawing of its own.",
                Length(height, ".1f"),
                Length(abs(tilt * height)),
            )
            found.append(FitWarning("assumed-height", message))
        return found


def similar(linear: Floats, normals: Floats) -> Floats:
    """The nearest (n, 3, 3) matrices that keep each plane's shapes, and its normal square to it."""
    across = np.eye(3) - normals[:, :, None] * normals[:, None, :]
    left, sizes, right = np.linalg.svd(linear @ across)
    in_plane = sizes[:, :2].mean(axis=1)[:, None, None] * left[:, :, :2] @ right[:, :2]
    normal = left[:, :, 2]
    rise = np.einsum("ni,nij,nj->n", normal, linear, normals)
    return np.asarray(in_plane + (rise[:, None] * normal)[:, :, None] * normals[:, None, :])


def pinned(linear: Floats, points: Floats, places: Floats) -> Floats:
    """The (n, 4, 4) matrices with these linear parts that take each point to its place."""
    matrices = np.tile(np.eye(4), (len(points), 1, 1))
    matrices[:, :3, :3] = linear
    matrices[:, :3, 3] = places - np.einsum("nij,nj->ni", linear, points)
    return matrices

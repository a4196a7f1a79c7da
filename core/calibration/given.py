"""What a user or a file gives as a calibration, before it is interpreted."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ...solver import DatumFitError, FitWarning
from ...solver.arrays import Floats
from ...solver.choices import Choice
from ...solver.messages import say
from ..crs.frames import SideChoice
from ..crs.packed import unpacked
from ..crs.side import Side
from ..crs.system import CrsKind

Pair = tuple[float, float]
TOLERANCE = 0.02  # metres by which a known pair may miss, unless the user says otherwise


class Sense(Choice):
    """The way that points turn, seen from above. Clockwise adds the angle to every bearing."""

    CLOCKWISE = "clockwise"
    ANTICLOCKWISE = "anticlockwise"


class AngleUnit(Choice):
    """`dms` is packed: 12.3015 for 12° 30′ 15″."""

    DEGREES = "degrees"
    DMS = "dms"
    GON = "gon"


class ScaleKind(Choice):
    """A `combined` factor is grid over ground, whichever of them is the source."""

    FACTOR = "factor"
    COMBINED = "combined"
    PPM = "ppm"


@dataclass(frozen=True, eq=False)
class Calibration:
    """Points are as their side stores them, and `end` is `start` where it is not given.

    `height_shift` is in the target's unit of height, and `slopes` are in ppm. A `second` common
    point, or a `matrix` on stored coordinates (2 × 3 in plan, or 3 × 4), takes the place of the
    rotation and the scale. With `inverse`, all these lead from the target to the source.

    `reproject` names the side that takes the other's projection. `gnss` is a side that leads to
    the source's frame, and takes its place. `known` is (n, 2, 3): a point in the source and in the
    target, with NaN for no height. `notes` are from the reading.
    """

    source: SideChoice = field(default_factory=SideChoice)
    target: SideChoice = field(default_factory=SideChoice)
    start: Pair = (0.0, 0.0)
    end: Pair | None = None
    rotation: float = 0.0
    angle_unit: AngleUnit = AngleUnit.DEGREES
    sense: Sense = Sense.CLOCKWISE
    scale: float | None = None
    scale_kind: ScaleKind = ScaleKind.FACTOR
    height_shift: float = 0.0
    slopes: Pair = (0.0, 0.0)
    height_scale: float = 1.0
    second: tuple[Pair, Pair] | None = None
    matrix: Floats | None = None
    inverse: bool = False
    reproject: str | None = None
    gnss: Side | None = None
    geoid: str = ""
    geoid_side: str | None = None
    known: Floats | None = None
    tolerance: float = TOLERANCE
    notes: tuple[FitWarning, ...] = ()

    @property
    def gives_plan(self) -> bool:
        """Whether an origin, a rotation or a scale is given."""
        return any((*self.start, *(self.end or ()), self.rotation)) or self.scale not in (None, 1)

    @property
    def gives_heights(self) -> bool:
        """Whether anything is given that changes heights."""
        return any((self.height_shift, *self.slopes, self.height_scale - 1))

    @property
    def turn(self) -> float:
        """The rotation in radians, anticlockwise."""
        degrees = self.rotation * (0.9 if self.angle_unit is AngleUnit.GON else 1)
        if self.angle_unit is AngleUnit.DMS:
            degrees = float(unpacked(np.array([[degrees, 0.0, 0.0]]))[0, 0])
        if not abs(degrees) <= 360:
            raise DatumFitError(
                say(
                    "The rotation {0} is over a full turn, or has 60 or more minutes or seconds. "
                    "Check it and its unit.",
                    self.rotation,
                )
            )
        return math.radians(-degrees if self.sense is Sense.CLOCKWISE else degrees)

    @property
    def factor(self) -> float:
        """What multiplies a distance in plan, once both sides are in metres."""
        if self.scale is None:
            return 1.0
        factor = 1 + self.scale * 1e-6 if self.scale_kind is ScaleKind.PPM else self.scale
        if not 1e-9 < factor < 1e9:
            raise DatumFitError(
                say(
                    "A scale of {0} is impossible. Check it, and whether it is in ppm or a factor.",
                    self.scale,
                )
            )
        grids = [side.system.kind is CrsKind.PROJECTED for side in (self.source, self.target)]
        to_ground = self.scale_kind is ScaleKind.COMBINED and grids != [False, True]
        return 1 / factor if to_ground else factor


def origin_of(x: float | None, y: float | None) -> Pair | None:
    """None where both are blank."""
    if x is None and y is None:
        return None
    if x is None or y is None:
        raise DatumFitError(say("An origin is incomplete. Give both its X and its Y."))
    return x, y

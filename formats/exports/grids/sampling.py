"""A transformation as a function of position alone, and how closely a file must follow it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....core.chain.chain import Chain
from ....core.chain.conversion import Conversion
from ....core.chain.text import inverted
from ....core.crs.geodetic import FROM_DEGREES
from ....core.crs.side import Frame, Side
from ....core.crs.system import CrsKind
from ....core.parameters import Parameters
from ....solver import DatumFitError
from ....solver.arrays import Floats
from ....solver.messages import say, sentences
from ..trial import TOLERANCE, Trial

FLOOR = TOLERANCE / 2  # metres; no file is made finer than this needs
SAFETY = 0.7  # of what is allowed, since the worst place is seldom among those tried
_MARGIN, _LEAST_MARGIN = 0.1, 100.0  # of the control's extent, and in metres
NARROW = 0.2  # of the margin, which even a file at its size limit covers
_CIRCUMFERENCE = 40_075_000.0
_PROBES = 2000


def worst_rms(misses: Floats, control: int) -> Floats:
    """In plan and in height: of the first `control` rows, or of the others if that is larger."""
    return np.sqrt(np.max([np.mean(part**2, axis=0) for part in np.split(misses, [control])], 0))


class NoPlace(DatumFitError):
    """The transformation fails somewhere in the area to cover."""


@dataclass(frozen=True)
class End:
    """A side's coordinates in a file: as stored, or `in_degrees` from Greenwich and metres."""

    side: Side
    in_degrees: bool

    @cached_property
    def chain(self) -> Chain:
        """From the stored coordinates to the file's."""
        if not self.in_degrees:
            return Chain()
        return Chain((self.side.units, Conversion((*self.side.down, *inverted([FROM_DEGREES])))))

    @property
    def turn(self) -> int:
        """A full circle in the file's unit; 0 where that is a length."""
        if self.in_degrees:
            return 360
        return 2 * self.side.half_turn if self.side.kind is CrsKind.GEOGRAPHIC else 0

    @property
    def longitude(self) -> int:
        """Its column."""
        return int(self.side.units.swap_xy and not self.in_degrees)

    def metres(self, points: Floats) -> Floats:
        """(n, 3): the length of each unit at these points; negative for a depth."""
        side, found = self.side, np.ones((len(points), 3))
        found[:, 2] = 1 if self.in_degrees else side.units.z_unit
        if not self.turn:
            found[:, :2] = side.plan_unit
            return found
        found[:, :2] = _CIRCUMFERENCE / self.turn
        latitudes = np.nan_to_num(points[:, 1 - self.longitude], posinf=0)
        found[:, self.longitude] *= np.cos(latitudes * (2 * math.pi / self.turn))
        return found

    def wrapped(self, gaps: Floats) -> Floats:
        """Differences of coordinates, the short way round."""
        if self.turn:
            gaps[:, self.longitude] -= self.turn * np.round(gaps[:, self.longitude] / self.turn)
        return gaps

    def misses(self, found: Floats, expected: Floats) -> Floats:
        """(n, 2) metres in plan and in height; infinite where a point has no place."""
        with np.errstate(invalid="ignore"):
            gaps = np.abs(self.wrapped(found - expected) * self.metres(expected))
        sizes = np.column_stack([np.hypot(gaps[:, 0], gaps[:, 1]), gaps[:, 2]])
        return np.where(np.isfinite(sizes), sizes, np.inf)


@dataclass(frozen=True, eq=False)
class Sampling:
    """`site` is the control as stored. With `heights`, the file holds their change too."""

    parameters: Parameters
    site: Floats
    in_degrees: bool
    heights: bool = False

    @classmethod
    def of(cls, trial: Trial, in_degrees: bool) -> Sampling:
        """Over the control, or else over the area of use."""
        parameters = trial.parameters
        if parameters.site is None and parameters.source.frame is not Frame.GEOCENTRIC:
            raise DatumFitError(
                say(
                    "A grid needs control to say which area it covers. Estimate the parameters "
                    "from points, or export the pipeline."
                )
            )
        return cls(
            parameters, trial.source if parameters.site is None else parameters.site, in_degrees
        )

    @cached_property
    def start(self) -> End:
        """The source in the file."""
        return End(self.parameters.source, self.in_degrees)

    @cached_property
    def end(self) -> End:
        """The target in the file."""
        return End(self.parameters.target, self.in_degrees)

    @cached_property
    def way(self) -> Chain:
        """The transformation between the file's coordinates."""
        return Chain((*self.start.chain.inverse(), *self.parameters.chain, *self.end.chain))

    @cached_property
    def control(self) -> Floats:
        """In the file's coordinates. Longitudes run on across the antimeridian."""
        points = self.start.chain.apply(self.site)
        return points[0] + self.start.wrapped(points - points[0]) if self.in_degrees else points

    @cached_property
    def height(self) -> float:
        """The one at which the file holds: the control's mean."""
        return float(self.control[:, 2].mean())

    @cached_property
    def scale(self) -> Floats:
        """The metres in a unit of X and of Y, at the middle of the control."""
        return self.start.metres(self.control.mean(axis=0)[None])[0, :2]

    @cached_property
    def margin(self) -> float:
        """In metres."""
        extent = (np.ptp(self.control[:, :2], axis=0) * self.scale).max()
        return max(_MARGIN * float(extent), _LEAST_MARGIN)

    @cached_property
    def box(self) -> Floats:
        """The lowest and the highest corner of the area to cover."""
        places, margin = self.control[:, :2], self.margin / self.scale
        box = np.array([places.min(axis=0) - margin, places.max(axis=0) + margin])
        turn, longitude = self.start.turn, self.start.longitude
        if turn and np.abs(box[:, 1 - longitude]).max() > turn * 89 / 360:
            raise DatumFitError(
                say(
                    "The area comes too near a pole for a grid in latitude and longitude. Export "
                    "the pipeline, or tinshift between two projected CRSs."
                )
            )
        return box

    @cached_property
    def spread(self) -> Floats:
        """A few places all over `box`, with its corners."""
        across = np.linspace(self.box[0], self.box[1], 5).T
        return np.stack(np.meshgrid(*across), axis=2).reshape(-1, 2)

    @cached_property
    def errors(self) -> Floats:
        """The cross-validated error in plan and in height, in metres; 0 if it is unknown."""
        known = (self.parameters.precision or {}).get("cross_validated")
        values = (
            known.get(k) if isinstance(known, dict) else 0 for k in ("horizontal", "vertical")
        )
        return np.array([v if isinstance(v, float) and 0 < v < math.inf else 0.0 for v in values])

    @cached_property
    def allowed(self) -> Floats:
        """What sampling may cost in plan and in height, in metres."""
        return np.maximum(self.errors / 10, FLOOR)

    @cached_property
    def some_control(self) -> Floats:
        """As much of `control` as is quick to try."""
        return self.control[:: len(self.control) // (2 * _PROBES) + 1]

    def probes(self, seed: int) -> Floats:
        """Places to try: the control, near it, and between its points."""
        chance, places = np.random.default_rng(seed), self.control[:, :2]
        first, second = places[chance.integers(len(places), size=(2, _PROBES))]
        reach = chance.uniform(size=(_PROBES, 1)) ** 3 * self.margin / self.scale
        near = first + reach * chance.uniform(-0.7, 0.7, (_PROBES, 2)) * NARROW
        between = first + chance.uniform(size=(_PROBES, 1)) * (second - first)
        return np.vstack([self.some_control[:, :2], near, between])

    def level(self, places: Floats) -> Floats:
        """(n, 2) places at `height`."""
        return np.column_stack([places, np.full(len(places), self.height)])

    def at(self, places: Floats) -> Floats:
        """(n, 3): where the places belong."""
        moved = self.way.apply(self.level(places))
        lost = ~np.isfinite(moved).all(axis=1)
        if lost.any():
            point = self.level(places[lost][:1])[0]
            reason = self.way.refusal_of(point) or say("Check the CRSs, or export another form.")
            place = f"{point[0]:.8g}, {point[1]:.8g}"
            cause = say("The grid must cover ({0}), where the transformation fails.", place)
            raise NoPlace(sentences(cause, reason))
        return moved

    def misses(self, found: Floats, expected: Floats) -> Floats:
        """(n, 2) metres in plan, and in height if the file holds that."""
        misses = self.end.misses(found, expected)
        if not self.heights:
            misses[:, 1] = 0
        return misses

    @cached_property
    def height_change(self) -> float:
        """The most that the transformation changes a height of the control, in metres."""
        before, after = self.some_control, self.way.apply(self.some_control)
        change = (after * self.end.metres(after) - before * self.start.metres(before))[:, 2]
        return float(np.abs(change).max())

    def without_geoid(self) -> Sampling:
        """The same in plan, also where the geoid's grid has ended."""
        source, target = self.parameters.source, self.parameters.target
        if not (source.geoid or target.geoid):
            return self
        start, end = (replace(side, geoid=None) for side in (source, target))
        site = start.chain.undo(source.chain.apply(self.site))
        return Sampling(replace(self.parameters, source=start, target=end), site, self.in_degrees)

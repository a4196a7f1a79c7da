"""Ranking the CRSs of a place by how well they reproduce some coordinates."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...solver import DatumFitError, Model, Role, Use, fit
from ...solver.arrays import Flags, Floats
from ...solver.messages import say
from ..control.pairs import Control
from ..crs.frames import SideChoice, checked_side
from ..crs.lengths import FOOT, US_FOOT, same_length
from ..crs.side import Frame
from ..fitting.packed import with_degrees
from ..proj import Registered
from .agreement import GROUND, Agreement, Likeness, Relation, plane
from .candidates import AUTHORITIES, RADIUS, Candidate, Shift, Site, candidate_of, level_plan

_MOST_POINTS = 200  # which stand for more
MOST_ANGLE = 400  # in degrees or grads
MOST_SHIFT = 3000.0  # metres between two datums
_OTHERS = 10  # CRSs that do not fit, and are listed
_MOST_SLOW = 120  # CRSs from outside EPSG, which PROJ reads ten times more slowly
_ALIKE = 0.02  # metres


@dataclass(frozen=True, eq=False)
class Match:
    """A CRS at its best reading. `unit` is the metres in one of the coordinates, or 0 for angles.

    The points cannot tell apart those of one `group`, which counts from 1.
    """

    entry: Registered
    likeness: Likeness
    shift: Shift
    swapped: bool
    unit: float
    in_other_unit: bool
    group: int = 0

    @property
    def fits(self) -> bool:
        """Whether the coordinates are this CRS's, or simply made from them."""
        return self.likeness.relation is not Relation.NONE

    @property
    def is_in(self) -> bool:
        """Whether the coordinates can be given this CRS, in either axis order."""
        return self.likeness.relation is Relation.SAME and not self.in_other_unit


class Identity(NamedTuple):
    """`matches` has the best first. They rest on so many `points`, and not on those `left_out`.

    `untried` counts the CRSs of the place that there was no time for.
    """

    matches: Sequence[Match]
    points: int
    left_out: tuple[str, ...] = ()
    untried: int = 0

    @property
    def best(self) -> Match | None:
        """The first, if it fits."""
        return next((match for match in self.matches[:1] if match.fits), None)

    @property
    def code(self) -> str:
        """That of the best, if the coordinates are in it; else empty."""
        return next((match.entry.code for match in self.matches[:1] if match.is_in), "")


def identify(
    control: Control,
    known: SideChoice,
    unknown: str = "source",
    check: Callable[[], None] = lambda: None,
    as_it_is: bool = False,
) -> Identity:
    """Search for the CRS of the `unknown` side, as it is stored. `check` may raise to cancel.

    With `as_it_is`, it looks in EPSG alone and for no offset, factor or blunder, which is quicker.
    """
    ids, given, places = known_places(control, known, unknown)

    def among(rows: Flags) -> Identity:
        site = Site(known.system, places[rows], known.options.epoch)
        found = _Search(site, given[rows], check).run(as_it_is)
        return found._replace(left_out=tuple(np.array(ids)[~rows].tolist()))

    found = among(np.ones(len(ids), bool))
    if not found.best and not as_it_is and (blunders := _blunders(given, places)).any():
        again = among(~blunders)
        return again if again.best else found
    return found


def known_places(
    control: Control, known: SideChoice, unknown: str
) -> tuple[list[str], Floats, Floats]:
    """The ids, the unknown X and Y, and the known degrees and heights, of the pairs that count."""
    other = "target" if unknown == "source" else "source"
    name = getattr(control, f"{other}_name")
    if not known.system.kind.on_earth:
        raise DatumFitError(
            say(
                "{0} has no CRS on the Earth, so there is no place to search. Give the known "
                "points their CRS.",
                name,
            )
        )
    control = with_degrees(control, **{unknown: SideChoice(), other: known})
    counts = (control.weights > 0) & np.isfinite(control.source + control.target)[:, :2].all(axis=1)
    for values, idle in ((control.roles, Role.OFF), (control.uses, Use.HEIGHT)):
        if values:
            counts &= [value is not idle for value in values]
    rows = np.flatnonzero(counts)
    if not len(rows):
        raise DatumFitError(
            say("No pair has a position that counts. Check the ids, the weights and the roles.")
        )
    control = control.take(rows[:: (len(rows) - 1) // _MOST_POINTS + 1])
    points = np.nan_to_num(getattr(control, other))
    side = checked_side(known, Frame.GEOCENTRIC, points, control.ids, name)
    places = side.geodetic(points) * (180 / math.pi, 180 / math.pi, 1)
    return list(control.ids), getattr(control, unknown)[:, :2], places


@dataclass(frozen=True, eq=False)
class _Reading:
    """The coordinates taken as a candidate's, in one axis order and one unit."""

    candidate: Candidate
    swapped: bool
    unit: float
    given: Floats

    def against(self, stored: Floats, shift: Shift) -> Agreement:
        own, given, slack = self.candidate.unit, self.given, (shift.accuracy, shift.strain)
        if self.candidate.entry.is_projected:
            return Agreement.of(plane(given * self.unit), plane(stored * own), *slack)
        metres = RADIUS * np.array([math.cos(math.radians(shift.places[0, 1])), 1])
        angles = (points * own - stored[0] * own for points in (given, stored))
        ours, theirs = (plane(((a + math.pi) % math.tau - math.pi) * metres) for a in angles)
        return Agreement.of(ours, theirs, *slack)

    def match(self, likeness: Likeness, shift: Shift) -> Match:
        is_other = bool(self.unit) and not same_length(self.unit, self.candidate.unit)
        return Match(self.candidate.entry, likeness, shift, self.swapped, self.unit, is_other)


_Rough = list[tuple[_Reading, Agreement]]


class _Search:
    """Datum shifts are slow to look up, so each reading is first tried without one."""

    def __init__(self, site: Site, given: Floats, check: Callable[[], None]) -> None:
        self._site, self._given, self._check = site, given, check
        self._placed: dict[Candidate, list[tuple[Shift, Floats | None]]] = {}

    def run(self, as_it_is: bool) -> Identity:
        """Each further way is taken only while the question is open."""
        site, with_angles = self._site, bool(np.abs(self._given).max() <= MOST_ANGLE)
        usual = self._roughly(site.entries(AUTHORITIES[:1], with_angles))
        found, untried = self._as_they_are(usual, 0 if as_it_is else _OTHERS), 0
        if not as_it_is and not any(match.is_in for match in found):
            others = site.entries(AUTHORITIES[1:], with_angles)
            found += self._as_they_are(self._roughly(others[:_MOST_SLOW]), 1)
            untried = len(others[_MOST_SLOW:])
            if not any(match.fits for match in found):
                found += self._derived(usual)
        return Identity(_ranked(found, site), len(self._given), untried=untried)

    def _roughly(self, entries: Iterable[Registered]) -> _Rough:
        rough: _Rough = []
        unshifted = Shift(self._site.places)
        for candidate in map(candidate_of, entries):
            self._check()
            if candidate and (stored := candidate.stored(unshifted.places)) is not None:
                readings = _readings(candidate, self._given)
                rough += ((reading, reading.against(stored, unshifted)) for reading in readings)
        return sorted(rough, key=lambda pair: pair[1].miss)

    def _closely(self, readings: Iterable[_Reading]) -> Iterator[tuple[_Reading, Shift, Agreement]]:
        for reading in readings:
            self._check()
            own = reading.candidate
            if own not in self._placed:
                self._placed[own] = [(s, own.stored(s.places)) for s in self._site.shifts(own)]
            for shift, stored in self._placed[own]:
                if stored is not None:
                    yield reading, shift, reading.against(stored, shift)

    def _as_they_are(self, rough: _Rough, least: int) -> list[Match]:
        near = (r for i, (r, each) in enumerate(rough) if each.miss < MOST_SHIFT or i < least)
        return [r.match(each.as_it_is(), shift) for r, shift, each in self._closely(near)]

    def _derived(self, rough: _Rough) -> Iterator[Match]:
        shaped = (r for r, each in rough if r.unit and each.has_shape(within=GROUND))
        alike = list(self._closely(shaped))
        # Readings that put the points in one place are one chance of luck.
        rivals = len({(r.swapped, r.unit, np.round(each.grid[0])) for r, _, each in alike})
        for reading, shift, each in alike:
            if likeness := each.with_offset(reading.unit, rivals) or each.at_ground():
                yield reading.match(likeness, shift)


def _readings(candidate: Candidate, given: Floats) -> Iterator[_Reading]:
    units = [0.0]
    if candidate.entry.is_projected:
        usual = (unit for unit in (1.0, FOOT, US_FOOT) if not same_length(unit, candidate.unit))
        units = [candidate.unit, *usual]
    for unit in units:
        yield _Reading(candidate, False, unit, given)
        yield _Reading(candidate, True, unit, given[:, ::-1])


def _ranked(found: Sequence[Match], site: Site) -> list[Match]:
    """Each CRS once: all that fit, and a few that do not."""

    def closeness(match: Match) -> tuple[int, float]:
        likeness = match.likeness
        # A pivot is two more unknowns, so it always misses by less.
        return 2 * (not match.fits) + bool(likeness.pivot), likeness.miss

    def custom(match: Match) -> tuple[object, ...]:
        """The least is what a surveyor expects. A variant of a CRS has the longer name."""
        entry, shift = match.entry, match.shift
        authority, _, number = entry.code.partition(":")
        return (
            (match.in_other_unit, entry.is_deprecated, AUTHORITIES.index(authority)),
            (not shift.is_own, not shift.name, not site.is_in(entry), match.swapped),
            (len(entry.name), number.zfill(8), match.likeness.miss),
        )

    left = sorted(found, key=closeness)
    ranked: dict[str, Match] = {}
    group = 0
    while left:
        kind, least = closeness(left[0])
        limit = kind, least + _ALIKE + (2 * least if left[0].fits else 0)
        group += 1
        for match in sorted((m for m in left if closeness(m) <= limit), key=custom):
            ranked.setdefault(match.entry.code, replace(match, group=group))
        left = [match for match in left if match.entry.code not in ranked]
    return list(ranked.values())[: sum(match.fits for match in ranked.values()) + _OTHERS]


def _blunders(given: Floats, places: Floats) -> Flags:
    """The outliers of a similarity in plan, in the axis order that suits it."""
    with suppress(DatumFitError):
        level = level_plan(places)
        orders = given, given[:, ::-1]
        order = min(orders, key=lambda own: Agreement.of(plane(level), plane(own)).noise)
        return fit(order, level, model=Model.SIMILARITY_2D, robust=True).outliers
    return np.zeros(len(given), bool)

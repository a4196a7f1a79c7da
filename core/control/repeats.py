"""Points that were observed more than once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...solver import DatumFitError, FitWarning, Role, Use
from ...solver.arrays import Floats
from ...solver.errors import name_some
from ...solver.messages import Length, say
from .pointset import PointSet, Spread
from .stated import metres_per_unit

_NEAR = np.array([0.2, 0.3])  # metres in plan and in height, within which two rows are one point
_SIGMAS = 5  # or this many standard deviations of their difference
_SHARE_OF_SITE = 0.02  # but on a bench or in a model no more than this
_EXACT = 1e-12  # stands in for a standard deviation of zero


def averaged(points: PointSet) -> PointSet:
    """One row for each repeated id, in its first row's place. Rows too far apart all stay."""
    groups = _groups(points.ids)
    if not groups:
        return points
    mean = _Mean(points)
    spreads = {id_: spread for id_, rows in groups.items() if (spread := mean.merge(rows))}
    gone = {row for id_ in spreads for row in groups[id_][1:]}
    kept = [row for row in range(len(points.ids)) if row not in gone]
    merged = replace(mean.points, repeats={**points.repeats, **spreads})
    return merged.rows(kept)


def spread_notes(points: PointSet, ids: Collection[str]) -> list[FitWarning]:
    """The warning that shows how far apart the rows of these points were, the widest first."""
    found = {id_: spread for id_, spread in points.repeats.items() if id_ in ids}
    order = sorted(found, key=lambda id_: -np.hypot(found[id_].plan, found[id_].height))
    listed = [
        say(
            "{0} ({1} rows, {2} apart in plan and {3} in height)",
            id_,
            found[id_].count,
            Length(found[id_].plan),
            Length(found[id_].height),
        )
        for id_ in order
    ]
    message = say(
        "{0} has these points more than once, so they were averaged: {1}.",
        points.name,
        name_some(listed),
    )
    return [FitWarning("averaged", message, tuple(order))] * bool(order)


def reuse_notes(points: PointSet) -> list[FitWarning]:
    """The warning for the ids that `averaged` left to several points."""
    ids = list(_groups(points.ids))
    message = say(
        "{0} gives these ids to points that are too far apart to be one: {1}. All were kept, and "
        "a fit cannot use them.",
        points.name,
        name_some(ids),
    )
    return [FitWarning("reused-id", message, tuple(ids))] * bool(ids)


def refuse_reused(points: PointSet, ids: Collection[str]) -> None:
    """Raise if `averaged` left any of these ids to several points."""
    groups = {id_: rows for id_, rows in _groups(points.ids).items() if id_ in ids}
    if not groups:
        return
    numbers: np.ndarray = np.arange(1, len(points.ids) + 1)
    if len(points.features) or len(points.lines):
        numbers = np.array(points.features if len(points.features) else points.lines)
    metres, listed = metres_per_unit(points), []
    for id_, rows in groups.items():
        gap = np.hypot(*_gaps(points.coordinates[rows] * metres))
        values = id_, name_some(list(map(str, numbers[rows]))), Length(gap)
        if len(points.features):
            listed.append(say("{0} (features {1}: {2})", *values))
        elif len(points.lines):
            listed.append(say("{0} (lines {1}: {2})", *values))
        else:
            listed.append(say("{0} (rows {1}: {2})", *values))
    raise DatumFitError(
        say(
            "{0} has duplicate ids: {1}. They are too far apart to be one point. Give each point "
            "its own id, or remove the wrong one or set its role to off.",
            points.name,
            name_some(listed),
        )
    )


def _groups(ids: Sequence[str]) -> dict[str, list[int]]:
    if len(set(ids)) == len(ids):
        return {}
    groups: dict[str, list[int]] = {id_: [] for id_, count in Counter(ids).items() if count > 1}
    for row, id_ in enumerate(ids):
        if id_ in groups:
            groups[id_].append(row)
    return groups


def _gaps(metres: Floats) -> Floats:
    """How far the rows are apart, in plan and in height. NaN is no observation."""
    spans = np.nan_to_num(np.fmax.reduce(metres) - np.fmin.reduce(metres))
    return np.array([np.hypot(*spans[:2]), spans[2]])


class _Mean:
    """`points` is a copy, in which `merge` puts a group's mean into its first row."""

    def __init__(self, points: PointSet) -> None:
        self.points = points.rows(range(len(points.ids)))
        self._metres = metres_per_unit(points)
        extent = np.hypot(*_gaps(points.coordinates * self._metres))
        is_site = len(set(points.ids)) > 1
        self._near = np.minimum(_NEAR, _SHARE_OF_SITE * extent) if is_site else _NEAR

    def merge(self, group: list[int]) -> Spread | None:
        """None where the rows are too far apart."""
        points, first, rows = self.points, group[0], self._counting(group)
        if points.weights is not None and (points.weights[group] < 0).any():
            points.weights[first] = points.weights[group].min()  # which pairing refuses
            return Spread(len(group), 0.0, 0.0)
        observed = points.coordinates[rows]
        uses = {Use.FULL} if points.uses is None else {points.uses[row] for row in rows}
        if len(uses) > 1 and points.uses is not None:
            observed[[points.uses[row] is Use.POSITION for row in rows], 2] = np.nan
            observed[[points.uses[row] is Use.HEIGHT for row in rows], :2] = np.nan
        sigma = np.zeros((len(rows), 3)) if points.sigma is None else points.sigma[rows]
        worst = np.hypot(*np.sort(np.vstack([sigma, np.zeros(3)]), axis=0)[-2:])
        gaps = _gaps(observed * self._metres)
        if (gaps > np.maximum(self._near, _SIGMAS * np.array([worst[:2].max(), worst[2]]))).any():
            return None
        given = np.ones(len(rows)) if points.weights is None else points.weights[rows]
        precision = np.where(np.isnan(observed), 0, np.maximum(sigma, _EXACT) ** -2.0)
        weights = precision * (given if given.any() else given + 1)[:, None]
        origin = np.fmin.reduce(observed)
        with np.errstate(invalid="ignore", divide="ignore"):  # a Z that no row has stays missing
            shift = np.nansum(weights * (observed - origin), axis=0) / weights.sum(axis=0)
            if points.sigma is not None:
                points.sigma[first] = np.minimum(precision.sum(axis=0) ** -0.5, sigma.max(axis=0))
        points.coordinates[first] = origin + shift
        if points.correlation is not None:
            shares = weights.sum(axis=1)
            points.correlation[first] = shares @ points.correlation[rows] / shares.sum()
        if points.weights is not None:
            points.weights[first] = given.sum() if points.sigma is None else given.mean()
        marks: Any
        for marks in filter(None, (points.roles, points.uses)):
            mixed = marks is points.uses and len(uses) > 1
            marks[first] = Use.FULL if mixed else marks[rows[0]]
        return Spread(len(rows), *gaps.tolist())

    def _counting(self, group: list[int]) -> list[int]:
        """Control before checks, and either before the rows that are off or weigh nothing."""
        roles, weights = self.points.roles, self.points.weights
        ranks = [
            len(Role)
            if (weights is not None and not weights[row]) or (roles and roles[row] is Role.OFF)
            else list(Role).index(roles[row] if roles else Role.CONTROL)
            for row in group
        ]
        best = min(ranks)
        return [row for row, rank in zip(group, ranks) if rank == best]

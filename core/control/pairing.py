"""Pairing two sides' points by id."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import repeat
from typing import Any

import numpy as np

from ...solver import DatumFitError, FitWarning, Role, Use
from ...solver.arrays import Floats
from ...solver.errors import name_some
from ...solver.messages import say, sentences
from .handedness import weigh_order, with_axes_swapped
from .pairs import Control
from .pointset import PointSet
from .repeats import averaged, refuse_reused, spread_notes


def pair(
    source: PointSet,
    target: PointSet,
    chosen: Mapping[str, str] | None = None,
    by_id: bool = True,
    may_be_empty: bool = False,
) -> Control:
    """Pair points in the source's order. Whatever does not pair is named in a warning.

    `chosen` maps source ids to target ids, and with `by_id` the rest pair by id. Repeated
    points are averaged, and an axis order that was only assumed gives way to the fit.
    """
    ordered = _one_for_one(source, target) if by_id and not chosen else None
    warnings = list(dict.fromkeys([*source.warnings, *target.warnings]))
    if ordered is not None:
        target = ordered
    else:
        source, target = averaged(source), averaged(target)
        source, target, said = _partnered(source, target, chosen or {}, by_id, may_be_empty)
        warnings += said
    verdict = weigh_order(source, target)
    if verdict is not None:
        # The verdict goes on from where the reader said what it had assumed.
        doubts = (source, target)[verdict.side].warnings
        guess = next((w for w in doubts if w.code == "assumed-columns"), None)
        message = sentences(guess.message, verdict.said) if guess else verdict.said
        warnings = [w for w in warnings if w != guess] + [FitWarning("assumed-columns", message)]
        if verdict.swap:
            source = source if verdict.side else with_axes_swapped(source)
            target = with_axes_swapped(target) if verdict.side else target
    _refuse_opposite_uses(source.ids, source.uses, target.uses)
    return Control(
        ids=source.ids,
        source=source.coordinates,
        target=target.coordinates,
        weights=_combined(_weights(source), _weights(target), len(source.ids)),
        source_name=source.name,
        target_name=target.name,
        source_sigma=source.sigma,
        target_sigma=target.sigma,
        roles=_stricter(Role, [source.roles, target.roles]),
        uses=_stricter(Use, [source.uses, target.uses]),
        warnings=tuple(dict.fromkeys(warnings)),
        target_ids=target.ids,
        source_correlation=source.correlation,
        target_correlation=target.correlation,
        source_axes=source.axes,
        target_axes=target.axes,
    )


def _partnered(
    source: PointSet, target: PointSet, chosen: Mapping[str, str], by_id: bool, may_be_empty: bool
) -> tuple[PointSet, PointSet, list[FitWarning]]:
    """The rows that pair, in the same order on both sides, and what there is to say."""
    start, end = (dict(zip(points.ids, range(len(points.ids)))) for points in (source, target))
    partners = {a: b for a, b in chosen.items() if a in start and b in end}
    respelled = {}
    if by_id:
        taken = set(partners.values())
        ours = [id_ for id_ in start if id_ not in partners] if partners else start
        theirs = dict.fromkeys(id_ for id_ in end if id_ not in taken) if partners else end
        same = {id_: id_ for id_ in ours if id_ in theirs}
        if len(same) < min(len(ours), len(theirs)):
            respelled = _respelled(ours, theirs, same)
        partners = {**partners, **same, **respelled} if partners or respelled else same
    if not (partners or may_be_empty):
        raise DatumFitError(
            say(
                "{0} and {1} have no id in common: one has {2}; the other has {3}. Check the id "
                "fields.",
                source.name,
                target.name,
                name_some(list(start), 3) or say("no points"),
                name_some(list(end), 3) or say("no points"),
            )
            if by_id
            else say(
                "No point of {0} has a partner in {1}. Choose the id field of each, match them by "
                "geometry, or pick the pairs.",
                source.name,
                target.name,
            )
        )
    warnings = []
    if respelled:
        listed = name_some([f"{a} = {b}" for a, b in respelled.items()])
        message = say("These ids were paired although they are spelled differently: {0}.", listed)
        warnings.append(FitWarning("id-spelling", message, tuple(respelled)))
    sides: Sequence[tuple[PointSet, dict[str, int], Collection[str], PointSet]] = (
        (source, start, partners, target),
        (target, end, set(partners.values()), source),
    )
    for points, rows, paired, other in sides:
        if len(rows) < len(points.ids):
            refuse_reused(points, paired)
        warnings += spread_notes(points, paired)
        skipped = set(other.skipped)
        alone = (
            [i for i in rows if i not in paired and i not in skipped]
            if len(paired) < len(rows)
            else []
        )
        if alone:
            message = say(
                "Only {0} has these ids, so they are left out: {1}.", points.name, name_some(alone)
            )
            warnings.append(FitWarning("unmatched", message, tuple(alone)))
    ids = [id_ for id_ in start if id_ in partners]
    first, second = (
        map(start.__getitem__, ids),
        map(end.__getitem__, map(partners.__getitem__, ids)),
    )
    return source.rows(list(first)), target.rows(list(second)), warnings


def _one_for_one(source: PointSet, target: PointSet) -> PointSet | None:
    """The quick way for big files: the target in the source's order, if each id is once in each."""
    count = len(source.ids)
    if not count or len(target.ids) != count or source.repeats or target.repeats:
        return None
    if source.ids == target.ids:
        return target if len(set(source.ids)) == count else None
    end = dict(zip(target.ids, range(count)))
    rows = list(map(end.pop, source.ids, repeat(-1)))
    return None if -1 in rows else target.rows(rows)


def _stricter(kind: Any, sides: list[Any]) -> list[Any] | None:
    """Where the two sides differ on a pair's role or use, the one later in the enum holds."""
    order = list(kind)
    return [max(values, key=order.index) for values in zip(*filter(None, sides))] or None


def _refuse_opposite_uses(
    ids: Sequence[str], first: Sequence[Use] | None, second: Sequence[Use] | None
) -> None:
    for id_, ours, theirs in zip(ids, first or (), second or ()):
        if {ours, theirs} == {Use.POSITION, Use.HEIGHT}:
            raise DatumFitError(
                say(
                    "Point {0} is position-only on one side and height-only on the other. Correct "
                    "one.",
                    id_,
                )
            )


def rows_by_id(points: PointSet) -> dict[str, int]:
    """Each point's row. An id that several points bear is refused."""
    rows = {id_: row for row, id_ in enumerate(points.ids)}
    refuse_reused(points, rows)
    return rows


def _respelled(start: Iterable[str], end: Iterable[str], paired: dict[str, str]) -> dict[str, str]:
    """Pairs among the leftovers whose ids differ by case or number format, where that is unique."""
    ours, theirs = _unique_by_key(start), _unique_by_key(end)
    return {id_: theirs[key] for key, id_ in ours.items() if key in theirs and id_ not in paired}


def _unique_by_key(ids: Iterable[str]) -> dict[object, str]:
    groups: dict[object, list[str]] = {}
    for id_ in ids:
        is_number = re.fullmatch(r"[-+]?[0-9]+(\.[0-9]*)?", id_)
        key = Decimal(id_) if is_number else unicodedata.normalize("NFC", id_).casefold()
        groups.setdefault(key, []).append(id_)
    return {key: group[0] for key, group in groups.items() if len(group) == 1}


def _weights(points: PointSet) -> Floats | None:
    if points.weights is None:
        return None
    negative = [points.ids[row] for row in np.flatnonzero(points.weights < 0)]
    if negative:
        raise DatumFitError(
            say(
                "The weight is negative in {0} at {1}. Give a positive weight, or 0 to leave a "
                "point out.",
                points.name,
                name_some(negative),
            )
        )
    return points.weights


def _combined(first: Floats | None, second: Floats | None, count: int) -> Floats:
    """Weights on both sides combine as variances add."""
    if first is not None and second is not None:
        with np.errstate(divide="ignore"):
            return 1 / (1 / np.abs(first) + 1 / np.abs(second))
    return next((weights for weights in (first, second) if weights is not None), np.ones(count))

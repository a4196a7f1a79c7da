"""Pairing two sides' points by id."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from ...solver import DatumFitError, FitWarning, Role, Use
from ...solver.arrays import Floats
from ...solver.errors import name_some
from .pairs import Control
from .pointset import PointSet


def pair(
    source: PointSet,
    target: PointSet,
    chosen: Mapping[str, str] | None = None,
    by_id: bool = True,
    may_be_empty: bool = False,
) -> Control:
    """Pair points in the source's order. Whatever does not pair is named in a warning.

    `chosen` maps source ids to target ids, and with `by_id` the rest pair by id.
    """
    start, end = rows_by_id(source), rows_by_id(target)
    partners = {a: b for a, b in (chosen or {}).items() if a in start and b in end}
    respelled = {}
    if by_id:
        taken = set(partners.values())
        ours = [id_ for id_ in start if id_ not in partners]
        theirs = dict.fromkeys(id_ for id_ in end if id_ not in taken)
        same = {id_: id_ for id_ in ours if id_ in theirs}
        respelled = _respelled(ours, theirs, same)
        partners.update({**same, **respelled})
    if not (partners or may_be_empty):
        raise DatumFitError(
            f"{source.name} and {target.name} have no id in common: one has "
            f"{name_some(list(start), 3) or 'no points'}; the other has "
            f"{name_some(list(end), 3) or 'no points'}. Check the id fields."
            if by_id
            else f"No point of {source.name} has a partner in {target.name}. Choose the id field "
            "of each, match them by geometry, or pick the pairs."
        )
    warnings = list(dict.fromkeys([*source.warnings, *target.warnings]))
    if respelled:
        listed = name_some([f"{a} = {b}" for a, b in respelled.items()])
        message = f"These ids were paired although they are spelled differently: {listed}."
        warnings.append(FitWarning("id-spelling", message, tuple(respelled)))
    for points, rows, paired, other in (
        (source, start, set(partners), target),
        (target, end, set(partners.values()), source),
    ):
        explained = paired.union(other.skipped)
        alone = [id_ for id_ in rows if id_ not in explained]
        if alone:
            message = f"Only {points.name} has these ids, so they are left out: {name_some(alone)}."
            warnings.append(FitWarning("unmatched", message, tuple(alone)))

    ids = [id_ for id_ in start if id_ in partners]
    first, second = [start[id_] for id_ in ids], [end[partners[id_]] for id_ in ids]
    sides = (source, first), (target, second)
    roles = [p.roles and [p.roles[row] for row in rows] for p, rows in sides]
    uses = [p.uses and [p.uses[row] for row in rows] for p, rows in sides]
    _refuse_opposite_uses(ids, *uses)
    return Control(
        ids=ids,
        source=source.coordinates[first],
        target=target.coordinates[second],
        weights=_combined(_weights(source, first), _weights(target, second), len(ids)),
        source_name=source.name,
        target_name=target.name,
        source_sigma=None if source.sigma is None else source.sigma[first],
        target_sigma=None if target.sigma is None else target.sigma[second],
        roles=_stricter(Role, roles),
        uses=_stricter(Use, uses),
        warnings=tuple(warnings),
        target_ids=[partners[id_] for id_ in ids],
    )


def _stricter(kind: Any, sides: list[Any]) -> list[Any] | None:
    """Where the two sides differ on a pair's role or use, the one later in the enum holds."""
    order = list(kind)
    return [max(values, key=order.index) for values in zip(*filter(None, sides))] or None


def _refuse_opposite_uses(
    ids: list[str], first: Sequence[Use] | None, second: Sequence[Use] | None
) -> None:
    for id_, ours, theirs in zip(ids, first or (), second or ()):
        if {ours, theirs} == {Use.POSITION, Use.HEIGHT}:
            raise DatumFitError(
                f"Point {id_} is position-only on one side and height-only on the other. "
                "Correct one."
            )


def rows_by_id(points: PointSet) -> dict[str, int]:
    """Each point's row. Duplicate ids are refused."""
    rows = {id_: row for row, id_ in enumerate(points.ids)}
    if len(rows) < len(points.ids):
        repeated = [id_ for id_, count in Counter(points.ids).items() if count > 1]
        raise DatumFitError(
            f"{points.name} has duplicate ids: {name_some(repeated)}. Give each point its own id, "
            "or use only one point of each."
        )
    return rows


def _respelled(start: Iterable[str], end: Iterable[str], paired: dict[str, str]) -> dict[str, str]:
    """Pairs among the leftovers whose ids differ by case or number format, where that is unique."""
    if all(id_ in paired for id_ in start) or all(id_ in paired for id_ in end):
        return {}
    ours, theirs = _unique_by_key(start), _unique_by_key(end)
    return {id_: theirs[key] for key, id_ in ours.items() if key in theirs and id_ not in paired}


def _unique_by_key(ids: Iterable[str]) -> dict[object, str]:
    groups: dict[object, list[str]] = {}
    for id_ in ids:
        is_number = re.fullmatch(r"[-+]?[0-9]+(\.[0-9]*)?", id_)
        key = Decimal(id_) if is_number else unicodedata.normalize("NFC", id_).casefold()
        groups.setdefault(key, []).append(id_)
    return {key: group[0] for key, group in groups.items() if len(group) == 1}


def _weights(points: PointSet, rows: list[int]) -> Floats | None:
    if points.weights is None:
        return None
    weights = points.weights[rows]
    negative = [points.ids[rows[index]] for index in np.flatnonzero(weights < 0)]
    if negative:
        raise DatumFitError(
            f"The weight is negative in {points.name} at {name_some(negative)}. Give a positive "
            "weight, or 0 to leave a point out."
        )
    return weights


def _combined(first: Floats | None, second: Floats | None, count: int) -> Floats:
    """Weights on both sides combine as variances add."""
    if first is not None and second is not None:
        with np.errstate(divide="ignore"):
            return 1 / (1 / np.abs(first) + 1 / np.abs(second))
    return next((weights for weights in (first, second) if weights is not None), np.ones(count))

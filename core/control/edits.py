"""What a user does to the pairs by hand: choosing partners, adding pairs and reweighting them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Optional

import numpy as np

from ...solver import DatumFitError, FitWarning, Role, Use
from ...solver.arrays import Floats, any_in_row
from ...solver.errors import name_some
from ...solver.messages import say
from ..records import with_nulls
from .pairing import pair
from .pairs import Control
from .pointset import PointSet

Triple = tuple[float, float, Optional[float]]


@dataclass(frozen=True)
class Pair:
    """A pair that no layer holds. Z is None where it is missing."""

    id: str
    source: Triple
    target: Triple
    weight: float = 1.0
    source_sigma: Triple | None = None
    target_sigma: Triple | None = None
    role: Role = Role.CONTROL
    use: Use = Use.FULL
    source_correlation: Triple | None = None
    target_correlation: Triple | None = None


@dataclass(frozen=True)
class Edit:
    """What overrides a pair's own values. `sigma` is for both sides together, in metres."""

    weight: float | None = None
    sigma: float | None = None
    role: Role | None = None
    use: Use | None = None


@dataclass(frozen=True)
class Pairing:
    """How two sets of points become control.

    `partners` maps source ids to target ids, and with `by_id` the rest pair by id. `edits` go by
    the source's id. Once a pair has a standard deviation, those with none get `usual_sigma`.
    `notes` are warnings about how these pairs came to be.
    """

    by_id: bool = True
    partners: Mapping[str, str] = field(default_factory=dict)
    own: tuple[Pair, ...] = ()
    edits: Mapping[str, Edit] = field(default_factory=dict)
    usual_sigma: float = 1.0
    notes: tuple[FitWarning, ...] = ()

    def edited(self, ids: Iterable[str], **values: Any) -> Pairing:
        """With these pairs' `Edit` fields set; None restores a pair's own value."""
        edits = {**self.edits, **{i: replace(self.edits.get(i, Edit()), **values) for i in ids}}
        return replace(self, edits={i: edit for i, edit in edits.items() if edit != Edit()})

    def without(self, ids: Iterable[str]) -> Pairing:
        """Without those of the own pairs."""
        gone = {own.id for own in self.own}.intersection(ids)
        edits = {id_: edit for id_, edit in self.edits.items() if id_ not in gone}
        return replace(self, own=tuple(p for p in self.own if p.id not in gone), edits=edits)


def own_pairs(control: Control) -> tuple[Pair, ...]:
    """The control as pairs that need no layer."""
    count = len(control.ids)

    def triples(values: Floats | None) -> list[Any]:
        return [None] * count if values is None else list(map(tuple, with_nulls(values)))

    return tuple(
        map(
            Pair,
            control.ids,
            triples(control.source),
            triples(control.target),
            control.weights.tolist(),
            triples(control.source_sigma),
            triples(control.target_sigma),
            control.roles or [Role.CONTROL] * count,
            control.uses or [Use.FULL] * count,
            triples(control.source_correlation),
            triples(control.target_correlation),
        )
    )


def assemble(
    pairing: Pairing, source: PointSet | None, target: PointSet | None, names: Sequence[str]
) -> Control:
    """The pairs of the two sets, then the own pairs, edited. `names` are those of the sides."""
    empty = np.empty((0, 3))
    control = Control((), empty, empty, np.empty(0), names[0], names[1], target_ids=())
    if source is not None and target is not None:
        control = pair(source, target, pairing.partners, pairing.by_id, bool(pairing.own))
    if pairing.own:
        control = _extended(control, pairing.own)
    control = replace(control, warnings=(*pairing.notes, *control.warnings))
    return _with_edits(control, pairing)


def _extended(control: Control, own: Sequence[Pair]) -> Control:
    twice = sorted({pair_.id for pair_ in own}.intersection(control.ids))
    if twice:
        raise DatumFitError(
            say(
                "The layers and the pairs that were added both have {0}. Change the layers' ids, "
                "or remove the added pairs.",
                name_some(twice),
            )
        )
    count = len(control.ids)

    def stacked(name: str) -> Any:
        first, rest = getattr(control, name), [getattr(pair_, name) for pair_ in own]
        if first is None and not any(rest):
            return None
        rest = [row or (0, 0, 0) for row in rest]
        return np.vstack([np.zeros((count, 3)) if first is None else first, np.array(rest, float)])

    arrays = [s + part for s in ("source", "target") for part in ("", "_sigma", "_correlation")]
    return replace(
        control,
        ids=[*control.ids, *(pair_.id for pair_ in own)],
        weights=np.append(control.weights, [pair_.weight for pair_ in own]),
        roles=[*(control.roles or [Role.CONTROL] * count), *(pair_.role for pair_ in own)],
        uses=[*(control.uses or [Use.FULL] * count), *(pair_.use for pair_ in own)],
        **{name: stacked(name) for name in arrays},
    )


def _with_edits(control: Control, pairing: Pairing) -> Control:
    count = len(control.ids)
    weights = control.weights.copy()
    roles = list(control.roles or [Role.CONTROL] * count)
    uses = list(control.uses or [Use.FULL] * count)
    given = control.source_sigma, control.target_sigma
    before, after = (np.zeros((count, 3)) if sigma is None else sigma.copy() for sigma in given)
    both = np.hypot(before, after)
    lacking = ~any_in_row(both != 0)
    if any(sigma is not None for sigma in given):
        lacking[: count - len(pairing.own)] = False  # a layer's zero is the fit's to refuse
    usual = np.median(both[both.any(axis=1)], axis=0) if both.any() else pairing.usual_sigma
    after[lacking] = usual
    typed = np.zeros((count, 1), bool)
    for row, id_ in enumerate(control.ids):
        edit = pairing.edits.get(id_)
        if edit is None:
            continue
        roles[row], uses[row] = edit.role or roles[row], edit.use or uses[row]
        if edit.weight is not None:
            weights[row] = edit.weight
        if edit.sigma is not None:
            before[row], after[row], typed[row] = 0, edit.sigma, True
    correlation = control.target_correlation
    needed = typed.any() or given[1] is not None or (given[0] is not None and lacking.any())
    return replace(
        control,
        weights=weights,
        roles=roles,
        uses=uses,
        source_sigma=None if given[0] is None else before,
        target_sigma=after if needed else None,
        target_correlation=None if correlation is None else correlation * ~typed,
    )

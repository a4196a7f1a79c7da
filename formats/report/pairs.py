"""The pairs as tables: all of a few, and the worst of many."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...core.crs.side import Side
from ...core.crs.system import CrsKind
from ...core.fitting.level import level_axes, levelled
from ...core.fitting.residuals import cell_text, check_rows, residual_table
from ...core.fitting.solution import Solution
from ...i18n import tr
from ...solver import Role, Use
from ...solver.arrays import Floats, Indices
from ...solver.messages import put, say
from .markup import Table
from .terms import Terms, coordinate_texts

_ALL, _WORST = 300, 100  # pairs that are listed whole, and those that stand for more
_MOST_TESTED = 100_000
_REMARK = say("Remark")
_Columns = dict[str, list[str]]


@dataclass(frozen=True, eq=False)
class Listing:
    """A group of pairs. `rest` sums up those that are not in `rows`."""

    are_checks: bool
    rows: Indices
    rest: str = ""

    @property
    def title(self) -> str:
        """What the group is called."""
        return say("Check points") if self.are_checks else say("Control points")


def listings(solution: Solution, terms: Terms) -> Iterator[Listing]:
    """The control, and any check points."""
    lengths = np.sqrt(np.nansum(levelled(solution, solution.residuals) ** 2, axis=1))
    checks = check_rows(solution)
    for are_checks in (False, True):
        rows = np.flatnonzero(checks == are_checks)
        if len(rows) > _ALL:
            rows = rows[np.argpartition(-lengths[rows], _WORST)]
            worst, others = rows[:_WORST], lengths[rows[_WORST:]]
            half, most, largest = map(terms.error, np.percentile(others, (50, 95, 100)))
            rest = say(
                "These are the {0} largest residuals. Of the other {1:,}, half are within {2}, "
                "95% within {3}, and all within {4}. The parameter file and the residual layer "
                "have every pair.",
                _WORST,
                len(others),
                half,
                most,
                largest,
            )
            yield Listing(are_checks, worst[np.argsort(-lengths[worst], kind="stable")], rest)
        elif len(rows):
            yield Listing(are_checks, rows)


def coordinate_rows(solution: Solution, rows: Indices, terms: Terms) -> Table:
    """Both sides' coordinates as stored, with the residuals, under a header."""
    control, recipe = solution.control, solution.recipe
    columns: _Columns = {say("Point"): [control.ids[row] for row in rows.tolist()]}
    for name, side, points in (
        (say("Source"), recipe.source, control.source),
        (say("Target"), recipe.target, control.target),
    ):
        labels = [put("{0} {1}", name, axis) for axis in _axis_names(side)]
        labels = labels[: 2 if recipe.model.is_2d else 3]
        columns.update(zip(labels, coordinate_texts(side, points[rows], terms)))
    return _table({**columns, **_parts(solution, solution.residuals, rows, terms)})


def residual_rows(solution: Solution, rows: Indices, terms: Terms, parts: bool = True) -> Table:
    """The residuals and their tests, under a header.

    Without `parts`, those along each axis are there only to stand beside the uncorrected ones.
    """
    with_tests, unit = len(solution.target) <= _MOST_TESTED, terms.symbol
    table = residual_table(solution, rows, with_tests)
    columns: _Columns = {say("Point"): table["id"]}
    if solution.uncorrected is not None:
        before = _parts(solution, solution.uncorrected, rows, terms)
        columns.update((say("Uncorrected {0}", label), cells) for label, cells in before.items())
    if parts or solution.uncorrected is not None:
        columns.update(_parts(solution, solution.residuals, rows, terms))
    columns[say("Length ({0})", unit)] = list(map(terms.number, table["d3d"]))
    columns[say("Left out ({0})", unit)] = list(map(terms.number, table["loo"]))
    labels = (
        {"redundancy": say("Redundancy"), "std_resid": say("Standardized")} if with_tests else {}
    )
    if (solution.control.weights != 1).any():
        labels["weight"] = say("Weight")
    columns.update((labels[k], [cell_text(k, value) for value in table[k]]) for k in labels)
    return _table({**columns, _REMARK: [_remark(solution, row) for row in rows.tolist()]})


def worded(rows: Table) -> list[int]:
    """The columns of `residual_rows` that hold words."""
    return [index for index, label in enumerate(rows[0]) if not index or label == tr(_REMARK)]


def _parts(solution: Solution, vectors: Floats, rows: Indices, terms: Terms) -> _Columns:
    names = ("dX", "dY", "dZ") if level_axes(solution) is None else ("dE", "dN", "dU")
    return {
        f"{name} ({terms.symbol})": list(map(terms.number, values))
        for name, values in zip(names, levelled(solution, vectors)[rows].T.tolist())
    }


def _axis_names(side: Side) -> tuple[str, str, str]:
    in_degrees = side.kind is CrsKind.GEOGRAPHIC
    x, y, z = (say("longitude"), say("latitude"), say("height")) if in_degrees else ("X", "Y", "Z")
    return (y, x, z) if side.units.swap_xy else (x, y, z)


def _remark(solution: Solution, row: int) -> str:
    fit, use = solution.fit, solution.uses[row]
    remarks = {
        say("outlier"): fit.outliers[row],
        say("not in the fit"): not fit.used[row] and solution.roles[row] is not Role.CHECK,
        say("position only"): use is Use.POSITION and not solution.recipe.on_surface,
        say("height only"): use is Use.HEIGHT,
    }
    return ", ".join(tr(remark) for remark, holds in remarks.items() if holds)


def _table(columns: _Columns) -> Table:
    """Without the columns that are empty."""
    filled = ([tr(label), *cells] for label, cells in columns.items() if any(cells))
    return list(zip(*filled))

"""The table of pairs, as a Qt model."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QAbstractTableModel, QModelIndex, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QFont

from ...core.chain.text import number
from ...core.control.pairs import Control
from ...core.fitting.residuals import ALIASES, cell_text, check_rows, residual_table
from ...core.fitting.solution import Solution
from ...core.promise import Tolerances
from ...core.records import with_nulls
from ...formats.report.terms import Terms
from ...formats.report.words import word
from ...i18n import tr
from ...solver import Role, Use
from ...solver.messages import say
from ..plot.marks import Marks
from ..setup.choices import SIDES
from ..setup.session import Session

EDITS = ("role", "weight", "sigma", "use")
COORDINATES = {f"{side}_{axis}": (side, "xyz".index(axis)) for side in SIDES for axis in "xyz"}
_RESIDUALS = ("dx", "dy", "dz", "de", "dn", "du", "plan", "d3d")
_LENGTHS = (*_RESIDUALS, "plan0", "up0", "loo")
_TESTS = ("loo", "std_resid", "redundancy")
_ORDER = ("id", *_RESIDUALS, "status", "plan0", "up0", *EDITS, *_TESTS, *COORDINATES)
_TEXTS = ("id", "status", "role", "use")
_ROLE = Qt.ItemDataRole
_TINTS = {"outlier": QColor(229, 50, 45, 70), "over": QColor(230, 149, 0, 70)}


class PairModel(QAbstractTableModel):
    """It sorts itself, since a proxy would call into Python for each comparison.

    An edit is not applied here: `edited` carries the pair's id, the column and the text.
    """

    edited = pyqtSignal(str, str, str)
    rearranged = pyqtSignal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self.names: list[str] = []
        self._columns: dict[str, Sequence[Any]] = {}
        self._rows: list[int] = []
        self._sorting = ("", False)
        self._terms = Terms()
        self._stressed: dict[int, QColor] = {}
        session.fitted.connect(self._show)

    def ids(self) -> list[str]:
        """The pairs' ids, as the rows are sorted."""
        return [self._columns["id"][row] for row in self._rows]

    def worst(self) -> list[str]:
        """The ids of the stressed pairs."""
        return [self._columns["id"][row] for row in self._stressed]

    def statuses(self) -> list[str]:
        """The texts that occur in the status column."""
        return [self._text("status", value) for value in set(self._columns.get("status", ()))]

    def idle(self) -> set[str]:
        """The columns that tell nothing: the empty ones, and unedited ones that are all alike."""
        pairing, found = self._session.setup.pairing, set()
        edited = {n for n in EDITS for e in pairing.edits.values() if getattr(e, n) is not None}
        kept = {"id", "status", *_LENGTHS, *edited, *(COORDINATES if pairing.own else ())}
        for name in self.names:
            values = self._columns[name]
            if all(value == values[0] for value in values):
                is_empty = all(not self._text(name, value) for value in values[:1])
                if name not in kept or (is_empty and name not in COORDINATES):
                    found.add(name)
        return found

    def title(self, name: str) -> str:
        """A column's heading, with the site's unit."""
        return tr(_titles(self._terms.symbol)[name])

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return len(self._rows)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.names)

    def headerData(self, section: int, orientation: Any, role: int = _ROLE.DisplayRole) -> Any:
        named = orientation == Qt.Orientation.Horizontal and 0 <= section < len(self.names)
        return self.title(self.names[section]) if named and role == _ROLE.DisplayRole else None

    def flags(self, index: QModelIndex) -> Any:
        flags = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
        if not index.isValid():
            return flags
        name, control = self.names[index.column()], self._session.outcome.control
        is_own = control is not None and self._rows[index.row()] >= len(control.target_ids)
        editable = name in EDITS or (name in COORDINATES and is_own)
        return flags | Qt.ItemFlag.ItemIsEditable if editable else flags

    def data(self, index: QModelIndex, role: int = _ROLE.DisplayRole) -> Any:
        name, row = self.names[index.column()], self._rows[index.row()]
        value = self._columns[name][row]
        if role == _ROLE.DisplayRole:
            return self._text(name, value)
        if role == _ROLE.EditRole:
            if name == "sigma" and value is not None:
                return f"{value / self._terms.unit:.10g}"
            return value if isinstance(value, str) else "" if value is None else number(value)
        if role == _ROLE.TextAlignmentRole and name not in _TEXTS:
            return int(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        if role == _ROLE.BackgroundRole:
            return self._stressed.get(row)
        if role == _ROLE.FontRole and (row in self._stressed or name in EDITS):
            edit = self._session.setup.pairing.edits.get(self._columns["id"][row])
            font = QFont()
            font.setBold(row in self._stressed)
            font.setItalic(name in EDITS and getattr(edit, name, None) is not None)
            return font
        return None

    def setData(self, index: QModelIndex, value: Any, role: int = _ROLE.EditRole) -> bool:
        id_ = self._columns["id"][self._rows[index.row()]]
        self.edited.emit(id_, self.names[index.column()], str(value))
        return True

    def sort(self, column: int, order: Any = Qt.SortOrder.AscendingOrder) -> None:
        name = self.names[column] if 0 <= column < len(self.names) else ""
        self._sorting = (name, order == Qt.SortOrder.DescendingOrder)
        self._arrange(self._columns)

    def _text(self, name: str, value: Any) -> str:
        if name == "status":
            marks = ((2, tr("horizontal")), (1, tr("vertical")))
            over = " ".join(f"▲ {text}" for bit, text in marks if value & bit)
            return f"✖ {tr('outlier')}" if value & 4 else over
        if name in COORDINATES and value is not None:
            return f"{value:.12g}"
        if name == "sigma" and value is not None:
            return f"{value / self._terms.unit:.3g}"
        if name in _LENGTHS and value is not None:
            return self._terms.number(value)
        return tr(word(value)) if name in ("role", "use") else cell_text(name, value)

    def _show(self) -> None:
        outcome, marks = self._session.outcome, self._session.marks
        columns: dict[str, Sequence[Any]] = {}
        self._terms, self._stressed = self._session.terms, {}
        if outcome.drawn is not None and marks is not None:
            columns = _fit_columns(outcome.drawn, marks)
            self._stressed = _worst(outcome.drawn, marks, self._session.setup.view.tolerances)
        if outcome.control is not None:
            columns = {**_own_columns(outcome.control), **columns}
        self._arrange(columns)

    def _arrange(self, columns: dict[str, Sequence[Any]]) -> None:
        names = [name for name in _ORDER if name in columns]
        rows = list(range(len(columns.get("id", ()))))
        name, descending = self._sorting
        if name in columns:
            keys = list(map(_natural, columns[name])) if name == "id" else columns[name]
            filled = [row for row in rows if keys[row] is not None]
            filled.sort(key=keys.__getitem__, reverse=descending)
            rows = filled + [row for row in rows if keys[row] is None]
        same_shape = names == self.names and len(rows) == len(self._rows)
        if not same_shape:
            self.beginResetModel()
        self.names, self._columns, self._rows = names, columns, rows
        if not same_shape:
            self.endResetModel()
        elif rows:
            self.headerDataChanged.emit(Qt.Orientation.Horizontal, 0, len(names) - 1)
            self.dataChanged.emit(self.index(0, 0), self.index(len(rows) - 1, len(names) - 1))
        self.rearranged.emit()


@cache
def _titles(unit: str) -> dict[str, str]:
    return {
        **ALIASES,
        **{f"d{axis}": f"d{axis.upper()} ({unit})" for axis in "xyz"},
        **{f"source_{axis}": say("Source {0}", axis.upper()) for axis in "xyz"},
        **{f"target_{axis}": say("Target {0}", axis.upper()) for axis in "xyz"},
        "status": say("Status"),
        "sigma": say("Std. dev. ({0})", unit),
        "de": say("East ({0})", unit),
        "dn": say("North ({0})", unit),
        "du": say("Up ({0})", unit),
        "plan": say("Horizontal ({0})", unit),
        "d3d": say("Length ({0})", unit),
        "plan0": say("Horizontal before ({0})", unit),
        "up0": say("Vertical before ({0})", unit),
        "loo": say("Leave-one-out ({0})", unit),
    }


def _natural(id_: str) -> list[str]:
    """A key by which P2 comes before P10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", id_.lower())]


def _worst(solution: Solution, marks: Marks, tolerances: Tolerances) -> dict[int, QColor]:
    """The tints of the outliers that count, or else of the row that is furthest over a tolerance.

    A blunder pulls its neighbours over the tolerance, so they are not stressed beside it.
    """
    counts = marks.used | check_rows(solution)
    if (marks.outliers & counts).any():
        return dict.fromkeys(np.flatnonzero(marks.outliers & counts).tolist(), _TINTS["outlier"])
    sizes = np.column_stack([np.hypot(*marks.residuals[:, :2].T), np.abs(marks.residuals[:, 2])])
    limits = [limit or np.inf for limit in vars(tolerances).values()]
    shares = np.where(marks.over & counts[:, None], sizes / limits, 0).max(axis=1)
    return {int(shares.argmax()): _TINTS["over"]} if shares.any() else {}


def _fit_columns(solution: Solution, marks: Marks) -> dict[str, Sequence[Any]]:
    columns: dict[str, Sequence[Any]] = dict(residual_table(solution))
    columns["plan"] = np.hypot(*marks.residuals[:, :2].T).tolist()
    # The bits sort the worst first: an outlier, then over each tolerance.
    columns["status"] = (4 * marks.outliers + marks.over @ (2, 1)).tolist()
    if marks.before is not None:
        columns["plan0"] = np.hypot(*marks.before[:, :2].T).tolist()
        columns["up0"] = marks.before[:, 2].tolist()
    hidden = ["dx", "dy", "dz"] * ("de" in columns)
    hidden += ["dz", "du", "d3d", "up0"] * (
        solution.recipe.model.is_2d or solution.recipe.on_surface
    )
    return {name: values for name, values in columns.items() if name not in hidden}


def _own_columns(control: Control) -> dict[str, Sequence[Any]]:
    """What there is to show also with no fit."""
    count = len(control.ids)
    given = [
        sigma[:, 0] for sigma in (control.source_sigma, control.target_sigma) if sigma is not None
    ]
    return {
        "id": control.ids,
        "status": [0] * count,
        "role": [role.value for role in control.roles or [Role.CONTROL] * count],
        "use": [use.value for use in control.uses or [Use.FULL] * count],
        "weight": control.weights.tolist(),
        "sigma": np.linalg.norm(given, axis=0).tolist() if given else [None] * count,
        **{
            name: with_nulls(getattr(control, side)[:, axis])
            for name, (side, axis) in COORDINATES.items()
        },
    }

"""Showing a solution: its warnings, its parameters and its residuals."""

from __future__ import annotations

from html import escape
from typing import Any

from qgis.PyQt.QtCore import QAbstractTableModel, QModelIndex, QSortFilterProxyModel, Qt
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QHeaderView, QSplitter, QTableView, QTextBrowser, QWidget

from ..algorithms.base import tr
from ..formats.residuals import ALIASES, cell_text, residual_table
from ..formats.solution import Solution
from ..formats.summary import analysis_html, overview_html
from ..solver import Convention

_ROLE = Qt.ItemDataRole
_OUTLIER_COLOURS = {_ROLE.BackgroundRole: "#ffe2b0", _ROLE.ForegroundRole: "#000"}


class ResidualModel(QAbstractTableModel):
    """The residual table. The user role holds the values to sort by."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self._columns: list[tuple[str, list[Any]]] = []

    def show(self, solution: Solution | None) -> None:
        """Replace the table."""
        self.beginResetModel()
        self._columns = [] if solution is None else list(residual_table(solution).items())
        self.endResetModel()

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return len(self._columns[0][1]) if self._columns else 0

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(self._columns)

    def headerData(self, section: int, orientation: Any, role: int = _ROLE.DisplayRole) -> Any:
        named = orientation == Qt.Orientation.Horizontal and 0 <= section < len(self._columns)
        return (
            tr(ALIASES[self._columns[section][0]]) if named and role == _ROLE.DisplayRole else None
        )

    def data(self, index: QModelIndex, role: int = _ROLE.DisplayRole) -> Any:
        name, values = self._columns[index.column()]
        outlier = dict(self._columns)["outlier"][index.row()]
        if role == _ROLE.DisplayRole:
            return "⚠ " * (outlier and name == "id") + cell_text(name, values[index.row()])
        if outlier and role in _OUTLIER_COLOURS:
            return QColor(_OUTLIER_COLOURS[role])
        if role == _ROLE.TextAlignmentRole and name != "id":
            return int(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        return values[index.row()] if role == _ROLE.UserRole else None


class Results(QSplitter):
    """The overview above the residual table."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(Qt.Orientation.Vertical, parent)
        self.overview = QTextBrowser()
        self.overview.document().setDefaultStyleSheet(
            "td, th { padding-right: 12px; text-align: left; } "
            ".warning { background: #ffe2b0; color: #000; }"
        )
        self._model = ResidualModel(self)
        sorter = QSortFilterProxyModel(self)
        sorter.setSourceModel(self._model)
        sorter.setSortRole(_ROLE.UserRole)
        self.table = QTableView()
        self.table.setModel(sorter)
        self.table.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.table.setSortingEnabled(True)
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.table.horizontalHeader().setResizeContentsPrecision(50)
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.table.setTabKeyNavigation(False)
        self.table.setToolTip(tr("Residuals: target minus transformed source"))
        self.addWidget(self.overview)
        self.addWidget(self.table)
        self.setSizes([3000, 2000])

    def show_solution(self, solution: Solution, convention: Convention) -> None:
        """Show a fit."""
        self.overview.setHtml(overview_html(solution, convention) + analysis_html(solution))
        self._model.show(solution)
        self.table.show()

    def show_message(self, text: str, is_error: bool = False) -> None:
        """Show why there is no fit."""
        self.overview.setHtml(f'<p class="{"warning" if is_error else ""}">{escape(text)}</p>')
        self._model.show(None)
        self.table.hide()

"""The first rows of a point file, under a box for each column's role."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QTableWidget, QTableWidgetItem

from ..core.control.pointset import PointSet
from ..formats.pointfile.cells import rows
from ..formats.pointfile.columns import IGNORED, ROLES
from ..formats.pointfile.covariances import TERMS
from ..formats.pointfile.headed import MOST_COLUMNS
from ..formats.pointfile.read import PointText
from ..formats.report.words import word
from ..i18n import tr
from ..solver.messages import say
from .widgets import ChoiceBox

_ROWS = 100
_LABELS = {
    IGNORED: say("(skip)"),
    "x": say("X / east / lon"),
    "y": say("Y / north / lat"),
    "z": say("Z / height"),
    **{f"s{axis}": say("source {0}", axis.upper()) for axis in "xyz"},
    **{f"t{axis}": say("target {0}", axis.upper()) for axis in "xyz"},
}


class Preview(QTableWidget):
    """`boxes` is empty for an instrument's file, which says itself what it holds."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.boxes: list[ChoiceBox] = []
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.setTabKeyNavigation(False)

    def show_text(self, text: PointText) -> None:
        """Show a table's cells."""
        layout = text.layout
        found = list(islice(rows(text.lines, layout.start, layout.delimiter, layout.width), _ROWS))
        width = min(max([layout.width, *(len(cells) for _, cells in found)]), MOST_COLUMNS)
        self._fill(layout.header, [[], *(cells for _, cells in found)], width)
        self.setVerticalHeaderLabels(["", *(str(number) for number, _ in found)])
        # The many terms of a covariance are offered where the header names them.
        roles = [name for name in ROLES if name not in TERMS or name in layout.columns]
        for column in range(width):
            box = ChoiceBox({_LABELS.get(name, word(name)): name for name in roles})
            box.setMinimumContentsLength(11)
            box.currentIndexChanged.connect(lambda: self.changed.emit())
            self.setCellWidget(0, column, box)
            self.boxes.append(box)
        self.resizeColumnsToContents()
        self.resizeRowToContents(0)

    def show_points(self, sides: Sequence[PointSet]) -> None:
        """Show sides next to each other. They may differ in length."""
        header: list[str] = []
        table: list[list[str]] = [[] for _ in range(_ROWS)]
        for points, prefix in zip(sides, "st" if len(sides) == 2 else [""]):
            for cells, id_, point in zip(table, points.ids, points.coordinates[:_ROWS].tolist()):
                cells += [""] * (len(header) - len(cells))
                cells += [id_, *(f"{value:.11g}" if value == value else "" for value in point)]
            header += [tr("id"), *(tr(_LABELS[prefix + axis]) for axis in "xyz")]
        self._fill(header, list(filter(None, table)), len(header))
        self.resizeColumnsToContents()

    def set_columns(self, columns: Sequence[str]) -> None:
        """Set the boxes, with no signal."""
        self.blockSignals(True)
        for box, role in zip(self.boxes, [*columns, *[IGNORED] * len(self.boxes)]):
            box.set_value(role)
        self.blockSignals(False)

    def _fill(self, header: Sequence[str], table: Sequence[Sequence[str]], width: int) -> None:
        self.clear()
        self.boxes = []
        self.setRowCount(len(table))
        self.setColumnCount(width)
        self.setHorizontalHeaderLabels(list(header))
        for index, cells in enumerate(table):
            for column, cell in enumerate(cells[:width]):
                self.setItem(index, column, QTableWidgetItem(cell[:60]))

"""Typing in a pair."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QLineEdit, QWidget

from ...core.control.edits import Pair
from ...formats.numbers import parse_number
from ...formats.pointfile.degrees import is_angle, parse_angle
from ...i18n import tr
from ...layers.crs.systems import system_of
from ...solver import DatumFitError
from ...solver.messages import say
from ..setup.choices import SIDES
from ..setup.outcome import side_crs
from ..setup.session import Session
from ..widgets import button, plain_label, row


class PairDialog(QDialog):
    """Enter adds the pair and clears the form for the next."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Type Pairs"))
        self._session = session
        self.id_box = QLineEdit(session.free_id())
        self.boxes = {side: [QLineEdit() for _ in range(3)] for side in SIDES}
        self.said = plain_label()
        self.add_button = button(tr("&Add"), self._add)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.addButton(self.add_button, QDialogButtonBox.ButtonRole.ActionRole)
        buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        form.addRow(tr("Id"), self.id_box)
        for side, title in zip(SIDES, (tr("Source"), tr("Target"))):
            hints = tr("X, east or longitude"), tr("Y, north or latitude"), tr("Z, if known")
            for box, hint in zip(self.boxes[side], hints):
                box.setPlaceholderText(hint)
                box.setAccessibleName(f"{title}: {hint}")
            form.addRow(title, row(*self.boxes[side]))
            crs = system_of(side_crs(session.setup.side(side))).name
            form.addRow("", plain_label(crs or tr("No CRS")))
        form.addRow(self.said)
        form.addRow(buttons)
        self.add_button.setDefault(True)
        self.resize(36 * self.fontMetrics().height(), 0)
        self.boxes["source"][0].setFocus()

    def _add(self) -> None:
        id_ = self.id_box.text().strip() or self._session.free_id()
        try:
            self._session.add_pair(Pair(id_, self._point("source"), self._point("target")))
        except DatumFitError as error:
            self.said.setText(tr(error))
            return
        self.said.setText(tr("{0} was added.", id_))
        self.id_box.setText(self._session.free_id())
        for box in (*self.boxes["source"], *self.boxes["target"]):
            box.clear()
        self.boxes["source"][0].setFocus()

    def _point(self, side: str) -> Any:
        in_degrees = side_crs(self._session.setup.side(side)).isGeographic()
        point: list[float | None] = []
        for box, axis in zip(self.boxes[side], "xyz"):
            box.setFocus()  # where it stays if this one is wrong
            text = box.text().strip()
            if axis == "z":
                point.append(parse_number(text) if text else None)
            elif not text:
                raise DatumFitError(say("X and Y are needed on both sides."))
            elif in_degrees and is_angle(text):
                point.append(parse_angle(text, axis))
            else:
                point.append(parse_number(text))
        return tuple(point)

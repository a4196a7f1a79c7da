"""Choosing the fields in which a vector layer holds coordinates."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QLabel, QWidget

from ...i18n import tr
from ..widgets import narrow, silently
from .movable import Movable


class FieldsRow(QWidget):
    """A box each for X, Y and Z. They show one layer, and every layer keeps its own choice."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._chosen: dict[str, list[str]] = {}
        self._shown = ""
        self.boxes = [QComboBox() for _ in "XYZ"]
        layout = QHBoxLayout(self)
        for axis, box in zip("XYZ", self.boxes):
            narrow(box)
            box.currentIndexChanged.connect(self._take)
            box.setAccessibleName(tr("Field with {0}", axis))
            layout.addWidget(QLabel(axis))
            layout.addWidget(box, 1)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setFocusProxy(self.boxes[0])
        self.setToolTip(
            tr("Fields that hold coordinates move too. Z is also the height of a 2D layer.")
        )

    def names(self, data: Movable) -> Sequence[str]:
        """Its fields for X, Y and Z; blank where none is chosen."""
        return self._chosen.get(data.layer_id, [""] * 3)

    def show_layer(self, data: Movable) -> None:
        """Offer this layer's fields."""
        self._shown = data.layer_id
        with silently(*self.boxes):
            for box, chosen in zip(self.boxes, self.names(data)):
                # One that the layer has lost stays in view, as it is still asked for.
                offered = list(dict.fromkeys(["", *data.layer.fields().names(), chosen]))
                box.clear()
                box.addItems(offered)
                box.setCurrentIndex(offered.index(chosen))

    def _take(self) -> None:
        self._chosen[self._shown] = [box.currentText() for box in self.boxes]
        self.changed.emit()

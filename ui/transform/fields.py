"""Choosing the fields in which a vector layer holds coordinates and directions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.gui import QgsCheckableComboBox
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QLabel, QWidget

from ...i18n import tr
from ...layers.vector.directions import ANGLE_SENSES, ANGLE_UNITS
from ..widgets import ChoiceBox, narrow, silently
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


class AnglesRow(QWidget):
    """The fields with directions, their sense and their unit. Every layer keeps its own choice."""

    def __init__(self) -> None:
        super().__init__()
        self._chosen: dict[str, dict[str, Any]] = {}
        self._shown = ""
        self.fields_box = QgsCheckableComboBox()
        self.fields_box.setDefaultText(tr("Those of the style"))
        self.sense_box, self.unit_box = ChoiceBox(ANGLE_SENSES), ChoiceBox(ANGLE_UNITS)
        layout = QHBoxLayout(self)
        for box, name in (
            (self.fields_box, tr("Fields with a direction, to be turned")),
            (self.sense_box, tr("Sense of those directions")),
            (self.unit_box, tr("Unit of those directions")),
        ):
            narrow(box)
            box.setAccessibleName(name)
            box.setToolTip(name)
            layout.addWidget(box, 1)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setFocusProxy(self.fields_box)

    def values(self, data: Movable) -> dict[str, Any]:
        """Its inputs for the algorithm."""
        self._take()
        return self._chosen.get(data.layer_id, {})

    def show_layer(self, data: Movable) -> None:
        """Offer this layer's fields."""
        chosen, self._shown = self.values(data), data.layer_id
        names = chosen.get("ANGLE_FIELDS", [])
        self.fields_box.clear()
        self.fields_box.addItems(list(dict.fromkeys([*data.layer.fields().names(), *names])))
        self.fields_box.deselectAllOptions()
        self.fields_box.setCheckedItems(names)
        self.sense_box.setCurrentIndex(chosen.get("ANGLE_SENSE", 0))
        self.unit_box.setCurrentIndex(chosen.get("ANGLE_UNIT", 0))

    def _take(self) -> None:
        self._chosen[self._shown] = {
            "ANGLE_FIELDS": self.fields_box.checkedItems(),
            "ANGLE_SENSE": self.sense_box.currentIndex(),
            "ANGLE_UNIT": self.unit_box.currentIndex(),
        }

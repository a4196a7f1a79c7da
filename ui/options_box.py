"""The widgets that choose how to fit."""

from __future__ import annotations

from qgis.gui import QgsDoubleSpinBox
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QFormLayout, QWidget

from ..algorithms.base import tr
from ..formats.control import MODELS, FitOptions
from ..solver import Convention, HeightModel, Method


class OptionsBox(QWidget):
    """The model and its options. `changed` fires on any change."""

    changed = pyqtSignal()

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        form = QFormLayout(self)
        self.model_box, self.height_box, self.method_box, self.convention_box = (
            QComboBox() for _ in range(4)
        )
        for label, box, options in (
            ("Model", self.model_box, MODELS),
            ("Site heights", self.height_box, HeightModel),
            ("Method", self.method_box, Method),
            ("Angles", self.convention_box, Convention),
        ):
            box.addItems([tr(str(option)) for option in options])
            box.currentIndexChanged.connect(self.changed)
            form.addRow(tr(label), box)
        self.scale_box = QgsDoubleSpinBox()
        self.scale_box.setDecimals(10)
        self.scale_box.setRange(0, 1e6)
        self.scale_box.setClearValue(0, tr("estimated"))
        self.scale_box.setKeyboardTracking(False)
        self.scale_box.valueChanged.connect(self.changed)
        self.robust_box = QCheckBox(tr("Leave out outliers"))
        self.robust_box.toggled.connect(self.changed)
        form.addRow(tr("Scale factor"), self.scale_box)
        form.addRow("", self.robust_box)

    def options(self) -> FitOptions:
        """What is chosen."""
        return FitOptions(
            list(MODELS.values())[self.model_box.currentIndex()],
            list(Method)[self.method_box.currentIndex()],
            self.scale_box.value() or None,
            self.robust_box.isChecked(),
            list(HeightModel)[self.height_box.currentIndex()],
        )

    def convention(self) -> Convention:
        """The convention to show angles in."""
        return list(Convention)[self.convention_box.currentIndex()]

"""The widgets that choose how to fit."""

from __future__ import annotations

from dataclasses import replace

from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtWidgets import QCheckBox, QFormLayout, QGroupBox

from ..algorithms.base import tr
from ..core.control.pairs import MODELS, FitOptions
from ..solver import HeightModel, Method
from .setup.session import Session
from .widgets import ChoiceBox, by_name, spin_box


class OptionsBox(QGroupBox):
    """The model and its options. The automatic entry names the model that it stands for."""

    def __init__(self, session: Session) -> None:
        super().__init__(tr("Fit"))
        self._session = session
        self._showing = False
        self.model_box = ChoiceBox(MODELS)
        self.robust_box = QCheckBox(tr("Leave out outliers"))
        self.scale_box = spin_box(10, 1e6, tr("estimated"))
        self.height_box, self.method_box = (
            ChoiceBox(by_name(HeightModel)),
            ChoiceBox(by_name(Method)),
        )
        self.more = QgsCollapsibleGroupBoxBasic(tr("Scale and method"))
        inner = QFormLayout(self.more)
        inner.addRow(tr("Scale factor"), self.scale_box)
        inner.addRow(tr("Site heights"), self.height_box)
        inner.addRow(tr("Method"), self.method_box)
        self.more.setCollapsed(True)
        form = QFormLayout(self)
        form.setVerticalSpacing(3)
        form.addRow(tr("&Model"), self.model_box)
        form.addRow(self.robust_box)
        form.addRow(self.more)
        for box in (self.model_box, self.height_box, self.method_box):
            box.currentIndexChanged.connect(self._take_choices)
        self.scale_box.valueChanged.connect(self._take_choices)
        self.robust_box.toggled.connect(self._take_choices)
        session.setup_changed.connect(self._show_setup)
        session.fitted.connect(self._show_outcome)

    def _take_choices(self) -> None:
        if not self._showing:
            options = FitOptions(
                self.model_box.value(),
                self.method_box.value(),
                self.scale_box.value() or None,
                self.robust_box.isChecked(),
                self.height_box.value(),
            )
            self._session.change(replace(self._session.setup, options=options))

    def _show_setup(self) -> None:
        options, self._showing = self._session.setup.options, True
        self.model_box.set_value(options.model)
        self.method_box.set_value(options.method)
        self.height_box.set_value(options.height_model)
        self.scale_box.setValue(options.scale or 0)
        self.robust_box.setChecked(options.robust)
        self._showing = False

    def _show_outcome(self) -> None:
        solution, text = self._session.outcome.solution, tr("automatic")
        if solution is not None and self._session.setup.options.model is None:
            text = tr("automatic: {}").format(tr(solution.parameters.model.value))
        self.model_box.setItemText(0, text)

"""The widgets that choose how to fit."""

from __future__ import annotations

from pathlib import Path

from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QCheckBox, QFormLayout, QGroupBox

from ..core.control.pairs import GEOID_SIDES, Pick
from ..formats.report.terms import model_name
from ..i18n import tr
from ..layers.crs.geoids import GEOID_FILES
from ..solver import HeightModel, Method, Model
from ..solver.choices import Distortion
from ..solver.messages import say
from .files import ask_open_path
from .setup.adviser import Adviser
from .setup.choices import SIDES
from .setup.session import Session
from .widgets import ChoiceBox, ElidingBox, by_name, plain_label, silently, spin_box

_GEOID_ON = {"source": say("geoid on the source"), "target": say("geoid on the target")}
_CORRECTED = {
    Distortion.COLLOCATION: say("corrected by collocation"),
    Distortion.TRIANGLES: say("corrected by triangles"),
}


class OptionsBox(QGroupBox):
    """The model and its options, with a line on what is in force and not in view."""

    def __init__(self, session: Session, adviser: Adviser) -> None:
        super().__init__(tr("Fit"))
        self._session, self._adviser = session, adviser
        self.model_box = ChoiceBox(
            {
                say("recommended"): Pick.RECOMMENDED,
                say("automatic"): None,
                **{m.title: m for m in Model},
            }
        )
        self.model_box.setMaxVisibleItems(self.model_box.count())
        self.chosen = plain_label()
        self.robust_box = QCheckBox(tr("Leave out outliers"))
        self.geoid_box = ElidingBox()
        self.geoid_side_box = ChoiceBox(GEOID_SIDES)
        self.geoid_side_box.setToolTip(tr("The side whose heights are ellipsoidal"))
        self.distortion_box = ChoiceBox(by_name(Distortion))
        self.distortion_box.setToolTip(
            tr("Collocation is smooth and filters noise. Triangles are exact at the control")
        )
        self.scale_box = spin_box(10, 1e6, tr("estimated"))
        self.height_box = ChoiceBox(by_name(HeightModel))
        self.method_box = ChoiceBox(by_name(Method))
        self._boxes = {
            "model": self.model_box,
            "geoid_side": self.geoid_side_box,
            "distortion": self.distortion_box,
            "height_model": self.height_box,
            "method": self.method_box,
        }
        self._lay_out()
        for box in self._boxes.values():
            box.currentIndexChanged.connect(self._take_choices)
        self.scale_box.valueChanged.connect(self._take_choices)
        self.robust_box.toggled.connect(self._take_choices)
        self.geoid_box.activated.connect(self._take_geoid)
        session.setup_changed.connect(self._show_setup)
        session.busy.connect(self.chosen.setDisabled)
        session.settled.connect(self._show_outcome)
        adviser.advised.connect(self._show_geoids)

    def _lay_out(self) -> None:
        self.more = QgsCollapsibleGroupBoxBasic(tr("Geoid, distortion and scale"))
        inner = QFormLayout(self.more)
        inner.setVerticalSpacing(3)
        inner.addRow(tr("Geoid"), self.geoid_box)
        inner.addRow(tr("GNSS side"), self.geoid_side_box)
        inner.addRow(tr("Distortion"), self.distortion_box)
        inner.addRow(tr("Scale factor"), self.scale_box)
        inner.addRow(tr("Site heights"), self.height_box)
        inner.addRow(tr("Method"), self.method_box)
        self.more.setCollapsed(True)
        form = QFormLayout(self)
        form.setVerticalSpacing(3)
        form.setContentsMargins(6, 4, 6, 0)
        form.addRow(tr("&Model"), self.model_box)
        for widget in (self.chosen, self.robust_box, self.more):
            form.addRow(widget)

    def _take_choices(self) -> None:
        self._session.change_part(
            "options",
            scale=self.scale_box.value() or None,
            robust=self.robust_box.isChecked(),
            **{name: box.value() for name, box in self._boxes.items()},
        )

    def _take_geoid(self, index: int) -> None:
        path = self.geoid_box.itemData(index)
        if index == self.geoid_box.count() - 1:
            path = ask_open_path(self, tr("Open Geoid"), tr("Geoid grids") + f" ({GEOID_FILES})")
            path = path or self._session.setup.options.geoid
        self._session.change_part("options", geoid=path)
        self._show_geoids()

    def _show_setup(self) -> None:
        options = self._session.setup.options
        with silently(self.scale_box, self.robust_box, *self._boxes.values()):
            for name, box in self._boxes.items():
                box.set_value(getattr(options, name))
            self.scale_box.setValue(options.scale or 0)
            self.robust_box.setChecked(options.robust)
        self.geoid_side_box.setEnabled(bool(options.geoid))
        self.height_box.setEnabled(options.model is not Pick.RECOMMENDED)
        self._show_geoids()

    def _show_geoids(self) -> None:
        box, chosen = self.geoid_box, self._session.setup.options.geoid
        paths = list(dict.fromkeys(["", *self._adviser.geoids, chosen]))
        if paths != [box.itemData(index) for index in range(box.count() - 1)]:
            box.clear()
            for index, path in enumerate(paths):
                box.addItem(Path(path).name or tr("none"), path)
                box.setItemData(index, path, Qt.ItemDataRole.ToolTipRole)
            box.addItem(tr("From a file…"))
        box.setCurrentIndex(paths.index(chosen))

    def _show_outcome(self) -> None:
        solution, options, said = self._session.outcome.solution, self._session.setup.options, []
        recipe = solution.recipe if solution else None
        if recipe and options.model in (None, Pick.RECOMMENDED):
            said.append(tr(model_name(None if recipe.on_surface else recipe.model)))
        if options.geoid:
            sides = [name for name in SIDES if recipe and getattr(recipe, name).geoid]
            said.append(tr(_GEOID_ON[sides[0]]) if sides else tr("with a geoid"))
        if options.distortion is not Distortion.NONE:
            idle = solution is not None and solution.uncorrected is None
            corrected = tr(_CORRECTED[options.distortion])
            said.append(tr("no distortion to correct") if idle else corrected)
        text, reason = "; ".join(said), tr(solution.reason) if solution else ""
        self.chosen.setText(f"{text}. {reason}" if reason else text)
        self.chosen.setVisible(bool(said))

"""The widgets that pick one side's control."""

from __future__ import annotations

from dataclasses import replace

from qgis.core import QgsMapLayerProxyModel, QgsProject, QgsVectorLayer, QgsWkbTypes
from qgis.gui import (
    QgsCollapsibleGroupBoxBasic,
    QgsFieldComboBox,
    QgsFieldExpressionWidget,
    QgsMapLayerComboBox,
)
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QFormLayout, QGroupBox, QLabel

from ..core.crs.epoch import LAST_YEAR
from ..core.crs.frames import FRAMES, XY_UNITS, Z_UNITS, FrameOptions
from ..core.crs.lengths import length_of
from ..core.crs.side import Frame
from ..i18n import tr
from ..layers.crs.systems import from_wkt, same_crs, system_of
from ..solver.messages import say
from .covariance_rows import CovarianceRows
from .setup.outcome import layer_of
from .setup.proposals import with_layer
from .setup.session import Session
from .widgets import ChoiceBox, crs_box, icon_button, narrow, plain_label, row, show_row, spin_box

_EXPRESSIONS = {
    say("Weight"): say("Multiplies the squared residual; 0 leaves a point out"),
    say("Std. dev."): say(
        "In metres, for every axis that has none of its own: a field, or a number"
    ),
    say("Std. dev. Y"): say("In metres, for Y or north, if it differs"),
    say("Std. dev. Z"): say("In metres, for the vertical, if it differs"),
    say("Role"): say("'control', 'check' or 'off'"),
    say("Use"): say("'full', 'position' or 'height'"),
}
_FRAME_NAMES = {
    Frame.GEOCENTRIC: say("geocentric frame"),
    Frame.CARTESIAN: say("cartesian frame"),
    Frame.LOCAL_PROJECTION: say("local projection"),
}


class SideBox(QGroupBox):
    """A layer, its fields and its frame, with a line on what follows from them."""

    file_wanted = pyqtSignal()

    def __init__(self, session: Session, name: str, title: str) -> None:
        super().__init__(title)
        self._session, self._name = session, name
        self._showing = False
        self._listed: list[str] = []
        # Connect before the box does: when its layer is removed, it moves on to a neighbour.
        QgsProject.instance().layersWillBeRemoved.connect(self._let_go)
        self.layer_box = QgsMapLayerComboBox()
        kinds = QgsMapLayerProxyModel.Filter
        self.layer_box.setFilters(kinds.PointLayer | kinds.NoGeometry)
        self.layer_box.setAllowEmptyLayer(True)
        self.layer_box.setLayer(None)
        self.file_button = icon_button(
            tr("Open file…"), self.file_wanted.emit, "/mActionFileOpen.svg"
        )
        self.id_box, self.x_box, self.y_box, self.z_box = self._fields = [
            QgsFieldComboBox() for _ in range(4)
        ]
        for box in self._fields:
            box.setAllowEmptyFieldName(True)
        for box in (self.layer_box, *self._fields):
            narrow(box)
        self.id_box.setToolTip(tr("Points with the same id are paired"))
        self.z_box.setToolTip(tr("Leave empty to use the geometry's Z"))
        self.crs_box = crs_box()
        self.chosen = plain_label()
        self.selected_box = QCheckBox(tr("Selected features only"))
        self.swap_box = QCheckBox(tr("X and Y are swapped"))
        self.packed_box = QCheckBox(tr("Degrees are packed as DD.MMSS"))
        self.frame_box, self.unit_box = ChoiceBox(FRAMES), ChoiceBox(Z_UNITS)
        self.xy_unit_box = ChoiceBox(XY_UNITS)
        self.epoch_box = spin_box(4, LAST_YEAR, tr("not stated"))
        self.epoch_box.setToolTip(tr("The date of these coordinates, such as 2024.5"))
        self._expressions = [QgsFieldExpressionWidget() for _ in _EXPRESSIONS]
        for box, tip in zip(self._expressions, _EXPRESSIONS.values()):
            box.setAllowEmptyFieldName(True)
            box.setToolTip(tr(tip))
            box.setMinimumWidth(0)
        self.weight_box, self.sigma_box, _, _, self.role_box, _ = self._expressions
        names = ("id", "x", "y", "z", "weight", "sigma", "sigma_y", "sigma_z", "role", "use")
        self._boxes = dict(zip(names, (*self._fields, *self._expressions)))
        self._lay_out()

        self.layer_box.layerChanged.connect(self._take_layer)
        for signal in (
            *(box.fieldChanged for box in self._boxes.values()),
            self.selected_box.toggled,
            self.swap_box.toggled,
            self.packed_box.toggled,
            self.frame_box.currentIndexChanged,
            self.unit_box.currentIndexChanged,
            self.xy_unit_box.currentIndexChanged,
            self.epoch_box.valueChanged,
        ):
            signal.connect(self._take_choices)
        self.crs_box.crsChanged.connect(self._take_crs)
        session.setup_changed.connect(self._show_setup)
        session.busy.connect(self.chosen.setDisabled)
        session.settled.connect(self._show_outcome)

    @property
    def layer(self) -> QgsVectorLayer:
        """The chosen layer, or None."""
        return layer_of(self._session.setup.side(self._name))

    def _lay_out(self) -> None:
        self._form = form = QFormLayout(self)
        label = QLabel(tr("Layer"))
        label.setBuddy(self.layer_box)
        first = row(self.layer_box, self.file_button)
        first.setStretch(0, 1)
        form.addRow(label, first)
        for text, box in zip(
            (say("Id field"), say("X field"), say("Y field"), say("Z field")), self._fields
        ):
            form.addRow(tr(text), box)
        form.addRow(tr("CRS"), self.crs_box)
        form.addRow(self.chosen)
        self.more = QgsCollapsibleGroupBoxBasic(tr("Weights, frame and units"))
        inner = QFormLayout(self.more)
        inner.addRow(self.selected_box)
        for text, box in zip(_EXPRESSIONS, self._expressions):
            inner.addRow(tr(text), box)
        self.covariance = CovarianceRows(self._session, self._name, inner)
        inner.addRow(tr("Frame"), self.frame_box)
        inner.addRow(tr("X and Y unit"), self.xy_unit_box)
        inner.addRow(tr("Z unit"), self.unit_box)
        inner.addRow(tr("Epoch"), self.epoch_box)
        inner.addRow(self.swap_box)
        inner.addRow(self.packed_box)
        inner.setVerticalSpacing(3)
        self.more.setCollapsed(True)
        form.addRow(self.more)
        form.setVerticalSpacing(3)
        form.setContentsMargins(6, 4, 6, 0)

    def _show_setup(self) -> None:
        side, layer = self._session.setup.side(self._name), self.layer
        fields = side.fields
        self._showing = True
        self._listed = self._field_names()
        self.layer_box.setLayer(layer)
        for name, box in self._boxes.items():
            text = getattr(fields, name)
            if box.layer() is not layer:
                box.setLayer(layer)
            if box.currentText() != text or box.layer() is None:
                box.setField(text if layer is not None else "")
        self.selected_box.setChecked(side.selected_only)
        self.swap_box.setChecked(side.frame.swap_xy)
        self.packed_box.setChecked(side.frame.packed)
        self.frame_box.set_value(side.frame.frame)
        self.unit_box.set_value(side.frame.z_unit)
        self.xy_unit_box.set_value(side.frame.xy_unit)
        self.epoch_box.setValue(side.frame.epoch or 0)
        if not same_crs(self.crs_box.crs(), from_wkt(side.crs)):
            self.crs_box.setCrs(from_wkt(side.crs))
        is_table = layer is not None and not layer.isSpatial()
        for box, shown in (
            *zip(self._fields, (layer is not None, is_table, is_table, layer is not None)),
            (self.crs_box, layer is None or is_table),
        ):
            show_row(self._form, box, shown)
        self._showing = False

    def _field_names(self) -> list[str]:
        return [] if self.layer is None else self.layer.fields().names()

    def _show_outcome(self) -> None:
        if self._listed != self._field_names():
            self._show_setup()  # a box whose field was deleted has moved on to a neighbour
        solution, layer = self._session.outcome.solution, self.layer
        fields, said = self._session.setup.side(self._name).fields, []
        if layer is not None and layer.isSpatial():
            crs = layer.crs()
            said.append(crs.authid() or (tr("custom CRS") if crs.isValid() else tr("no CRS")))
        if layer is not None and not fields.z:
            has_z = QgsWkbTypes.hasZ(layer.wkbType())
            said.append(tr("Z from the geometry") if has_z else tr("no Z"))
        if solution is not None:
            side = getattr(solution.parameters, self._name)
            said.append(tr(_FRAME_NAMES[side.frame]))
            said += [tr("X and Y swapped")] * side.units.swap_xy
            said += [tr(length_of(side.plan_unit).name)] * (side.plan_unit != 1)
            said += [tr(side.heights_name)] * (side.units.z_unit != side.plan_unit)
            said += [tr("epoch {0:.10g}", side.epoch)] if side.epoch else []
        if fields.covariance:
            said.append(tr("weighted by covariances"))
        elif fields.weight or fields.sigma:
            said.append(tr("weighted by {0}", fields.weight or fields.sigma))
        self.chosen.setText("; ".join(said))
        self.chosen.setVisible(bool(said))

    def _let_go(self, removed: list[str]) -> None:
        """Until the session has the set-up shown again, what the boxes do is not the user's."""
        self._showing = bool(removed)
        if self._session.setup.side(self._name).layer in removed:
            self.layer_box.setLayer(None)
            for box in self._boxes.values():
                box.setLayer(None)

    def _take_layer(self, layer: QgsVectorLayer | None) -> None:
        if not self._showing and layer is not self.layer:
            self._session.change(with_layer(self._session.setup, self._name, layer))

    def _take_crs(self) -> None:
        if not self._showing:
            self._session.change_part(self._name, crs=system_of(self.crs_box.crs()).wkt)

    def _take_choices(self) -> None:
        if self._showing:
            return
        setup = self._session.setup
        side = setup.side(self._name)
        fields = replace(
            side.fields, **{name: box.currentText() for name, box in self._boxes.items()}
        )
        side = replace(
            side,
            selected_only=self.selected_box.isChecked(),
            fields=side.fields if self.layer is None else fields,
            frame=FrameOptions(
                self.frame_box.value(),
                self.unit_box.value(),
                self.swap_box.isChecked(),
                self.epoch_box.value() or None,
                self.xy_unit_box.value(),
                self.packed_box.isChecked(),
            ),
        )
        self._session.change(setup.with_side(self._name, side))

"""The widgets that pick one side's control."""

from __future__ import annotations

from qgis.core import (
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsMapLayerProxyModel,
    QgsProject,
    QgsVectorLayer,
    QgsVectorLayerSelectedFeatureSource,
    QgsWkbTypes,
)
from qgis.gui import QgsFieldComboBox, QgsFieldExpressionWidget, QgsMapLayerComboBox
from qgis.PyQt import sip
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QFormLayout, QWidget

from ..algorithms.base import tr
from ..formats.pointset import PointSet
from ..layers.control import PointFields, read_layer
from ..layers.frames import FRAMES, Z_UNITS, FrameOptions

# In the order of PointFields.
_EXPRESSIONS = {
    "Weight": "Multiplies the squared residual; 0 leaves a point out",
    "Std. dev.": "In metres, for every axis that has none of its own: a field, or a number",
    "Std. dev. Y": "In metres, for Y or north, if it differs",
    "Std. dev. Z": "In metres, for the vertical, if it differs",
    "Role": "'control', 'check' or 'off'",
    "Use": "'full', 'position' or 'height'",
}
_ID_NAMES = ("id", "name", "point", "station", "nr")
_Z_NAMES = ("z", "h", "height", "elevation")


class SideBox(QWidget):
    """A layer, its fields and its frame. `changed` fires when the points may have changed."""

    changed = pyqtSignal()

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        # Connect before the box does: when its layer is removed, it moves on to a neighbour.
        QgsProject.instance().layersWillBeRemoved.connect(self._let_go)
        self.layer_box = QgsMapLayerComboBox()
        self.layer_box.setFilters(QgsMapLayerProxyModel.Filter.PointLayer)
        self.layer_box.setAllowEmptyLayer(True)
        self.layer_box.setShowCrs(True)
        self.layer_box.setLayer(None)
        self.selected_box = QCheckBox(tr("Selected features only"))
        self.id_box = QgsFieldComboBox()
        self.z_box = QgsFieldComboBox()
        self.z_box.setAllowEmptyFieldName(True)
        self.z_box.setToolTip(tr("Leave empty to use the geometry's Z"))
        self._expressions = [QgsFieldExpressionWidget() for _ in _EXPRESSIONS]
        for box, tip in zip(self._expressions, _EXPRESSIONS.values()):
            box.setAllowEmptyFieldName(True)
            box.setToolTip(tr(tip))
        self.weight_box, self.sigma_box, _, _, self.role_box, _ = self._expressions
        self.swap_box = QCheckBox(tr("X and Y are swapped"))
        self.frame_box, self.unit_box = QComboBox(), QComboBox()
        self.frame_box.addItems([tr(label) for label in FRAMES])
        self.unit_box.addItems([tr(label) for label in Z_UNITS])

        form = QFormLayout(self)
        form.addRow(tr("Layer"), self.layer_box)
        form.addRow("", self.selected_box)
        form.addRow(tr("Id field"), self.id_box)
        form.addRow(tr("Z field"), self.z_box)
        form.addRow(tr("Z unit"), self.unit_box)
        for label, box in zip(_EXPRESSIONS, self._expressions):
            form.addRow(tr(label), box)
        form.addRow(tr("Frame"), self.frame_box)
        form.addRow("", self.swap_box)

        self._watched: QgsVectorLayer | None = None
        self.layer_box.layerChanged.connect(self._take_layer)
        for signal in (
            self.selected_box.toggled,
            self.id_box.fieldChanged,
            self.z_box.fieldChanged,
            *(box.fieldChanged for box in self._expressions),
            self.swap_box.toggled,
            self.frame_box.currentIndexChanged,
            self.unit_box.currentIndexChanged,
        ):
            signal.connect(self.changed)

    @property
    def layer(self) -> QgsVectorLayer:
        """The chosen layer, or None."""
        return self.layer_box.currentLayer()

    def points(self) -> PointSet:
        """Read the chosen layer."""
        layer = self.layer
        source = (
            QgsVectorLayerSelectedFeatureSource(layer) if self.selected_box.isChecked() else layer
        )
        fields = PointFields(
            self.id_box.currentField(),
            self.z_box.currentField(),
            *(box.currentText() for box in self._expressions),
        )
        context = QgsExpressionContext(QgsExpressionContextUtils.globalProjectLayerScopes(layer))
        return read_layer(source, fields, context)

    def frame(self) -> FrameOptions:
        """The chosen frame and Z unit."""
        return FrameOptions(
            list(FRAMES.values())[self.frame_box.currentIndex()],
            list(Z_UNITS.values())[self.unit_box.currentIndex()],
            self.swap_box.isChecked(),
        )

    def _let_go(self, removed: list[str]) -> None:
        if self._watched is not None and self._watched.id() in removed:
            self.layer_box.setLayer(None)
            self._take_layer(None)

    def _take_layer(self, layer: QgsVectorLayer | None) -> None:
        if layer is self._watched:
            return
        if self._watched is not None and not sip.isdeleted(self._watched):
            for signal in _edit_signals(self._watched):
                signal.disconnect(self.changed)
        self._watched = layer
        for box in (self.id_box, self.z_box, *self._expressions):
            box.setLayer(layer)
        for box in self._expressions:
            box.setField("")
        if layer is not None:
            for signal in _edit_signals(layer):
                signal.connect(self.changed)
            names = layer.fields().names()
            self.id_box.setField(_first_of(_ID_NAMES, names) or "".join(names[:1]))
            has_z = QgsWkbTypes.hasZ(layer.wkbType())
            self.z_box.setField("" if has_z else _first_of(_Z_NAMES, names))
        self.changed.emit()


def _edit_signals(layer: QgsVectorLayer) -> list[pyqtSignal]:
    return [
        layer.layerModified,
        layer.dataChanged,
        layer.afterRollBack,
        layer.selectionChanged,
        layer.subsetStringChanged,
        layer.crsChanged,
    ]


def _first_of(wanted: tuple[str, ...], names: list[str]) -> str:
    return next((name for usual in wanted for name in names if name.lower() == usual), "")

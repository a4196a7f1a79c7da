"""The widgets that pick the fields of a side's covariances."""

from __future__ import annotations

from dataclasses import replace

from qgis.gui import QgsCheckableComboBox
from qgis.PyQt.QtWidgets import QFormLayout

from ..i18n import tr
from ..layers.control.precision import COVARIANCE_AXES
from .setup.outcome import layer_of
from .setup.session import Session
from .widgets import ChoiceBox, narrow, show_row


class CovarianceRows:
    """The axes are asked for once there are fields."""

    def __init__(self, session: Session, name: str, form: QFormLayout) -> None:
        self._session, self._name, self._form = session, name, form
        self._showing = False
        self.fields_box, self.axes_box = QgsCheckableComboBox(), ChoiceBox(COVARIANCE_AXES)
        self.fields_box.setToolTip(
            tr("Six fields in m², or three correlations beside the standard deviations")
        )
        narrow(self.fields_box)
        form.addRow(tr("Covariance"), self.fields_box)
        form.addRow(tr("Its axes"), self.axes_box)
        self.fields_box.checkedItemsChanged.connect(self._take)
        self.axes_box.currentIndexChanged.connect(self._take)
        session.setup_changed.connect(self._show)

    def _show(self) -> None:
        side, box = self._session.setup.side(self._name), self.fields_box
        layer, chosen = layer_of(side), list(filter(None, side.fields.covariance.split(";")))
        names = [] if layer is None else layer.fields().names()
        self._showing = True  # the box unblocks its own signals, so blocking them does not serve
        if names != [box.itemText(index) for index in range(box.count())]:
            box.clear()
            box.addItems(names)
        box.deselectAllOptions()
        box.setCheckedItems(chosen)
        self.axes_box.set_value(side.fields.covariance_axes)
        self._showing = False
        show_row(self._form, self.axes_box, bool(chosen))

    def _take(self) -> None:
        if self._showing:
            return
        fields, chosen = self._session.setup.side(self._name).fields, self.fields_box.checkedItems()
        fields = replace(fields, covariance=";".join(chosen), covariance_axes=self.axes_box.value())
        self._session.change_part(self._name, fields=fields)

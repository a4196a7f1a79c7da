"""The choices that only some data, or some parameters, have."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QCheckBox, QFormLayout, QLineEdit

from ...core.crs.epoch import LAST_YEAR
from ...core.parameters import Parameters
from ...formats.drawing.placement import DrawingOptions
from ...formats.drawing.units import UnitRule
from ...formats.kinds import format_of
from ...i18n import tr
from ...layers.crs.systems import epoch_of
from ...layers.raster.move import RESAMPLINGS
from ..widgets import ChoiceBox, by_name, show_row, silently, spin_box
from .fields import AnglesRow, FieldsRow
from .movable import Movable

_LONGEST_NAME = 20  # characters of a layer's name in a label


class Options:
    """Rows of a form, each shown while it has a use."""

    def __init__(self, form: QFormLayout) -> None:
        self._form, self._has_control = form, False
        self.epoch_box = spin_box(4, LAST_YEAR, tr("Each layer's coordinate epoch"))
        self.epoch_box.setToolTip(tr("The date of the data as a decimal year, such as 2024.5"))
        self.fields, self.angles = FieldsRow(), AnglesRow()
        self.resampling_box = ChoiceBox({name: index for index, name in enumerate(RESAMPLINGS)})
        self.unit_box = ChoiceBox(by_name(UnitRule))
        self.flat_box = QCheckBox(tr("&Keep a flat drawing at Z = 0"))
        self.flat_box.setChecked(True)
        form.addRow(tr("Epoc&h"), self.epoch_box)
        self.precision_box = QCheckBox(tr("&Add each feature's error, with its own precision"))
        form.addRow(" ", self.fields)
        form.addRow(tr("Directions"), self.angles)
        form.addRow(" ", self.precision_box)
        form.addRow(tr("R&esampling"), self.resampling_box)
        form.addRow(tr("Drawing's &unit"), self.unit_box)
        form.addRow(" ", self.flat_box)
        self.offset_box = QLineEdit()
        self.offset_box.setPlaceholderText(tr("None, or X,Y,Z, or auto"))
        self.offset_box.setToolTip(
            tr("Taken off a mesh's new coordinates, for viewers that cannot show large ones")
        )
        form.addRow(tr("Mesh's offset"), self.offset_box)

    @property
    def epoch(self) -> float | None:
        """The one that is typed."""
        return float(self.epoch_box.value()) or None

    @property
    def drawing(self) -> DrawingOptions:
        """What is chosen for drawings."""
        return DrawingOptions(self.unit_box.value(), self.flat_box.isChecked())

    def follow(self, parameters: Parameters | None) -> None:
        """Ask for an epoch where these parameters have rates."""
        self._has_control = parameters is not None and parameters.site is not None
        drifts = parameters is not None and parameters.link.drifts
        show_row(self._form, self.epoch_box, drifts)
        if not drifts:
            with silently(self.epoch_box):
                self.epoch_box.setValue(0)

    def show_for(self, ticked: Sequence[Movable], selected: Movable | None) -> None:
        """Show the rows for this data. The fields are the selected layer's, or else the first's."""
        kinds = {data.kind for data in ticked}
        show_row(self._form, self.resampling_box, "raster" in kinds)
        for box in (self.unit_box, self.flat_box):
            show_row(self._form, box, "drawing" in kinds)
        show_row(self._form, self.offset_box, any(map(_is_mesh, ticked)))
        vectors = [data for data in ticked if data.kind == "vector"]
        for row in (self.fields, self.angles):
            show_row(self._form, row, bool(vectors))
        show_row(self._form, self.precision_box, bool(vectors) and self._has_control)
        if vectors:
            data = selected if selected in vectors and selected else vectors[0]
            self.fields.show_layer(data)
            self.angles.show_layer(data)
            name = data.name[:_LONGEST_NAME] + "…" * (len(data.name) > _LONGEST_NAME)
            label = self._form.labelForField(self.fields)
            label.setTextFormat(Qt.TextFormat.PlainText)
            label.setText(tr("Fields of {0}", name.replace("&", "&&")))

    def values(self, data: Movable, heights: bool) -> dict[str, Any]:
        """The further inputs of its algorithm. `heights` says what a raster's values are."""
        own: dict[str, dict[str, Any]] = {
            "vector": {
                **dict(zip(("X_FIELD", "Y_FIELD", "Z_FIELD"), self.fields.names(data))),
                **self.angles.values(data),
                "PRECISION": self._has_control and self.precision_box.isChecked(),
            },
            "raster": {"ELEVATION": heights, "RESAMPLING": self.resampling_box.value()},
            "drawing": {"UNIT": self.unit_box.currentIndex(), "KEEP_FLAT": self.drawing.keep_flat},
        }
        if data.kind in ("cloud", "model"):
            own[data.kind] = {"CRS": data.chosen_crs()}
        if _is_mesh(data):
            own[data.kind]["OFFSET"] = self.offset_box.text()
        return {"EPOCH": self.epoch or epoch_of(data.crs()), **own.get(data.kind, {})}


def _is_mesh(data: Movable) -> bool:
    found = format_of(data.path) if data.kind == "model" else None
    return bool(found and found.offset_move)

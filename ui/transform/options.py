"""The choices that only one kind of data has."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from qgis.PyQt.QtWidgets import QCheckBox, QFormLayout

from ...algorithms.base import tr
from ...formats.drawing.placement import DrawingOptions
from ...formats.drawing.units import UnitRule
from ...layers.raster.move import RESAMPLINGS
from ..widgets import ChoiceBox, by_name, show_row
from .movable import Movable


class Options:
    """Rows of a form, each shown while its kind of data is ticked."""

    def __init__(self, form: QFormLayout) -> None:
        self._form = form
        self.resampling_box = ChoiceBox({name: index for index, name in enumerate(RESAMPLINGS)})
        self.unit_box = ChoiceBox(by_name(UnitRule))
        self.flat_box = QCheckBox(tr("&Keep a flat drawing at Z = 0"))
        self.flat_box.setChecked(True)
        form.addRow(tr("R&esampling"), self.resampling_box)
        form.addRow(tr("Drawing's &unit"), self.unit_box)
        form.addRow(" ", self.flat_box)

    @property
    def drawing(self) -> DrawingOptions:
        """What is chosen for drawings."""
        return DrawingOptions(self.unit_box.value(), self.flat_box.isChecked())

    def show_for(self, kinds: Collection[str]) -> None:
        """Show the rows of these kinds alone."""
        show_row(self._form, self.resampling_box, "raster" in kinds)
        for box in (self.unit_box, self.flat_box):
            show_row(self._form, box, "drawing" in kinds)

    def values(self, data: Movable, heights: bool) -> dict[str, Any]:
        """The further inputs of its algorithm. `heights` says what a raster's values are."""
        if data.kind == "raster":
            return {"ELEVATION": heights, "RESAMPLING": self.resampling_box.value()}
        if data.kind == "drawing":
            return {"UNIT": self.unit_box.currentIndex(), "KEEP_FLAT": self.flat_box.isChecked()}
        return {"CRS": data.crs()} if data.kind == "cloud" else {}

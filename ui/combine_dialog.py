"""Joining two parameter files."""

from __future__ import annotations

from qgis.gui import QgsFileWidget
from qgis.PyQt.QtWidgets import QCheckBox, QDialog, QFormLayout, QWidget

from ..algorithms.base import PARAMETER_FILTER
from ..core.combined import combine
from ..core.parameters import Parameters
from ..formats.atomic import refuse_overwrite
from ..formats.parameter_file import read_parameters, write_parameters
from ..i18n import tr
from ..solver import DatumFitError
from .files import ask_save_path
from .widgets import button, plain_label, row


class CombineDialog(QDialog):
    """It shows where the two lead as soon as both are chosen. `made` is what they give."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Combine Two Transformations"))
        self.made: Parameters | None = None
        self.file_boxes = QgsFileWidget(), QgsFileWidget()
        self.inverse_boxes = QCheckBox(tr("Reversed")), QCheckBox(tr("Reversed"))
        self.said = plain_label()
        self.save_button = button(tr("&Save…"), self._save)
        form = QFormLayout(self)
        for label, file_box, inverse_box in zip(
            (tr("First"), tr("Then")), self.file_boxes, self.inverse_boxes
        ):
            file_box.setFilter(tr(PARAMETER_FILTER))
            file_box.fileChanged.connect(self._combine)
            inverse_box.toggled.connect(self._combine)
            form.addRow(label, row(file_box, inverse_box))
        form.addRow(self.said)
        form.addRow(row(None, self.save_button, button(tr("Cancel"), self.reject)))
        self.resize(36 * self.fontMetrics().height(), 11 * self.fontMetrics().height())
        self._combine()

    def _combine(self) -> None:
        self.made, said = None, tr("The first must end where the second starts.")
        try:
            if all(box.filePath() for box in self.file_boxes):
                first, second = (
                    (read_parameters(box.filePath()), inverse.isChecked())
                    for box, inverse in zip(self.file_boxes, self.inverse_boxes)
                )
                self.made = made = combine(first, second)
                ends = (side.system.name or tr("No CRS") for side in (made.source, made.target))
                doubts = (f"⚠ {tr(warning.message)}" for warning in made.warnings)
                said = "\n".join([tr("From {0} to {1}", *ends), *doubts])
        except DatumFitError as error:
            said = tr(error)
        self.said.setText(said)
        self.save_button.setEnabled(self.made is not None)

    def _save(self) -> None:
        try:
            path = ask_save_path(self, self.windowTitle(), tr(PARAMETER_FILTER), "json")
            if path and self.made is not None:
                refuse_overwrite(path, *(box.filePath() for box in self.file_boxes))
                write_parameters(path, self.made)
                self.accept()
        except DatumFitError as error:
            self.said.setText(tr(error))

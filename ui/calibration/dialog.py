"""The dialog that defines a calibration, and draws it as it is typed."""

from __future__ import annotations

from html import escape

from qgis.PyQt.QtCore import Qt, QTimer, QUrl, pyqtSignal
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QDialog, QTextBrowser, QVBoxLayout, QWidget

from ...algorithms.base import PARAMETER_FILTER
from ...algorithms.manual import help_url
from ...core.calibration.define import Defined, define_calibration
from ...formats.atomic import refuse_overwrite
from ...formats.parameter_file import write_parameters
from ...i18n import tr
from ...solver import DatumFitError
from ...solver.errors import NOTE
from ...solver.messages import say
from ..files import ask_save_path
from ..widgets import Messages, button, row, split
from .form import CalibrationForm
from .sketch import Sketch

_PAUSE = 300  # milliseconds after the last key


class CalibrationDialog(QDialog):
    """`chosen` gives the parameters with which to move layers."""

    chosen = pyqtSignal(object)

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Define from a Calibration"))
        self.messages, self.form, self.sketch = Messages(), CalibrationForm(), Sketch()
        self.said = QTextBrowser()
        self.said.setAccessibleName(tr("Result"))
        guarded = self.messages.guarded
        self.save_button = button(tr("&Save…"), guarded(self._save), "/mActionFileSave.svg")
        self.transform_button = button(
            tr("&Transform Layers…"),
            guarded(lambda: self.chosen.emit(self._defined().parameters)),
            "/mActionStart.svg",
        )
        right = split(Qt.Orientation.Vertical, {self.sketch: 3, self.said: 2})
        layout = QVBoxLayout(self)
        layout.addWidget(self.messages)
        layout.addWidget(split(Qt.Orientation.Horizontal, {self.form: 5, right: 4}), 1)
        manual = button(
            tr("Help"), lambda: QDesktopServices.openUrl(QUrl(help_url("calibrations")))
        )
        close = button(tr("Close"), self.reject)
        layout.addLayout(row(None, self.save_button, self.transform_button, close, manual))
        line = self.fontMetrics().height()
        self.resize(62 * line, 34 * line)

        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.setInterval(_PAUSE)
        self._timer.timeout.connect(self.refresh)
        self.form.changed.connect(self._timer.start)
        self.refresh()

    def refresh(self) -> None:
        """Show what the form now comes to, with its warnings first."""
        self._timer.stop()
        try:
            given = self.form.calibration()
            defined = define_calibration(given)
        except DatumFitError as error:
            self.sketch.show_result(None, None)
            self.said.setPlainText(tr(error))
        else:
            self.sketch.show_result(defined, given.known)
            notes = [escape(tr(each.message)) for each in defined.said if each.code == NOTE]
            doubts = [f"<b>{escape(tr(each.message))}</b>" for each in defined.parameters.warnings]
            self.said.setHtml("".join(f"<p>{text}</p>" for text in (*doubts, *notes)))
        for made in (self.save_button, self.transform_button):
            made.setEnabled(bool(len(self.sketch.axes)))

    def _defined(self) -> Defined:
        """Afresh, since the last key may not be shown yet."""
        self.refresh()
        return define_calibration(self.form.calibration())

    def _save(self) -> None:
        parameters = self._defined().parameters
        path = ask_save_path(self, tr("Save Parameters"), tr(PARAMETER_FILTER), "json")
        if path:
            refuse_overwrite(path, *self.form.inputs)
            write_parameters(path, parameters)
            self.messages.say(say("Saved {0}", path), parameters.warnings)

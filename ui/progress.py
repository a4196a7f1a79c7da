"""Showing that long work goes on, with a way to cancel it."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from qgis.core import QgsFeedback
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEventLoop, Qt, QTimer
from qgis.PyQt.QtWidgets import (
    QApplication,
    QDialog,
    QProgressBar,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from ..i18n import tr
from ..solver import DatumFitError
from ..solver.messages import say
from .setup.session import Session
from .setup.task import Task
from .widgets import button, icon_button, plain_label, row

T = TypeVar("T")

_UNNOTICED = 300  # milliseconds


class FitProgress(QWidget):
    """It takes the room that is spare in a row, so that nothing moves when a fit begins."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.bar = _Bar()
        self.cancel_button = icon_button(tr("Cancel"), session.cancel, "/mTaskCancel.svg")
        self.again_button = icon_button(
            tr("Fit again"), lambda: session.refit(reread=True), "/mActionRefresh.svg"
        )
        layout = row(self.bar, self.cancel_button, self.again_button, None)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setStretch(0, 100)
        self.setLayout(layout)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setMinimumWidth(2 * self.cancel_button.sizeHint().width())
        session.task.advanced.connect(self.bar.show_percent)
        session.busy.connect(self._show)
        self._show(False)

    def _show(self, is_busy: bool) -> None:
        self.bar.setVisible(is_busy)
        self.cancel_button.setVisible(is_busy)
        self.again_button.setVisible(self._session.was_cancelled)


class Waiting(QDialog):
    """For work that the user's next step needs. QGIS goes on drawing, and takes no other input.

    It shows only once the wait is long enough to notice. A cancel raises a `DatumFitError`.
    """

    def __init__(self, parent: QWidget, text: str) -> None:
        super().__init__(parent)
        self.setWindowTitle("DatumFit")
        self.setWindowModality(Qt.WindowModality.ApplicationModal)
        self.setMinimumWidth(22 * self.fontMetrics().height())
        self._bar = _Bar()
        self._is_cancelled = False
        layout = QVBoxLayout(self)
        layout.addWidget(plain_label(tr(text)))
        layout.addWidget(self._bar)
        layout.addLayout(row(None, button(tr("Cancel"), self.reject)))
        self._delay = QTimer(self)
        self._delay.setSingleShot(True)
        self._delay.timeout.connect(self.show)
        self._delay.start(_UNNOTICED)

    def __enter__(self) -> Waiting:
        return self

    def __exit__(self, *_: object) -> None:
        if not sip.isdeleted(self):
            self.hide()
            sip.delete(self)

    def reject(self) -> None:
        self._is_cancelled = True

    def run(self, work: Callable[[QgsFeedback], T]) -> T:
        """Do the work as a task, and return what it gives."""
        ended: list[Future[T]] = []
        task = Task(self)
        task.advanced.connect(self._bar.show_percent)
        task.ended.connect(ended.append)
        task.start(work)
        while not ended:
            self._go_on(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
        return ended[0].result()

    def refit(self, session: Session) -> None:
        """Read and fit afresh. A cancel ends the wait, and the fit goes on in the dialog."""
        session.refit(reread=True)
        session.task.advanced.connect(self._bar.show_percent)
        while session.outcome.pending:
            self._go_on(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)

    def report(self, percent: int) -> None:
        """Between two short steps of work that has to be done on this thread."""
        self._bar.show_percent(percent)
        self._go_on(QEventLoop.ProcessEventsFlag.AllEvents)

    def _go_on(self, flags: Any) -> None:
        if not self.isVisible():
            flags |= QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents
        QApplication.processEvents(flags)
        if sip.isdeleted(self) or self._is_cancelled:
            raise DatumFitError(say("Cancelled. Nothing was written."))


class _Bar(QProgressBar):
    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName(tr("Progress"))
        self.show_percent(0)

    def show_percent(self, percent: int) -> None:
        """At 0 it only shows that work goes on."""
        self.setRange(0, 100 if percent else 0)
        self.setValue(percent)

"""Long work, away from the thread that draws QGIS."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from qgis.core import QgsFeedback
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

Work = Callable[[QgsFeedback], Any]

_POLL = 20  # milliseconds
# One thread that lasts: PROJ keeps objects for each, and QGIS's task threads end when idle.
_thread = ThreadPoolExecutor(1)


class Task(QObject):
    """It runs the work that it was given last. What earlier work gives is never announced.

    Work touches no layer, project or widget. It is polled, so its thread never calls back into
    an object that may be gone. `advanced` carries a percentage, or 0 where none is known, and
    `ended` a finished future.
    """

    advanced = pyqtSignal(int)
    ended = pyqtSignal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._work: Work | None = None
        self._future: Future[Any] | None = None
        self._feedback = QgsFeedback()
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._poll)

    @property
    def occupied(self) -> bool:
        """Whether its work still runs. Cancelled work does so until it next looks."""
        return self._future is not None and not self._future.done()

    def start(self, work: Work) -> None:
        """It begins after the next repaint, which would have to share Python with it."""
        self.cancel()
        self._work, self._feedback = work, QgsFeedback()
        self._timer.start(_POLL)
        self.advanced.emit(0)

    def cancel(self) -> None:
        """Drop the work, without waiting for it."""
        self._timer.stop()
        self._feedback.cancel()
        self._work = None

    def _poll(self) -> None:
        if self.occupied:
            self.advanced.emit(int(self._feedback.progress()))
        elif self._work is not None:
            self._future, self._work = _thread.submit(self._work, self._feedback), None
        else:
            self._timer.stop()
            done, self._future = self._future, None
            self.ended.emit(done)


def wait_for_all() -> None:
    """Return once no work runs, since none may outlive the plugin."""
    _thread.submit(bool).result()

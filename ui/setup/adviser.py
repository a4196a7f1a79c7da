"""Looking for better choices, for geoids and for a missing CRS, while the user reads the fit."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...core.fitting.advice import Advice, advise
from ...core.fitting.solution import Solution
from ...core.identify.offer import crs_offer
from ...layers.crs.geoids import covering_geoids
from ...solver import DatumFitError, FitWarning
from .session import Session

_PAUSE, _POLL = 350, 30  # milliseconds


class _Found(NamedTuple):
    solution: Solution
    advice: Sequence[Advice]
    geoids: Sequence[str]
    offer: FitWarning | None


class Adviser(QObject):
    """It waits for a pause in the edits, and works on a thread of its own.

    `advice` is always for the session's present fit. `geoids` outlast it, so that another can be
    chosen when one gives no fit.
    """

    advised = pyqtSignal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self._found: _Found | None = None
        self._asked: Solution | None = None
        self._running: Future[_Found] | None = None
        self._worker = ThreadPoolExecutor(1)
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._go_on)
        session.fitted.connect(self._wait)

    @property
    def advice(self) -> Sequence[Advice]:
        """The most useful first."""
        found = self._found
        return found.advice if found and found.solution is self._session.outcome.solution else ()

    @property
    def offer(self) -> FitWarning | None:
        """The registered CRS that a side with none is in."""
        found = self._found
        return found.offer if found and found.solution is self._session.outcome.solution else None

    @property
    def geoids(self) -> Sequence[str]:
        """The installed grids that cover the control."""
        return self._found.geoids if self._found else ()

    @property
    def busy(self) -> bool:
        """Whether advice may yet come."""
        return bool(self._timer.isActive() or self._session.outcome.pending)

    def shut_down(self) -> None:
        """Wait for what is under way, and start nothing more."""
        self._session.fitted.disconnect(self._wait)
        self._timer.stop()
        self._worker.shutdown()

    def _wait(self) -> None:
        self._timer.start(_PAUSE)

    def _go_on(self) -> None:
        if self._running is not None and self._running.done():
            done, self._running = self._running, None
            self._found = done.result()
            if not self._session.outcome.pending:
                self.advised.emit()
        solution = self._session.outcome.solution if self._session.active else None
        if self._running is None and solution is not None and solution is not self._asked:
            self._asked, self._running = solution, self._worker.submit(_search, solution)
        if self._running is not None:
            self._timer.start(_POLL)


def _search(solution: Solution) -> _Found:
    geoids, offer = covering_geoids(solution), crs_offer(solution)
    try:
        return _Found(solution, advise(solution, geoids), geoids, offer)
    except DatumFitError:  # another choice cannot be fitted, which is no fault of this one
        return _Found(solution, (), geoids, offer)

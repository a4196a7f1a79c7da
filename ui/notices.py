"""The warnings and further advice, or why there is no fit, each with the buttons that help."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

from qgis.PyQt.QtCore import QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import QResizeEvent
from qgis.PyQt.QtWidgets import QFrame, QLabel, QScrollArea, QSizePolicy, QVBoxLayout, QWidget

from ..core.fitting.units import unit_hints, unit_notes
from ..formats.report.answer import advice_gain
from ..i18n import tr
from ..solver import FitWarning
from .remedies import advice_button, advised, is_remedy, remedies, unit_remedies
from .setup.adviser import Adviser
from .setup.session import Session
from .verdict_bar import VerdictBar
from .widgets import Action, button, line_icon, plain_label, row

_MOST_LINES = 7
_NOTES = ("matched", "id-spelling", "unmatched")


class _Entry(NamedTuple):
    icon: str
    text: str
    actions: Mapping[str, Action]


class Notices(QScrollArea):
    """It is as tall as its text, up to a few lines, and hidden with nothing to say."""

    example_wanted = pyqtSignal()
    match_wanted = pyqtSignal()
    unmatched_wanted = pyqtSignal()
    geoid_wanted = pyqtSignal()
    coordinates_wanted = pyqtSignal()
    models_wanted = pyqtSignal()

    def __init__(self, session: Session, adviser: Adviser, verdict: VerdictBar) -> None:
        super().__init__()
        self._session, self._adviser, self._verdict = session, adviser, verdict
        self._shown: object = None
        self._actions: list[Mapping[str, Action]] = []
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.StyledPanel)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        session.busy.connect(self.setDisabled)
        for signal in (session.settled, adviser.advised):
            signal.connect(self._show)

    def text(self) -> str:
        """All that is said."""
        return "\n".join(label.text() for label in self.widget().findChildren(QLabel))

    def sizeHint(self) -> QSize:
        wanted = self.widget().heightForWidth(self.viewport().width()) if self.widget() else 0
        return QSize(0, min(wanted + 4, _MOST_LINES * self.fontMetrics().height()))

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.updateGeometry()

    def _entries(self) -> list[_Entry]:
        outcome = self._session.outcome
        if outcome.solution is not None:
            entries = [
                _Entry("Info" if _is_note(w) else "Warning", tr(w.message), self._remedies(w))
                for w in outcome.solution.parameters.warnings
            ]
            return sorted(
                [*self._advice(), *self._units(), *entries], key=lambda entry: entry.icon == "Info"
            )
        if outcome.error:
            unpaired = bool(outcome.points) and outcome.control is None
            actions = {tr("Match by Geometry"): self.match_wanted.emit} if unpaired else {}
            return [_Entry("Critical", tr(outcome.error), actions)]
        text = tr(
            "Choose a source and a target layer that hold the same control points, or open them "
            "from files. With no such layers, use Add Pairs to pick or type the points."
        )
        return [_Entry("Info", text, {tr("Load the E&xample"): self.example_wanted.emit})]

    def _units(self) -> list[_Entry]:
        """The unit that the scale gives away, where no warning offers it."""
        session, solution = self._session, self._session.outcome.solution
        if solution is None:
            return []
        found = unit_remedies(unit_hints(solution), session.setup)
        actions = {text: partial(session.change, setup) for text, setup in found.items()}
        return [_Entry("Info", tr(note), actions) for note in unit_notes(solution)]

    def _advice(self) -> list[_Entry]:
        """What neither the verdict nor a warning offers."""
        session = self._session
        return [
            _Entry(
                "Info",
                tr(advice_gain(advice, session.terms)),
                {advice_button(advice): partial(session.change, advised(advice, session.setup))},
            )
            for advice in self._adviser.advice
            if advice is not self._verdict.told and not is_remedy(advice, session)
        ]

    def _remedies(self, warning: FitWarning) -> dict[str, Action]:
        session = self._session
        found = remedies(warning, session.setup, session.outcome)
        actions: dict[str, Action] = {t: partial(session.change, s) for t, s in found.items()}
        if warning.code == "unmatched":
            actions[tr("List")] = self.unmatched_wanted.emit
        elif warning.code == "height-datum" and not found:
            actions[tr("Choose a Geoid…")] = self.geoid_wanted.emit
        elif warning.code == "poor-fit":
            actions[tr("Coordinates")] = self.coordinates_wanted.emit
            actions[tr("Other Models")] = self.models_wanted.emit
        elif session.outcome.control and set(warning.ids) & set(session.outcome.control.ids):
            actions[tr("Select")] = partial(session.select, warning.ids)
        return actions

    def _show(self) -> None:
        entries = self._entries()
        self._actions = [actions for _, _, actions in entries]
        shown = [(icon, text, list(actions)) for icon, text, actions in entries]
        if shown == self._shown:
            return
        self._shown = shown
        page = QWidget()
        layout = QVBoxLayout(page)
        layout.setContentsMargins(6, 3, 6, 3)
        layout.setSpacing(3)
        size = self.fontMetrics().height()
        for index, (icon, text, names) in enumerate(shown):
            picture = QLabel()
            picture.setPixmap(line_icon(icon, size))
            buttons = [button(name, partial(self._act, index, name)) for name in names]
            line = row(picture, plain_label(text), *buttons)
            line.setStretch(1, 1)
            line.setSpacing(6)
            layout.addLayout(line)
        old = self.takeWidget()
        if old is not None:
            old.deleteLater()  # one of its buttons may be the caller
        self.setWidget(page)
        self.setVisible(bool(entries))
        self.updateGeometry()
        previous = self
        for made in page.findChildren(QWidget):
            if made.focusPolicy() & Qt.FocusPolicy.TabFocus:
                QWidget.setTabOrder(previous, made)
                previous = made

    def _act(self, index: int, name: str) -> None:
        self._actions[index][name]()


def _is_note(warning: FitWarning) -> bool:
    """Control that has no heights at all is a kind of job, and no fault."""
    return warning.code in _NOTES or (warning.code == "missing-z" and not warning.ids)

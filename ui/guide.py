"""What the dialog says about a fit and offers to do: the verdict, and a notice for each cause."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..core.fitting.advice import Advice
from ..core.fitting.solution import Solution
from ..core.fitting.units import unit_hints, unit_notes
from ..formats.report.answer import Statement, advice_gain, statement
from ..i18n import tr
from ..solver import FitWarning
from .causes import Cause, causes
from .identify_dialog import assign_crs
from .remedies import advice_button, advised, answered, remedies, unit_remedies
from .setup.adviser import Adviser
from .setup.choices import Setup
from .setup.session import Session
from .widgets import Action

_NOTES = ("matched", "id-spelling", "unmatched")


class Notice(NamedTuple):
    """Several `actions` are alternatives that only the user can tell apart. `more` is for a tip."""

    icon: str
    text: str
    actions: Mapping[str, Action]
    more: Sequence[str] = ()


class Guide(QObject):
    """Each action is offered once: in `step` if it is the verdict's next step, else by a notice."""

    changed = pyqtSignal()
    example_wanted = pyqtSignal()
    match_wanted = pyqtSignal()
    unmatched_wanted = pyqtSignal()
    geoid_wanted = pyqtSignal()
    coordinates_wanted = pyqtSignal()
    selected = pyqtSignal()

    def __init__(self, session: Session, adviser: Adviser) -> None:
        super().__init__(session)
        self._session, self._adviser = session, adviser
        self.statement: Statement | None = None
        self.step: Mapping[str, Action] = {}
        self.notices: list[Notice] = []
        for signal in (session.fitted, adviser.advised):
            signal.connect(self._renew)

    def _renew(self) -> None:
        solution = self._session.outcome.solution
        self.statement, self.step = None, {}
        if solution is not None:
            self._take(solution)
        elif not self._session.outcome.pending:  # meanwhile they stay, so that nothing jumps
            self.notices = [self._no_fit()]
        self.changed.emit()

    def _take(self, solution: Solution) -> None:
        advice = self._adviser.advice
        self.statement = said = statement(solution, advice)
        found = causes(solution.warnings, solution.options.robust)
        actions = {cause: self._actions(cause.warning) for cause in found}
        notices = [*self._offers(), *self._units(solution)]
        for each in advice:
            own = self._following(each)
            cause = next((cause for cause in found if answered(each) in cause.codes), None)
            if each is said.advice:
                self.step, own = own, {}
            if cause is None and own:
                notices.append(Notice("Info", tr(advice_gain(each, self._session.terms)), own))
            elif cause is not None and cause.warning.code == answered(each):
                actions[cause] = own
        if first := next((cause for cause in found if said.cause in cause.codes), None):
            self.step, actions[first] = actions[first], {}
        notices += (_notice(cause, actions[cause]) for cause in found)
        self.notices = sorted(notices, key=lambda notice: notice.icon == "Info")

    def _no_fit(self) -> Notice:
        outcome = self._session.outcome
        if outcome.error:
            unpaired = bool(outcome.points) and outcome.control is None
            actions = {tr("Match by Geometry"): self.match_wanted.emit} if unpaired else {}
            return Notice("Critical", tr(outcome.error), actions)
        text = tr(
            "Choose a source and a target layer that hold the same control points, or open them "
            "from files. With no such layers, use Add Pairs to pick or type the points."
        )
        return Notice("Info", text, {tr("Load the E&xample"): self.example_wanted.emit})

    def _offers(self) -> list[Notice]:
        offer = self._adviser.offer
        if offer is None:
            return []
        assign = partial(assign_crs, self._session, **offer.details)
        return [
            _notice(Cause(offer, offer.message), {tr("Assign {0}", offer.details["code"]): assign})
        ]

    def _units(self, solution: Solution) -> list[Notice]:
        """The unit that the scale gives away, where no warning offers it."""
        actions = self._changes(unit_remedies(unit_hints(solution), self._session.setup))
        return [Notice("Info", tr(note), actions) for note in unit_notes(solution)]

    def _following(self, advice: Advice) -> dict[str, Action]:
        return self._changes({advice_button(advice): advised(advice, self._session.setup)})

    def _changes(self, setups: Mapping[str, Setup]) -> dict[str, Action]:
        return {text: partial(self._session.change, setup) for text, setup in setups.items()}

    def _actions(self, warning: FitWarning) -> dict[str, Action]:
        """Its remedy, or else a way to look into it."""
        session, control = self._session, self._session.outcome.control
        if found := remedies(warning, session.setup, session.outcome):
            return self._changes(found)
        if warning.code == "unmatched":
            return {tr("List"): self.unmatched_wanted.emit}
        if warning.code == "height-datum":
            return {tr("Choose a Geoid…"): self.geoid_wanted.emit}
        if warning.code == "poor-fit":
            return {tr("Coordinates"): self.coordinates_wanted.emit}
        if control and set(warning.ids) & set(control.ids):
            return {tr("Select"): partial(self._select, warning.ids)}
        return {}

    def _select(self, ids: Sequence[str]) -> None:
        self.selected.emit()
        self._session.select(ids)


def _notice(cause: Cause, actions: Mapping[str, Action]) -> Notice:
    """Control that has no heights at all is a kind of job, and no fault."""
    warning, text = cause.warning, tr(cause.text)
    is_note = warning.code in _NOTES or (warning.code == "missing-z" and not warning.ids)
    messages = (tr(each.message) for each in (warning, *cause.explains))
    more = [message for message in messages if message not in text]
    return Notice("Info" if is_note else "Warning", text, actions, more)

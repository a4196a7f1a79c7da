"""The answer that opens the dialog, with the tolerances that it is held against."""

from __future__ import annotations

from functools import partial

from qgis.gui import QgsDoubleSpinBox
from qgis.PyQt.QtWidgets import QFormLayout, QFrame, QHBoxLayout, QLabel, QSizePolicy

from ..core.fitting.advice import Advice
from ..core.promise import Answer
from ..formats.report.answer import statement
from ..i18n import tr
from ..solver.messages import say
from .remedies import advice_button, advised, is_remedy
from .setup.adviser import Adviser
from .setup.session import Session
from .setup.shelf import remember
from .widgets import button, fit_text, line_icon, plain_label, silently, spin_box

_ICONS = {Answer.MEETS: "Success", Answer.FAILS: "Delete", Answer.UNKNOWN: "Warning"}


class VerdictBar(QFrame):
    """The sentence comes with the fit, and takes up the advice when that follows."""

    def __init__(self, session: Session, adviser: Adviser) -> None:
        super().__init__()
        self._session, self._adviser = session, adviser
        self._offered: Advice | None = None
        self.told: Advice | None = None  # the advice that the verdict gives, if it gives any
        self._icon = QLabel()
        self.sentence = plain_label()
        self.sentence.setAccessibleName(tr("Verdict"))
        self.advice_button = button("", self._follow)
        self.horizontal_box, self.vertical_box = (spin_box(3, 1e4, tr("none")) for _ in range(2))
        self._boxes = {
            "horizontal_tolerance": self.horizontal_box,
            "vertical_tolerance": self.vertical_box,
        }
        limits = QFormLayout()
        limits.setVerticalSpacing(2)
        labels = tr("To&lerance in plan"), tr("in h&eight")
        for label, (name, box) in zip(labels, self._boxes.items()):
            box.setToolTip(tr("95% of the errors must be within this. Larger residuals get a ▲"))
            box.setSingleStep(0.005)
            box.valueChanged.connect(partial(self._take, name))
            limits.addRow(label, box)
        self.setFrameShape(QFrame.Shape.StyledPanel)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(8, 3, 4, 3)
        layout.addWidget(self._icon)
        layout.addWidget(self.sentence, 1)
        layout.addWidget(self.advice_button)
        layout.addSpacing(8)
        layout.addLayout(limits)
        for signal in (session.setup_changed, session.fitted):
            signal.connect(self._show_tolerances)
        for signal in (session.fitted, adviser.advised):
            signal.connect(self._show)

    def _show(self) -> None:
        session, solution = self._session, self._session.outcome.solution
        text, icon = session.outcome.pending or say("There is no fit yet."), "Info"
        self.told = None
        if solution is not None:
            said = statement(solution, self._adviser.advice)
            text, self.told, icon = said.text, said.advice, _ICONS.get(said.verdict.answer, icon)
        self.sentence.setText(tr(text))
        self._icon.setPixmap(line_icon(icon, 3 * self.fontMetrics().height() // 2))
        told = self.told
        self._offered = None if told is None or is_remedy(told, session) else told
        self.advice_button.setVisible(self._offered is not None)
        if self._offered is not None:
            self.advice_button.setText(advice_button(self._offered))

    def _show_tolerances(self) -> None:
        terms, view = self._session.terms, self._session.setup.view
        with silently(*self._boxes.values()):
            for name, box in self._boxes.items():
                _show_length(box, getattr(view, name) / terms.unit, terms.symbol, terms.decimals)

    def _take(self, name: str, value: float) -> None:
        metres = value * self._session.terms.unit
        remember(name, metres)
        self._session.change_part("view", **{name: metres})

    def _follow(self) -> None:
        if self._offered is not None:
            self._session.change(advised(self._offered, self._session.setup))


def _show_length(box: QgsDoubleSpinBox, value: float, symbol: str, decimals: int) -> None:
    """What is being typed stays, unless the value or its unit has changed."""
    decimals = max(decimals, 3)  # a tolerance may be finer than the fit
    if (box.value(), box.suffix(), box.decimals()) != (
        round(value, decimals),
        f" {symbol}",
        decimals,
    ):
        box.setDecimals(decimals)
        box.setSuffix(f" {symbol}")
        box.setValue(value)
    fit_text(box, f"{max(value, 10):.{decimals}f} {symbol}")

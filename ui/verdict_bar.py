"""The answer that opens the dialog, with the tolerances that it is held against."""

from __future__ import annotations

from functools import partial
from html import escape

from qgis.gui import QgsDoubleSpinBox
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QTextDocumentFragment
from qgis.PyQt.QtWidgets import QFormLayout, QFrame, QHBoxLayout, QLabel, QSizePolicy, QVBoxLayout

from ..core.promise import Answer
from ..i18n import tr
from ..solver.messages import say
from .guide import Guide
from .setup.session import Session
from .setup.shelf import remember
from .widgets import ActionButtons, fit_text, line_icon, plain_label, row, silently, spin_box

_ICONS = {Answer.MEETS: "Success", Answer.FAILS: "Delete", Answer.UNKNOWN: "Warning"}


class VerdictBar(QFrame):
    """The headline with its reason, and under them the next step with its button."""

    def __init__(self, session: Session, guide: Guide) -> None:
        super().__init__()
        self._session, self._guide = session, guide
        self._icon = QLabel()
        self.answer, self.step = plain_label(), plain_label()
        self.answer.setTextFormat(Qt.TextFormat.RichText)
        self.answer.setAccessibleName(tr("Verdict"))
        self.buttons = ActionButtons()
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
        layout.addLayout(self._words(), 1)
        layout.addSpacing(8)
        layout.addLayout(limits)
        for signal in (session.setup_changed, session.fitted):
            signal.connect(self._show_tolerances)
        guide.changed.connect(self._show)

    def text(self) -> str:
        """All that is said."""
        answer = QTextDocumentFragment.fromHtml(self.answer.text()).toPlainText()
        return f"{answer}\n{self.step.text()}".strip()

    def _words(self) -> QVBoxLayout:
        step = row(self.step, self.buttons, None)
        step.setStretch(0, 1)
        step.setSpacing(10)
        words = QVBoxLayout()
        words.setSpacing(2)
        words.addWidget(self.answer)
        words.addLayout(step)
        return words

    def _show(self) -> None:
        said = self._guide.statement
        waiting = self._session.outcome.pending or say("There is no fit yet.")
        headline = tr(said.headline if said else waiting)
        reason = tr(said.reason) if said else ""
        gap = " \N{NO-BREAK SPACE} "
        self.answer.setText(f"<big><b>{escape(headline)}</b></big>{gap}{escape(reason)}")
        self.step.setText(tr(said.step) if said else "")
        self.step.setVisible(said is not None)
        # No wider than its text, so that the button follows that.
        self.step.setMaximumWidth(self.step.fontMetrics().horizontalAdvance(self.step.text()) + 8)
        self.buttons.offer(self._guide.step)
        self.buttons.tab_after(self.vertical_box)
        icon = _ICONS.get(said.verdict.answer, "Info") if said else "Info"
        self._icon.setPixmap(line_icon(icon, 2 * self.fontMetrics().height()))

    def _show_tolerances(self) -> None:
        terms, view = self._session.terms, self._session.setup.view
        with silently(*self._boxes.values()):
            for name, box in self._boxes.items():
                _show_length(box, getattr(view, name) / terms.unit, terms.symbol, terms.decimals)

    def _take(self, name: str, value: float) -> None:
        metres = value * self._session.terms.unit
        remember(name, metres)
        self._session.change_part("view", **{name: metres})


def _show_length(box: QgsDoubleSpinBox, value: float, symbol: str, decimals: int) -> None:
    """What is being typed stays, unless the value or its unit has changed."""
    # A tolerance may be finer than the fit, above all one that was typed in another unit.
    decimals = max(decimals, 3, len(f"{value:.6f}".rstrip("0").partition(".")[2]))
    if (box.value(), box.suffix(), box.decimals()) != (
        round(value, decimals),
        f" {symbol}",
        decimals,
    ):
        box.setDecimals(decimals)
        box.setSuffix(f" {symbol}")
        box.setValue(value)
    fit_text(box, f"{max(value, 10):.{decimals}f} {symbol}")

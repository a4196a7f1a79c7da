"""The tabs that show a fit: its parameters, the other models, its exports and what is unmatched."""

from __future__ import annotations

from functools import partial
from html import escape

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import (
    QGridLayout,
    QLabel,
    QPushButton,
    QScrollArea,
    QTabWidget,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from ..core.published import ANGLE_UNITS
from ..formats.exports.catalogue import FILE_TYPES, FORMATS
from ..formats.report.official import official_html
from ..formats.report.summary import analysis_html, summary_html
from ..i18n import tr
from ..solver import Convention
from ..solver.errors import name_some
from .export_dialog import export_title
from .setup.session import Session
from .widgets import ChoiceBox, button, by_name, row, silently

_MOST_LISTED = 5000


class Results(QTabWidget):
    """The comparison fits every model, so it waits until its tab is opened."""

    copy_wanted = pyqtSignal(str)
    export_wanted = pyqtSignal(str)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.convention_box = ChoiceBox(by_name(Convention))
        self.unit_box = ChoiceBox(by_name(ANGLE_UNITS))
        self.convention_box.setAccessibleName(tr("Convention of the angles"))
        self.unit_box.setAccessibleName(tr("Unit of the angles"))
        self.overview, self.unmatched = _browser(), _browser()
        self.analysis = _browser("white-space: nowrap;")
        first = QWidget()
        layout = QVBoxLayout(first)
        layout.setContentsMargins(3, 3, 3, 3)
        layout.setSpacing(3)
        angles = row(tr("A&ngles"), self.convention_box, self.unit_box)
        angles.setStretch(1, 1)
        angles.setStretch(2, 1)
        layout.addLayout(angles)
        layout.addWidget(self.overview)
        self.addTab(first, tr("Parameters"))
        self.addTab(self.analysis, tr("Models"))
        self.addTab(self._make_exports(), tr("Export"))
        self.addTab(self.unmatched, "")
        for box in (self.convention_box, self.unit_box):
            box.currentIndexChanged.connect(self._take_view)
        self.currentChanged.connect(self._show_analysis)
        session.setup_changed.connect(self._show_setup)
        for text in (self.overview, self.analysis, self.unmatched):
            session.busy.connect(text.setDisabled)
        session.settled.connect(self._show)

    def _make_exports(self) -> QWidget:
        self._exports = QWidget()
        grid = QGridLayout(self._exports)
        grid.setSpacing(3)
        self.export_buttons: dict[str, QPushButton] = {}
        texts = [name for name in FORMATS if FILE_TYPES[name].suffix == "txt"]
        files = [name for name in FORMATS if name not in texts]
        for title, names, signal, icon, more in (
            (tr("Check with PROJ, and copy:"), texts, self.copy_wanted, "EditCopy", ""),
            (tr("Check, and save as a file:"), files, self.export_wanted, "FileSave", "…"),
        ):
            top = grid.rowCount()
            grid.addWidget(QLabel(title), top, 0, 1, 2)
            for index, name in enumerate(names):
                text, slot = export_title(name) + more, partial(signal.emit, name)
                self.export_buttons[name] = made = button(text, slot, f"/mAction{icon}.svg")
                made.setStyleSheet("text-align: left")
                grid.addWidget(made, top + 1 + index // 2, index % 2)
        every = button(tr("Show, Invert or Save…"), partial(self.export_wanted.emit, texts[0]))
        grid.addWidget(every, grid.rowCount(), 0, 1, 2)
        area = QScrollArea()
        area.setWidgetResizable(True)
        area.setWidget(self._exports)
        return area

    def _take_view(self) -> None:
        convention, unit = self.convention_box.value(), self.unit_box.value()
        self._session.change_part("view", convention=convention, angle_unit=unit)

    def _show_setup(self) -> None:
        view = self._session.setup.view
        with silently(self.convention_box, self.unit_box):
            self.convention_box.set_value(view.convention)
            self.unit_box.set_value(view.angle_unit)

    def _show(self) -> None:
        outcome, view = self._session.outcome, self._session.setup.view
        solution = outcome.solution
        html = summary_html(solution, view.convention, view.angle_unit) if solution else ""
        _fill(self.overview, html)
        self._exports.setEnabled(solution is not None)
        alone = outcome.unmatched()
        self.setTabText(3, tr("Unmatched ({0})", sum(map(len, alone))))
        named = [
            (tr("Only in {0}", points.name), tr(name_some(ids, _MOST_LISTED)))
            for points, ids in zip(outcome.points, alone)
            if ids
        ]
        lists = [f"<p><b>{escape(title)}</b><br>{escape(ids)}</p>" for title, ids in named]
        _fill(self.unmatched, "".join(lists))
        self._show_analysis()

    def _show_analysis(self) -> None:
        solution = self._session.outcome.solution
        is_open = self.currentWidget() is self.analysis
        parts = (part(solution) for part in (official_html, analysis_html) if solution and is_open)
        _fill(self.analysis, "".join(parts))


def _browser(cell_style: str = "") -> QTextBrowser:
    browser = QTextBrowser()
    browser.setTabChangesFocus(True)
    style = f"td, th {{ padding-right: 10px; text-align: left; {cell_style} }}"
    browser.document().setDefaultStyleSheet(style)
    return browser


def _fill(browser: QTextBrowser, html: str) -> None:
    place = browser.verticalScrollBar().value()
    browser.setHtml(html)
    browser.verticalScrollBar().setValue(place)

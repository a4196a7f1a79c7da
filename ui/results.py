"""The tabs that show a fit: its residuals, parameters, other models, exports and unmatched ids."""

from __future__ import annotations

from html import escape

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QTabWidget, QVBoxLayout, QWidget

from ..core.fitting.solution import Solution
from ..core.published import ANGLE_UNITS
from ..formats.report.markup import html_list
from ..formats.report.official import official_html
from ..formats.report.summary import analysis_html, detail_rows, lead_rows
from ..i18n import tr
from ..solver import Convention
from ..solver.errors import name_some
from .destinations import joins_two_crss
from .export_page import ExportPage
from .pane import Pane
from .setup.session import Session
from .widgets import ChoiceBox, by_name, row, silently, split

_MOST_LISTED = 5000


class Results(QTabWidget):
    """The first tab has the plot and the pairs. Every other one gets all of their room.

    A comparison runs every model or published transformation, so it waits until it is opened.
    """

    def __init__(self, session: Session, plot: QWidget, pairs: QWidget) -> None:
        super().__init__()
        self._session = session
        self.convention_box = ChoiceBox(by_name(Convention))
        self.unit_box = ChoiceBox(by_name(ANGLE_UNITS))
        self.convention_box.setAccessibleName(tr("Convention of the angles"))
        self.unit_box.setAccessibleName(tr("Unit of the angles"))
        self.overview, self.details, self.unmatched = Pane(), Pane(), Pane()
        self.analysis, self.published = Pane(shrinks=True), Pane()
        self.exports = ExportPage(session)
        above = split(Qt.Orientation.Horizontal, {self.overview: 1, plot: 1})
        self.residuals = split(Qt.Orientation.Vertical, {above: 6, pairs: 5})
        self.residuals.setContentsMargins(3, 3, 3, 3)
        self.parameters = QWidget()
        layout = QVBoxLayout(self.parameters)
        layout.setContentsMargins(3, 3, 3, 3)
        layout.setSpacing(3)
        angles = row(tr("A&ngles"), self.convention_box, self.unit_box, None)
        for index in (1, 2, 3):
            angles.setStretch(index, 1)
        layout.addLayout(angles)
        layout.addWidget(self.details)
        self.addTab(self.residuals, tr("Overview"))
        self.addTab(self.parameters, tr("Parameters"))
        self.addTab(self.analysis, tr("Models"))
        self.addTab(self.published, tr("Published"))
        self.addTab(self.exports, tr("Export"))
        self.addTab(self.unmatched, "")
        for box in (self.convention_box, self.unit_box):
            box.currentIndexChanged.connect(self._take_view)
        self.currentChanged.connect(self._show_analysis)
        session.setup_changed.connect(self._show_setup)
        for pane in (self.overview, self.details, self.analysis, self.published, self.unmatched):
            session.busy.connect(pane.setDisabled)
        session.settled.connect(self._show)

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
        lead = lead_rows(solution, view.angle_unit) if solution else []
        if solution and solution.reason:  # which stands under the box that chooses the model
            lead = [line for line in lead if line[0] != tr("Model")]
        details = detail_rows(solution, view.convention, view.angle_unit) if solution else []
        self.overview.fill(html_list(lead) if lead else "")
        self.details.fill(html_list(details) if details else "")
        has_two = solution is not None and joins_two_crss(solution.parameters)
        self.setTabVisible(self.indexOf(self.published), has_two)
        alone = outcome.unmatched()
        self.setTabText(self.indexOf(self.unmatched), tr("Unmatched ({0})", sum(map(len, alone))))
        named = [
            (tr("Only in {0}", points.name), tr(name_some(ids, _MOST_LISTED)))
            for points, ids in zip(outcome.points, alone)
            if ids
        ]
        lists = [f"<p><b>{escape(title)}</b><br>{escape(ids)}</p>" for title, ids in named]
        self.unmatched.fill("".join(lists))
        self._show_analysis()

    def _show_analysis(self) -> None:
        solution = self._session.outcome.solution
        for pane, html in ((self.analysis, analysis_html), (self.published, _published_html)):
            pane.fill(html(solution) if solution and self.currentWidget() is pane else "")


def _published_html(solution: Solution) -> str:
    none = tr("PROJ knows no published transformation between these two CRSs.")
    return official_html(solution) or escape(none)

"""The dialog: two layers in, a fit out. It lays out the panels and joins them to one session."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from pathlib import Path

from qgis.core import QgsProject, QgsVectorLayer
from qgis.gui import QgsMapCanvas, QgsScrollArea
from qgis.PyQt.QtCore import QEvent, Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices, QKeySequence, QShowEvent
from qgis.PyQt.QtWidgets import (
    QApplication,
    QDialog,
    QFrame,
    QMenu,
    QPushButton,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..algorithms.base import PARAMETER_FILTER
from ..algorithms.manual import help_url
from ..core.parameters import Parameters
from ..formats.parameter_file import read_parameters
from ..i18n import machine_note, tr
from .calibration.dialog import CalibrationDialog
from .combine_dialog import CombineDialog
from .files import ask_open_path
from .guide import Guide
from .identify_dialog import IdentifyDialog
from .import_dialog import POINT_FILES, ImportDialog
from .notices import Notices
from .options_box import OptionsBox
from .outputs import Outputs
from .pairs.panel import PairsPanel
from .plot.panel import PlotPanel
from .progress import FitProgress
from .results import Results
from .setup.adviser import Adviser
from .setup.choices import SIDES, Setup, setup_of
from .setup.proposals import with_layer
from .setup.session import Session
from .setups_button import SetupsButton
from .side_box import SideBox
from .transform.dialog import TransformDialog
from .verdict_bar import VerdictBar
from .widgets import Action, Messages, button, menu_button, plain_label, row, split

_EXAMPLES = Path(__file__).parent.parent / "examples"


class FitDialog(QDialog):
    """Fits again whenever a choice or a control layer changes."""

    def __init__(self, parent: QWidget | None = None, canvas: QgsMapCanvas | None = None) -> None:
        super().__init__(parent)
        self.setObjectName("datumfitDialog")
        self.setWindowTitle("DatumFit")
        self._canvas = canvas
        self.session = session = Session(self)
        self.adviser = adviser = Adviser(session)
        self.messages = Messages()
        self.guide = guide = Guide(session, adviser)
        self.verdict = VerdictBar(session, guide)
        self.setups_button = SetupsButton(session, self.messages)
        self.outputs = Outputs(session, self.messages, self)
        self.source = SideBox(session, "source", tr("Source (&from)"))
        self.target = SideBox(session, "target", tr("Tar&get (to)"))
        self.options = OptionsBox(session, adviser)
        self.notices = Notices(guide)
        self.plan = PlotPanel(session, canvas)
        self.pairs = PairsPanel(session, self.messages, canvas)
        self.results = results = Results(session, self.plan, self.pairs)
        self.progress = FitProgress(session)
        self.transformer: TransformDialog | None = None
        self.calibration: CalibrationDialog | None = None
        self._follows_fit = True
        self._make_buttons()
        self._lay_out()

        guarded = self.messages.guarded
        for name, box in zip(SIDES, (self.source, self.target)):
            box.file_wanted.connect(guarded(partial(self._open_points, name)))
        guide.example_wanted.connect(self._load_example)
        guide.match_wanted.connect(self.pairs.match)
        guide.unmatched_wanted.connect(partial(results.setCurrentWidget, results.unmatched))
        guide.geoid_wanted.connect(self._offer_geoids)
        for signal in (guide.coordinates_wanted, guide.selected):
            signal.connect(partial(results.setCurrentWidget, results.residuals))
        guide.coordinates_wanted.connect(self.pairs.table.show_coordinates)
        results.exports.copy_wanted.connect(
            lambda name: guarded(partial(self.outputs.copy, name))()
        )
        results.exports.export_wanted.connect(
            lambda name: guarded(partial(self.outputs.show_exports, name))()
        )
        session.busy.connect(self.notices.setDisabled)
        session.loading.connect(self.messages.clearWidgets)
        session.failed.connect(self.messages.fail)
        session.fitted.connect(self._enable)
        session.load()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.session.active = True
        self.session.refit(reread=True)

    def done(self, result: int) -> None:
        super().done(result)
        self.session.active = False
        self.plan.show_fit()

    def shut_down(self) -> None:
        """Stop all work and leave nothing on the canvas, before the dialog is deleted."""
        self.session.shut_down()
        if self.transformer is not None:
            self.transformer.shut_down()
        self.adviser.shut_down()
        self.pairs.shut_down()
        self.plan.shut_down()

    def _make_buttons(self) -> None:
        outputs, guarded = self.outputs, self.messages.guarded
        self.open_button = self._menu_button(
            tr("&Open"),
            "/mActionFileOpen.svg",
            {
                tr("&Parameter File…"): self._open_parameters,
                tr("&Calibration…"): self._open_calibration,
                tr("Co&mbine Two Transformations…"): self._combine,
                tr("&Source Points…"): partial(self._open_points, "source"),
                tr("&Target Points…"): partial(self._open_points, "target"),
                tr("&Identify an Unknown CRS…"): self._identify,
                tr("The E&xample"): self._load_example,
            },
        )
        self.save_button = self._menu_button(
            tr("&Save"),
            "/mActionFileSave.svg",
            {
                tr("&Parameter File…"): outputs.save_parameters,
                tr("&Report as PDF…"): partial(outputs.save_report, as_pdf=True),
                tr("Report as &HTML…"): partial(outputs.save_report, as_pdf=False),
                tr("&Export…"): partial(self.results.setCurrentWidget, self.results.exports),
                tr("&Georeferencer Points…"): outputs.save_points,
            },
        )
        self.residuals_button = self._menu_button(
            tr("&Residuals"),
            "/mActionOpenTable.svg",
            {
                tr("Add as a &Layer"): outputs.add_residual_layer,
                tr("Write into the &Source Layer"): partial(outputs.write_residuals, "source"),
                tr("Write into the &Target Layer"): partial(outputs.write_residuals, "target"),
            },
        )
        self.use_button = self._menu_button(
            tr("&Use in QGIS"),
            "/mActionSetProjection.svg",
            {
                tr("Reproject in This &Project"): outputs.use_in_project,
                tr("Save as Custom &CRS…"): outputs.save_crs,
            },
        )
        self.transform_button = button(
            tr("&Transform Layers…"),
            guarded(lambda: self._transform(outputs.solution().parameters)),
            "/mActionStart.svg",
        )
        self.help_button = button(
            tr("Help"), lambda: QDesktopServices.openUrl(QUrl(help_url("dialog")))
        )
        self.help_button.setShortcut(QKeySequence(QKeySequence.StandardKey.HelpContents))

    def _menu_button(self, text: str, icon: str, entries: Mapping[str, Action]) -> QPushButton:
        made = menu_button(text, icon, QMenu(self))
        for label, action in entries.items():
            made.menu().addAction(label).triggered.connect(self.messages.guarded(action))
        return made

    def _lay_out(self) -> None:
        line = self.fontMetrics().height()
        self._inputs = inputs = QgsScrollArea()
        inputs.setWidgetResizable(True)
        inputs.setFrameShape(QFrame.Shape.NoFrame)
        inputs.setWidget(_column(self.source, self.target, self.options))
        inputs.widget().layout().addStretch()
        if machine_note():
            inputs.widget().layout().addWidget(plain_label(machine_note()))
        inputs.setMinimumWidth(19 * line)
        self.pairs.layout().itemAt(0).addWidget(self.pairs.table.all_box)  # beside its tools
        right = _column(self.notices, self.results)
        columns = split(Qt.Orientation.Horizontal, {inputs: 1, right: 4})
        menus = self.open_button, self.save_button, self.residuals_button, self.use_button
        layout = QVBoxLayout(self)
        layout.addWidget(self.messages)
        layout.addWidget(self.verdict)
        layout.addWidget(columns, 1)
        close = button(tr("Close"), self.reject)
        last = self.transform_button, close, self.help_button
        layout.addLayout(row(self.setups_button, *menus, self.progress, *last))
        for group in (self.source.more, self.target.more, self.options.more):
            group.findChild(QToolButton, "collapseButton").setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.source.layer_box.setFocus()
        room = self.screen().availableGeometry()
        self.resize(min(78 * line, room.width() - 40), min(41 * line, room.height() - 80))

    def _enable(self) -> None:
        for made in (
            self.save_button,
            self.residuals_button,
            self.use_button,
            self.transform_button,
        ):
            made.setEnabled(self.session.outcome.solution is not None)
        solution = self.session.outcome.solution
        if self.transformer is not None and self._follows_fit:
            self.transformer.follow(solution.parameters if solution else None)

    def _offer_geoids(self) -> None:
        self.options.more.setCollapsed(False)
        QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)  # the box needs its place
        self._inputs.ensureWidgetVisible(self.options.more)
        self.options.geoid_box.setFocus()
        self.options.geoid_box.showPopup()

    def _load_example(self) -> None:
        setup = Setup(view=self.session.setup.view)
        for side in SIDES:
            layer = QgsVectorLayer(str(_EXAMPLES / f"stuttgart_{side}.vrt"), f"stuttgart_{side}")
            setup = with_layer(setup, side, QgsProject.instance().addMapLayer(layer))
        self.session.change(setup)

    def _open_parameters(self) -> None:
        path = ask_open_path(self, tr("Open Parameters"), tr(PARAMETER_FILTER))
        if path:
            parameters = read_parameters(path)
            if parameters.control is None:  # published ones, which there is nothing to refit in
                self._transform(parameters)
            else:
                self.session.change(setup_of(parameters, self.session.setup.view))

    def _combine(self) -> None:
        dialog = CombineDialog(self)
        if dialog.exec() and dialog.made is not None:
            self._transform(dialog.made)
        dialog.deleteLater()

    def _open_calibration(self) -> None:
        if self.calibration is None:
            self.calibration = CalibrationDialog(self)
            self.calibration.chosen.connect(self._transform)
        self.calibration.show()
        self.calibration.raise_()

    def _identify(self) -> None:
        dialog = IdentifyDialog(self.session, self)
        dialog.exec()
        dialog.deleteLater()

    def _open_points(self, side: str) -> None:
        path = ask_open_path(self, tr("Open Points"), tr("Point files") + f" ({POINT_FILES})")
        if not path:
            return
        dialog = ImportDialog(path, self)
        if dialog.exec():
            setup = self.session.setup
            for name, layer in zip(SIDES if len(dialog.layers) == 2 else [side], dialog.layers):
                setup = with_layer(setup, name, QgsProject.instance().addMapLayer(layer))
            self.session.change(setup)
        dialog.deleteLater()

    def _transform(self, parameters: Parameters) -> None:
        if self.transformer is None:
            self.transformer = TransformDialog(self, self._canvas)
        self._follows_fit = parameters.control is not None
        self.transformer.open_with(parameters, self.source.layer)


def _column(*widgets: QWidget) -> QWidget:
    page = QWidget()
    layout = QVBoxLayout(page)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget)
    return page

"""The dialog: two layers in, a fit out."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from html import escape
from pathlib import Path

from qgis.core import Qgis, QgsProcessingUtils, QgsProject, QgsVectorLayer
from qgis.gui import QgsMessageBar
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtGui import QShowEvent
from qgis.PyQt.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QHBoxLayout,
    QInputDialog,
    QPushButton,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)
from qgis.utils import isPluginLoaded

from ..algorithms.base import PARAMETER_FILTER, tr
from ..formats.atomic import write_text
from ..formats.pairing import pair
from ..formats.parameter_file import write_parameters
from ..formats.report import report_html
from ..formats.solution import Solution
from ..layers.estimate import estimate
from ..layers.proj import PROJ
from ..layers.project import use_in_project
from ..layers.residuals import residual_layer
from ..layers.site_crs import save_site_crs
from ..layers.versions import software_versions
from ..solver import DatumFitError, FitWarning
from .export_dialog import ExportDialog
from .files import ask_save_path
from .options_box import OptionsBox
from .results import Results
from .side_box import SideBox

_EXAMPLES = Path(__file__).parent.parent / "examples"


class FitDialog(QDialog):
    """Fits again whenever a choice or a control layer changes."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setObjectName("datumfitDialog")
        self.setWindowTitle("DatumFit")
        self.solution: Solution | None = None
        self.messages = QgsMessageBar()
        self.source, self.target = SideBox(self), SideBox(self)
        self.options = OptionsBox(self)
        self.results = Results(self)
        self._buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        self._buttons.rejected.connect(self.reject)
        self._buttons.buttons()[0].setAutoDefault(False)
        self._actions: list[QPushButton] = []
        self.residuals_button = self._button(tr("Add &Residual Layer"), self._add_residuals)
        self.save_button = self._button(tr("&Save Parameters…"), self._save)
        self.report_button = self._button(tr("Save Re&port…"), self._save_report)
        self.export_button = self._button(tr("&Export…"), self._export)
        self.project_button = self._button(tr("&Use in This Project"), self._use_in_project)
        self.crs_button = self._button(tr("Save as Custom &CRS…"), self._save_crs)
        self.transform_button = self._button(tr("&Transform a Layer…"), self._transform)
        self.example_button = QPushButton(tr("Load the E&xample"))
        self.example_button.setAutoDefault(False)
        self.example_button.clicked.connect(self._load_example)
        self._lay_out()

        # One change fires many signals, so the fit waits until they have passed.
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._refit)
        for signal in (self.source.changed, self.target.changed, self.options.changed):
            signal.connect(self._refit_soon)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._refit()

    def _lay_out(self) -> None:
        inputs = QTabWidget()
        inputs.addTab(self.source, tr("Source (from)"))
        inputs.addTab(self.target, tr("Target (to)"))
        inputs.addTab(self.options, tr("Model"))
        columns = QHBoxLayout()
        left = QVBoxLayout()
        left.addWidget(inputs)
        left.addWidget(self.example_button)
        columns.addLayout(left, 1)
        columns.addWidget(self.results, 3)
        layout = QVBoxLayout(self)
        layout.addWidget(self.messages)
        layout.addLayout(columns, 1)
        layout.addWidget(self._buttons)
        self.resize(1200, 640)

    def _button(self, text: str, action: Callable[[Solution], None]) -> QPushButton:
        def act() -> None:
            self._refit()  # so that no change is missed, also one made outside QGIS
            try:
                if self.solution is not None:
                    action(self.solution)
            except DatumFitError as error:
                self.messages.pushCritical("DatumFit", escape(str(error)))

        button = self._buttons.addButton(text, QDialogButtonBox.ButtonRole.ActionRole)
        button.setAutoDefault(False)
        button.clicked.connect(act)
        self._actions.append(button)
        return button

    def _refit_soon(self) -> None:
        if self.isVisible():
            self._timer.start(0)

    def _refit(self) -> None:
        self.solution = None
        source, target = self.source, self.target
        self.example_button.setVisible(source.layer is None and target.layer is None)
        if source.layer is None or target.layer is None:
            self.results.show_message(
                tr(
                    "Choose a source and a target layer: two point layers that hold the same "
                    "control points, with a field of matching ids. Or load the example."
                )
            )
        else:
            try:
                self.solution = estimate(
                    pair(source.points(), target.points()),
                    source.layer.crs(),
                    target.layer.crs(),
                    self.options.options(),
                    source.frame(),
                    target.frame(),
                )
            except DatumFitError as error:
                self.results.show_message(str(error), is_error=True)
            else:
                self.results.show_solution(self.solution, self.options.convention())
        for button in self._actions:
            button.setEnabled(self.solution is not None)

    def _add_residuals(self, solution: Solution) -> None:
        QgsProject.instance().addMapLayer(residual_layer(solution, tr("Residuals")))
        self.messages.pushSuccess("DatumFit", tr("The residuals were added as a temporary layer."))

    def _save(self, solution: Solution) -> None:
        path = ask_save_path(self, tr("Save Parameters"), PARAMETER_FILTER, "json")
        if path:
            write_parameters(path, solution.parameters)
            self.messages.pushSuccess("DatumFit", escape(tr("Saved {}").format(path)))

    def _save_report(self, solution: Solution) -> None:
        path = ask_save_path(self, tr("Save Report"), "HTML files (*.html)", "html")
        if path:
            write_text(
                path, report_html(solution, self.options.convention(), PROJ, software_versions())
            )
            self.messages.pushSuccess("DatumFit", escape(tr("Saved {}").format(path)))

    def _load_example(self) -> None:
        for box, side in ((self.source, "source"), (self.target, "target")):
            layer = QgsVectorLayer(str(_EXAMPLES / f"stuttgart_{side}.vrt"), f"stuttgart_{side}")
            box.layer_box.setLayer(QgsProject.instance().addMapLayer(layer))
        self.target.weight_box.setField("weight")

    def _export(self, solution: Solution) -> None:
        dialog = ExportDialog(solution.parameters, self)
        dialog.exec()
        dialog.deleteLater()

    def _use_in_project(self, solution: Solution) -> None:
        warnings = use_in_project(solution.parameters, QgsProject.instance())
        self._announce(tr("The project now reprojects with this transformation."), warnings)

    def _save_crs(self, solution: Solution) -> None:
        name, accepted = QInputDialog.getText(
            self, tr("Save as Custom CRS"), tr("Name"), text=tr("Site grid")
        )
        if accepted:
            saved = save_site_crs(solution.parameters, name)
            self._announce(saved.verdict, saved.warnings)

    def _announce(self, text: str, warnings: Sequence[FitWarning]) -> None:
        """Show an outcome until the user closes it."""
        level = Qgis.MessageLevel.Warning if warnings else Qgis.MessageLevel.Success
        said = " ".join([text, *(warning.message for warning in warnings)])
        self.messages.pushMessage("DatumFit", escape(said), level, 0)

    def _transform(self, solution: Solution) -> None:
        """Hand over to Processing's dialog, which runs in the background and can be cancelled."""
        if not isPluginLoaded("processing"):
            raise DatumFitError(tr("Processing is switched off. Enable it in the Plugin Manager."))
        import processing

        path = QgsProcessingUtils.generateTempFilename("datumfit.json")
        write_parameters(path, solution.parameters)
        values = {"PARAMETERS": path, "INPUT": self.source.layer}
        processing.execAlgorithmDialog("datumfit:transformvector", values)

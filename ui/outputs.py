"""What can be done with a fit: saving it, copying it, and putting it into the project."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import QgsProject
from qgis.PyQt.QtWidgets import QApplication, QInputDialog, QWidget

from ..algorithms.base import PARAMETER_FILTER
from ..core.fitting.solution import Solution
from ..formats.atomic import refuse_overwrite, staged
from ..formats.exports.catalogue import export, geoid_files
from ..formats.parameter_file import parameters_json
from ..formats.pointfile.write import georeferencer_points
from ..formats.report.job import Job
from ..formats.report.page import report_html
from ..i18n import tr
from ..layers.control.opened import origin_of
from ..layers.crs.project import use_in_project
from ..layers.crs.site_crs import save_site_crs
from ..layers.pdf import report_pdf
from ..layers.residuals.layer import residual_layer
from ..layers.residuals.write_back import write_residuals
from ..layers.versions import software_versions
from ..solver import DatumFitError
from ..solver.messages import say, sentences
from .export_dialog import ExportDialog, export_title
from .files import ask_save_path
from .progress import Waiting
from .report_dialog import ReportDialog
from .setup.choices import SIDES
from .setup.outcome import layer_of
from .setup.session import Session
from .widgets import Messages


class Outputs:
    """Each method reports in the message bar, or raises a `DatumFitError`."""

    def __init__(self, session: Session, messages: Messages, parent: QWidget) -> None:
        self._session, self._messages, self._parent = session, messages, parent

    def solution(self) -> Solution:
        """The fit, made afresh so that no change is missed, also one made outside QGIS."""
        with Waiting(self._parent, say("Fitting the pairs…")) as waiting:
            waiting.refit(self._session)
        if self._session.outcome.solution is None:
            raise DatumFitError(self._session.outcome.error or say("There is no fit yet."))
        return self._session.outcome.solution

    def save_parameters(self) -> None:
        """Write the parameter file."""
        self._save(tr("Save Parameters"), PARAMETER_FILTER, lambda s: parameters_json(s.parameters))

    def save_report(self, as_pdf: bool) -> None:
        """Ask whose job it is, and write the report with the angles as they are shown."""
        form = ReportDialog(self._session, as_pdf, self._parent)
        accepted, paper = form.exec(), form.paper_box.value()
        form.deleteLater()
        view = self._session.setup.view
        job = Job(view.title, view.author, view.note, self._inputs())

        def report(solution: Solution) -> str | bytes:
            page = report_html(solution, view.convention, software_versions(), view.angle_unit, job)
            return report_pdf(page, paper) if as_pdf else page

        if accepted:
            self._save(tr("Save Report"), "PDF (*.pdf)" if as_pdf else "HTML (*.html)", report)

    def save_points(self) -> None:
        """Write the pairs for the Georeferencer."""
        self._save(tr("Save Points"), say("Georeferencer (*.points)"), georeferencer_points)

    def copy(self, name: str) -> None:
        """Check an export and put it on the clipboard."""
        parameters = self.solution().parameters
        made = export(parameters, name)
        QApplication.clipboard().setText(made.text)
        said = sentences(say("Copied: {0}.", export_title(name)), made.verdict)
        self._messages.say(said, made.warnings[len(parameters.warnings) :])

    def show_exports(self, name: str = "proj") -> None:
        """Open the dialog that shows each export, at this one."""
        dialog = ExportDialog(self.solution().parameters, self._parent, name)
        dialog.exec()
        dialog.deleteLater()

    def add_residual_layer(self) -> None:
        """Add the residuals to the project."""
        QgsProject.instance().addMapLayer(residual_layer(self.solution(), tr("Residuals")))
        self._messages.say(tr("The residuals were added as a temporary layer."))

    def write_residuals(self, side: str) -> None:
        """Write the residuals into one side's layer."""
        solution, session = self.solution(), self._session
        layer = layer_of(session.setup.side(side))
        if layer is None or not session.outcome.features:
            raise DatumFitError(say("These pairs are in no layer. Add the residual layer."))
        features = session.outcome.features[SIDES.index(side)]
        names = write_residuals(
            layer, solution, [features.get(id_) for id_ in solution.control.ids]
        )
        self._messages.say(
            say(
                "{0} now has {1} as unsaved edits. Save the layer to keep them, or undo.",
                layer.name(),
                ", ".join(names),
            )
        )

    def use_in_project(self) -> None:
        """Make the project reproject with the fit."""
        warnings = use_in_project(self.solution().parameters, QgsProject.instance())
        self._messages.say(tr("The project now reprojects with this transformation."), warnings)

    def save_crs(self) -> None:
        """Save the source as a custom CRS."""
        parameters = self.solution().parameters
        name, accepted = QInputDialog.getText(
            self._parent, tr("Save as Custom CRS"), tr("Name"), text=tr("Site grid")
        )
        if accepted:
            saved = save_site_crs(parameters, name)
            self._messages.say(saved.verdict, saved.warnings)

    def _inputs(self) -> tuple[str, ...]:
        layers = (layer_of(self._session.setup.side(name)) for name in SIDES)
        paths = (origin_of(layer) for layer in layers if layer is not None)
        return tuple(dict.fromkeys(filter(None, paths)))

    def _save(self, title: str, name_filter: str, make: Callable[[Solution], str | bytes]) -> None:
        solution = self.solution()
        suffix = name_filter.rpartition(".")[2][:-1]
        path = ask_save_path(self._parent, title, tr(name_filter), suffix)
        if path:
            refuse_overwrite(path, *self._inputs(), *geoid_files(solution.parameters))
            content = make(solution)
            with staged(path) as draft:
                draft.write_bytes(content.encode() if isinstance(content, str) else content)
            self._messages.say(tr("Saved {0}", path))

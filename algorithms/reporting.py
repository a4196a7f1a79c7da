"""The verdict and the report of an estimate."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputBoolean,
    QgsProcessingOutputString,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
    QgsRectangle,
)

from ..core.fitting.advice import advise
from ..core.fitting.solution import Solution
from ..core.promise import Answer, Demands, Tolerances, box_ring
from ..formats.report.answer import statement
from ..formats.report.job import Job
from ..i18n import tr
from ..layers.crs.geoids import covering_geoids
from ..layers.fields import is_blank
from ..layers.pdf import Paper
from ..solver import DatumFitError
from ..solver.messages import say
from .base import Algorithm, Values

_TEXTS = {
    "TITLE": say("Title of the report"),
    "AUTHOR": say("Author"),
    "NOTE": say("Note on the job"),
}
_TOLERANCES = {
    "TOLERANCE_H": say("Horizontal tolerance, for 95% of the errors (m)"),
    "TOLERANCE_V": say("Vertical tolerance, for 95% of the errors (m)"),
}


class ReportingAlgorithm(Algorithm):
    """It takes a job's tolerances and texts, and gives a verdict that a model can branch on."""

    def add_job(self) -> None:
        """Add the tolerances, and what the report says about the job."""
        double = QgsProcessingParameterNumber.Type.Double
        for name, label in _TOLERANCES.items():
            number = QgsProcessingParameterNumber(name, tr(label), double, None, True, minValue=0)
            number.setMetadata({"widget_wrapper": {"decimals": 4}})
            self.add(number)
        label = tr("Work area, which the verdict then covers")
        self.add(QgsProcessingParameterExtent("AREA", label, optional=True))
        for name, label in _TEXTS.items():
            text = QgsProcessingParameterString(name, tr(label), None, name == "NOTE", True)
            self.add(text, advanced=name != "TITLE")
        self.add_choice("PAPER", tr("Paper size of the PDF"), Paper, advanced=True, optional=True)

    def add_reports(self) -> None:
        """Add the outputs `REPORT` and `PDF`, and the verdict's."""
        file = QgsProcessingParameterFileDestination
        self.add(file("REPORT", tr("Report"), tr("HTML files (*.html)"), optional=True))
        self.add(file("PDF", tr("Report as PDF"), tr("PDF files (*.pdf)"), None, True, False))
        self.addOutput(QgsProcessingOutputString("VERDICT", tr("Verdict, as a sentence")))
        self.addOutput(QgsProcessingOutputString("ANSWER", tr("Verdict, as a word")))
        # Not a conditional branch: for one that is not taken, the modeler drops every step that
        # uses any output of this algorithm.
        self.addOutput(QgsProcessingOutputBoolean("MEETS", tr("Meets the tolerances")))

    def read_layers(self, parameters: Values, context: QgsProcessingContext) -> None:
        super().read_layers(parameters, context)
        self._area: QgsRectangle | None = None
        if not is_blank(parameters.get("AREA")):  # it may name a layer
            crs = self.systems["TARGET_CRS"]
            crs = crs if crs.isValid() else self.layers["TARGET"].crs
            self._area = self.parameterAsExtent(parameters, "AREA", context, crs)
            if self._area.isNull():
                raise DatumFitError(say("The work area is empty. Give an extent, or leave it out."))

    def job(self, parameters: Values, context: QgsProcessingContext) -> Job:
        """What the report says about the job, with the files of the input layers."""
        title, author, note = (self.parameterAsString(parameters, n, context) for n in _TEXTS)
        return Job(title, author, note, tuple(layer.place.file for layer in self.layers.values()))

    def demands(self, parameters: Values, context: QgsProcessingContext) -> Demands:
        """The tolerances and the work area."""
        lengths = (self.optional_number(parameters, name, context) or 0.0 for name in _TOLERANCES)
        box = self._area
        area = (
            ()
            if box is None
            else box_ring(box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())
        )
        return Demands(Tolerances(*lengths), area)

    def verdict(self, solution: Solution, feedback: QgsProcessingFeedback) -> Values:
        """Log the verdict, and return its outputs."""
        lacks_geoid = any(w.code == "height-datum" for w in solution.warnings)
        said = statement(
            solution, advise(solution, covering_geoids(solution) if lacks_geoid else ())
        )
        answer, text = said.verdict.answer, tr(said.text)
        feedback.pushInfo(text)
        return {"VERDICT": text, "ANSWER": answer.value, "MEETS": answer is Answer.MEETS}

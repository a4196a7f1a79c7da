"""The verdict and the report of an estimate."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputBoolean,
    QgsProcessingOutputString,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from ..core.fitting.advice import advise
from ..core.fitting.solution import Solution
from ..core.fitting.verdict import Answer, Tolerances, judge
from ..formats.report.answer import verdict_sentence
from ..formats.report.job import Job
from ..i18n import tr
from ..layers.crs.geoids import covering_geoids
from ..layers.pdf import Paper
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

    def job(self, parameters: Values, context: QgsProcessingContext) -> Job:
        """What `add_job` asked for, with the files of the input layers."""
        title, author, note = (self.parameterAsString(parameters, n, context) for n in _TEXTS)
        lengths = (self.optional_number(parameters, name, context) or 0.0 for name in _TOLERANCES)
        files = tuple(layer.place.file for layer in self.layers.values())
        return Job(title, author, note, Tolerances(*lengths), files)

    def verdict(self, solution: Solution, job: Job, feedback: QgsProcessingFeedback) -> Values:
        """Log the sentence, and return the verdict's outputs."""
        verdict = judge(solution, job.tolerances)
        lacks_geoid = any(w.code == "height-datum" for w in solution.parameters.warnings)
        advice = advise(solution, covering_geoids(solution) if lacks_geoid else ())
        sentence = tr(verdict_sentence(solution, verdict, advice))
        feedback.pushInfo(sentence)
        meets = verdict.answer is Answer.MEETS
        return {"VERDICT": sentence, "ANSWER": verdict.answer.value, "MEETS": meets}

"""datumfit:estimate"""

from __future__ import annotations

from contextlib import ExitStack
from functools import cache
from typing import ClassVar

from qgis.core import (
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
)

from ..core.control.pairing import pair
from ..core.control.pairs import GEOID_SIDES, MODELS, FitOptions
from ..core.fitting.estimate import estimate
from ..core.fitting.solution import Solution
from ..core.fitting.units import unit_notes
from ..core.identify.offer import crs_offer
from ..formats.atomic import staged
from ..formats.exports.trial import NO_CORRECTION
from ..formats.parameter_file import parameters_json
from ..formats.pointfile.write import georeferencer_points
from ..formats.report.job import Job
from ..formats.report.page import report_html
from ..formats.report.parameters import parameter_values
from ..formats.report.terms import Terms, terms_of
from ..formats.report.text import log_lines
from ..i18n import tr
from ..layers.features import stop_if_cancelled
from ..layers.fields import is_blank
from ..layers.pdf import Paper, report_pdf
from ..layers.residuals.layer import residual_features
from ..layers.residuals.style import style_residuals
from ..layers.versions import software_versions
from ..solver import Convention, HeightModel, Method
from ..solver.choices import Distortion
from ..solver.messages import say, sentences
from .base import PARAMETER_FILTER, Values, or_any_file
from .reporting import ReportingAlgorithm
from .sides import add_side, read_side
from .sinks import write_points

_NUMBERS = {
    **{f"T{axis}": say("Translation {0} (m)", axis) for axis in "XYZ"},
    **{
        f"R{axis}": say("Rotation {0} (arcseconds, in the chosen convention)", axis)
        for axis in "XYZ"
    },
    "SCALE_PPM": say("Scale (ppm)"),
    "SIGMA0": "sigma0",
    "CROSS_H": say("Cross-validated RMS in plan (m)"),
    "CROSS_V": say("Cross-validated RMS in height (m)"),
}


class _Styler(QgsProcessingLayerPostProcessorInterface):
    """Styles the residual layer when QGIS loads it."""

    # QGIS takes the C++ half alone, and would forget the override without a reference in Python.
    _waiting: ClassVar[list[_Styler]] = []

    def __init__(self, terms: Terms) -> None:
        super().__init__()
        self._terms = terms
        self._waiting.append(self)

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        style_residuals(layer, self._terms)
        self._waiting.remove(self)


class Estimate(ReportingAlgorithm):
    """Fits two control layers."""

    id_ = "estimate"
    title = say("Estimate transformation")
    help_text = say(
        "Finds the weighted 3D similarity (seven-parameter Helmert) transformation between two "
        "point layers that are paired by id, at any rotation. It can also fit a simpler or an "
        "affine model. Layers with no Z are fitted by position, and heights then pass through.\n"
        "Where one side has ellipsoidal heights and the other heights above sea level, give the "
        "geoid. For an old network, correct its distortion by collocation or triangles.\n"
        "Z comes from the geometry or a field. A weight multiplies a point's squared residual, "
        "and 0 leaves it out; weights on both sides combine as variances add. Standard deviations "
        "may be given on either side or both. Outliers are named, and left out only on request.\n"
        "A geographic layer is fitted in geocentric X, Y, Z on its own ellipsoid, with Z read as "
        "ellipsoidal height. So is a projected layer, unless the other has the same CRS, a local "
        "one or none. The advanced parameters override this.\n"
        "The log opens with a verdict: whether the fit meets the tolerances, the error to expect, "
        "and what to do next. A model can branch on it.\n"
        "Read the warnings in the log: they name points that were left out, and control that "
        "cannot fix every parameter. Use the parameter file in 'Transform vector layer'."
    )

    def initAlgorithm(self, config: Values | None = None) -> None:
        points = QgsProcessing.SourceType.TypeVectorPoint
        for side in ("SOURCE", "TARGET"):
            add_side(self, side)
        self.add_choice("MODEL", tr("Model"), MODELS)
        grids = or_any_file(say("Geoid grids (*.tif *.tiff *.gtx)"))
        label_ = tr("Geoid, to turn the GNSS side's heights into heights above sea level")
        self.add(QgsProcessingParameterFile("GEOID", label_, optional=True, fileFilter=grids))
        self.add_choice(
            "GEOID_SIDE", tr("The GNSS side"), GEOID_SIDES, advanced=True, optional=True
        )
        self.add_choice("DISTORTION", tr("Correct distortion"), Distortion, optional=True)
        self.add(QgsProcessingParameterBoolean("ROBUST", tr("Leave out outliers"), False, True))
        double = QgsProcessingParameterNumber.Type.Double
        scale = QgsProcessingParameterNumber("SCALE", tr("Fixed scale factor"), double, None, True)
        scale.setMetadata({"widget_wrapper": {"decimals": 12}})
        self.add(scale, advanced=True)
        self.add_choice(
            "HEIGHT_MODEL", tr("Heights of a site calibration"), HeightModel, advanced=True
        )
        self.add_choice("METHOD", tr("Method"), Method, advanced=True)
        self.add_choice("CONVENTION", tr("Convention of the angles"), Convention)
        self.add_job()
        file = QgsProcessingParameterFileDestination
        self.add(file("PARAMETERS", tr("Parameter file"), tr(PARAMETER_FILTER), optional=True))
        text = tr("Residuals")
        self.add(QgsProcessingParameterFeatureSink("RESIDUALS", text, points, optional=True))
        self.add_reports()
        label_ = tr("Georeferencer points")
        self.add(file("GEOREFERENCER", label_, tr("Points files (*.points)"), None, True, False))
        for name, text in _NUMBERS.items():
            self.addOutput(QgsProcessingOutputNumber(name, tr(text)))
        self.addOutput(QgsProcessingOutputString("PROJ", tr("PROJ pipeline")))

    def process(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        job = self.job(parameters, context)
        source, source_choice = read_side(self, "SOURCE", parameters, context, feedback)
        target, target_choice = read_side(self, "TARGET", parameters, context, feedback)
        options = self._options(parameters, context)
        control, demands = pair(source, target), self.demands(parameters, context)
        solution = estimate(control, source_choice, target_choice, options, demands)
        convention = self.choice(parameters, "CONVENTION", context, Convention)
        verdict = self.verdict(solution, feedback)
        for line in log_lines(solution, convention):
            feedback.pushInfo(line)
        self.warn(feedback, [*solution.parameters.warnings, *filter(None, [crs_offer(solution)])])
        for note in unit_notes(solution):
            feedback.pushInfo(tr(note))
        numbers = [*parameter_values(solution, convention).values(), solution.fit.sigma0]
        cross, pipeline = solution.fit.cross_validated, solution.parameters.chain.pipeline
        numbers += (cross.horizontal, cross.vertical) if cross else (None, None)
        if pipeline is None:
            feedback.pushInfo(tr(sentences(say("The output PROJ is left empty."), NO_CORRECTION)))
        return {
            **self._write(solution, job, parameters, context, feedback),
            **verdict,
            **dict(zip(_NUMBERS, numbers)),
            "PROJ": pipeline,
        }

    def _options(self, parameters: Values, context: QgsProcessingContext) -> FitOptions:
        return FitOptions(
            self.choice(parameters, "MODEL", context, MODELS.values()),
            self.choice(parameters, "METHOD", context, Method),
            self.optional_number(parameters, "SCALE", context),
            self.parameterAsBoolean(parameters, "ROBUST", context),
            self.choice(parameters, "HEIGHT_MODEL", context, HeightModel),
            self.choice(parameters, "DISTORTION", context, Distortion),
            self.parameterAsFile(parameters, "GEOID", context),
            self.choice(parameters, "GEOID_SIDE", context, GEOID_SIDES.values()),
        )

    def _write(
        self,
        solution: Solution,
        job: Job,
        parameters: Values,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> Values:
        """Draft every output before any of them replaces a file."""
        written: Values = {}
        outputs = ("PARAMETERS", "REPORT", "PDF", "GEOREFERENCER", "RESIDUALS")
        self.refuse_shared_file(parameters, context, outputs)
        convention = self.choice(parameters, "CONVENTION", context, Convention)
        paper = self.choice(parameters, "PAPER", context, Paper)
        page = cache(lambda: report_html(solution, convention, software_versions(), job=job))
        with ExitStack() as drafts:
            for name, content in (
                ("PARAMETERS", lambda: parameters_json(solution.parameters).encode()),
                ("REPORT", lambda: page().encode()),
                ("PDF", lambda: report_pdf(page(), paper)),
                ("GEOREFERENCER", lambda: georeferencer_points(solution).encode()),
            ):
                if not is_blank(parameters.get(name)):
                    path = self.parameterAsFileOutput(parameters, name, context)
                    self.protect_inputs(path)
                    drafts.enter_context(staged(path)).write_bytes(content())
                    written[name] = path
            if not is_blank(parameters.get("RESIDUALS")):
                made = residual_features(solution)
                written["RESIDUALS"] = write_points(
                    self, parameters, "RESIDUALS", context, feedback, made, drafts
                )
            stop_if_cancelled(feedback)
        if context.willLoadLayerOnCompletion(written.get("RESIDUALS", "")):
            context.layerToLoadOnCompletionDetails(written["RESIDUALS"]).setPostProcessor(
                _Styler(terms_of(solution))
            )
        return written

"""datumfit:combine"""

from __future__ import annotations

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
)

from ..core.combined import combine
from ..formats.parameter_file import read_parameters, write_parameters
from ..i18n import tr
from ..solver.messages import say
from .base import PARAMETER_FILTER, Values, or_any_file
from .moving import MovingAlgorithm


class Combine(MovingAlgorithm):
    """Joins two parameter files into one."""

    id_ = "combine"
    title = say("Combine two transformations")
    help_text = say(
        "Joins two parameter files into one, such as scan to site grid and site grid to GNSS. "
        "Either may be reversed. The first must end where the second starts.\n"
        "The result moves data and exports like any other, and its predicted error includes both."
    )

    def initAlgorithm(self, config: Values | None = None) -> None:
        filters = or_any_file(PARAMETER_FILTER)
        for name, label, inverse in (
            ("FIRST", tr("First parameter file"), tr("Reverse the first")),
            ("SECOND", tr("Second parameter file"), tr("Reverse the second")),
        ):
            self.add(QgsProcessingParameterFile(name, label, fileFilter=filters))
            self.add(QgsProcessingParameterBoolean(f"{name}_INVERSE", inverse, False))
        self.add_epoch()
        label, kinds = tr("Parameter file"), tr(PARAMETER_FILTER)
        self.add(QgsProcessingParameterFileDestination("PARAMETERS", label, kinds))

    def process(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        path = self.parameterAsFileOutput(parameters, "PARAMETERS", context)
        self.protect_inputs(path)
        first, second = (
            (
                read_parameters(self.parameterAsFile(parameters, name, context)),
                self.parameterAsBoolean(parameters, f"{name}_INVERSE", context),
            )
            for name in ("FIRST", "SECOND")
        )
        made = combine(first, second, self.optional_number(parameters, "EPOCH", context))
        feedback.pushInfo(tr("From {0}", made.source.describe()))
        feedback.pushInfo(tr("To {0}", made.target.describe()))
        self.warn(feedback, made.warnings)
        write_parameters(path, made)
        return {"PARAMETERS": path}

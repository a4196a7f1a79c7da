"""datumfit:predicterror"""

from __future__ import annotations

from itertools import islice

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
)

from ..core.fitting.prediction import Predictor
from ..i18n import tr
from ..layers.features import progress_of
from ..layers.vector.account import layer_account
from ..layers.vector.errors import add_predicted, with_error_fields
from ..solver.messages import say
from .base import Algorithm, Values
from .sinks import feature_output


class PredictError(Algorithm):
    """Adds the predicted error to a layer's features."""

    id_ = "predicterror"
    title = say("Add predicted error")
    help_text = say(
        "Adds to each feature the error to expect from the transformation: error_h and error_v, "
        "one sigma in metres, at its worst vertex. The field outside says whether any vertex lies "
        "outside the control's convex hull.\n"
        "An error is NULL where the control does not determine it. It includes the distortion "
        "that the control shows; the features' own measuring error comes on top."
    )

    def initAlgorithm(self, config: Values | None = None) -> None:
        types = [QgsProcessing.SourceType.TypeVectorAnyGeometry]
        self.add(QgsProcessingParameterFeatureSource("INPUT", tr("Input layer"), types))
        self.add_parameter_file()
        label = tr("The layer is in the target system")
        self.add(QgsProcessingParameterBoolean("IN_TARGET", label, defaultValue=False))
        self.add(QgsProcessingParameterFeatureSink("OUTPUT", tr("With predicted error")))

    def process(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        source = self.layers["INPUT"]
        on_target = self.parameterAsBoolean(parameters, "IN_TARGET", context)
        stored = self.parameter_file(parameters, context)
        predictor = Predictor(stored, layer_account(source), on_target)
        self.warn(feedback, predictor.route.warnings)
        fields = with_error_fields(source.fields, 3)
        layout = (fields, source.kind, source.crs)
        features = source.features
        with feature_output(self, parameters, "OUTPUT", context, feedback, layout) as output:
            while batch := list(islice(features, 1000)):
                add_predicted(batch, predictor)
                output.add(batch)
                progress_of(feedback)(output.count / max(source.count, 1))
        return {"OUTPUT": output.id}

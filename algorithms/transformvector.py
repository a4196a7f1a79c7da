"""datumfit:transformvector"""

from __future__ import annotations

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterNumber,
)

from ..layers.features import all_features, stop_if_cancelled
from ..layers.route import route_for
from ..layers.vector import FeatureMover
from .base import Algorithm, Values, tr
from .sinks import feature_output


class TransformVector(Algorithm):
    """Moves a vector layer with a parameter file."""

    id_ = "transformvector"
    title = "Transform vector layer"
    help_text = (
        "Moves a vector layer with a DatumFit parameter file, from its source system to its "
        "target system, or back with the exact inverse. Curves, Z, M, parts and attributes are "
        "kept, and the output gets the CRS that it ends in.\n"
        "The layer must be in the CRS that the transformation starts from, or, for a geocentric "
        "frame, in another CRS on the same datum.\n"
        "A 2D layer stays 2D. Its height still affects where it lands, so one is assumed: the "
        "mean height of the control, unless you set another. The log states it, and repeats the "
        "warnings of the fit."
    )

    def initAlgorithm(self, config: Values | None = None) -> None:
        types = [QgsProcessing.SourceType.TypeVectorAnyGeometry]
        self.add(QgsProcessingParameterFeatureSource("INPUT", tr("Input layer"), types))
        self.add_parameter_file()
        self.add_inverse()
        label = tr("Height to assume where there is no Z (default: the control's mean)")
        double = QgsProcessingParameterNumber.Type.Double
        self.add(QgsProcessingParameterNumber("HEIGHT", label, double, optional=True))
        self.add(QgsProcessingParameterFeatureSink("OUTPUT", tr("Transformed")))

    def process(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        source = self.source(parameters, "INPUT", context)
        route = route_for(
            self.parameter_file(parameters, context),
            source.sourceCrs(),
            self.parameterAsBoolean(parameters, "INVERSE", context),
        )
        feedback.pushInfo(f"From {route.parameters.source.describe()}")
        feedback.pushInfo(f"To {route.parameters.target.describe()}")
        self.warn(feedback, route.warnings)
        mover = FeatureMover(route, self.optional_number(parameters, "HEIGHT", context))
        layout = (source.fields(), mover.output_type(source.wkbType()), route.crs)
        total = max(source.featureCount(), 1)
        with feature_output(self, parameters, "OUTPUT", context, feedback, layout) as output:
            for batch in mover.batches(all_features(source)):
                output.add(batch)
                feedback.setProgress(min(100 * output.count / total, 100))
                stop_if_cancelled(feedback)
        self.warn(feedback, mover.warnings)
        return {"OUTPUT": output.id}

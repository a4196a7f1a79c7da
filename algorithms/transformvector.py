"""datumfit:transformvector"""

from __future__ import annotations

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
)

from ..layers.crs.systems import crs_of
from ..layers.features import all_features, progress_of
from ..layers.gdal_calls import failures
from ..layers.vector.move import FeatureMover
from ..layers.vector.table_copy import Table, copy_table, plain_table
from .base import Values, tr
from .moving import MovingAlgorithm
from .sinks import feature_output

_REMEDY = "Check that the file is whole, and the free space for the output."


class TransformVector(MovingAlgorithm):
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
        self.add_height()
        self.add(QgsProcessingParameterFeatureSink("OUTPUT", tr("Transformed")))

    def process(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        source = self.source(parameters, "INPUT", context)
        route = self.route(parameters, context, feedback, source.sourceCrs())
        mover = FeatureMover(route, self.optional_number(parameters, "HEIGHT", context))
        layout = (
            source.fields(),
            mover.output_type(source.wkbType()),
            crs_of(route.parameters.target),
        )
        total, progress = max(source.featureCount(), 1), progress_of(feedback)
        table = None if mover.gains_z else self._whole_table(parameters, context)
        with feature_output(self, parameters, "OUTPUT", context, feedback, layout) as output:
            if table and output.geopackage:
                output.close()
                output.count = copy_table(table, output.geopackage, output.table, mover, progress)
            else:
                with failures(f"Cannot transform {source.sourceName()}", _REMEDY):
                    for batch in mover.batches(all_features(source)):
                        output.add(batch)
                        progress(output.count / total)
        self.warn(feedback, mover.warnings)
        return {"OUTPUT": output.id}

    def _whole_table(self, parameters: Values, context: QgsProcessingContext) -> Table | None:
        if isinstance(parameters["INPUT"], QgsProcessingFeatureSourceDefinition):
            return None  # a selection, a limit or a filter
        layer = self.parameterAsVectorLayer(parameters, "INPUT", context)
        return None if layer is None else plain_table(layer)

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
from ..layers.features import progress_of
from ..layers.gdal_calls import failures
from ..layers.vector.move import FeatureMover
from ..layers.vector.table_copy import copy_table, plain_table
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

    def read_layers(self, parameters: Values, context: QgsProcessingContext) -> None:
        super().read_layers(parameters, context)
        layer = self.vector_layer(parameters, "INPUT", context)
        # A definition stands for a selection, a limit or a filter.
        is_part = isinstance(parameters["INPUT"], QgsProcessingFeatureSourceDefinition)
        self._table = None if layer is None or is_part else plain_table(layer)

    def process(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        source = self.layers["INPUT"]
        route = self.route(parameters, context, feedback, source.crs)
        mover = FeatureMover(route, self.optional_number(parameters, "HEIGHT", context))
        layout = (
            source.fields,
            mover.output_type(source.kind),
            crs_of(route.parameters.target),
        )
        total, progress = max(source.count, 1), progress_of(feedback)
        table = None if mover.gains_z else self._table
        with feature_output(self, parameters, "OUTPUT", context, feedback, layout) as output:
            if table and output.geopackage:
                source.features.close()
                output.close()
                output.count = copy_table(table, output.geopackage, output.table, mover, progress)
            else:
                with failures(f"Cannot transform {source.name}", _REMEDY):
                    for batch in mover.batches(source.features):
                        output.add(batch)
                        progress(output.count / total)
        self.warn(feedback, mover.warnings)
        return {"OUTPUT": output.id}

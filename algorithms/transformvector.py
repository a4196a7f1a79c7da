"""datumfit:transformvector"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from qgis.core import (
    QgsFeature,
    QgsFields,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingUtils,
    QgsProperty,
    QgsVectorLayer,
)

from ..core.crs.account import Account
from ..core.fitting.prediction import Predictor
from ..i18n import tr
from ..layers.control.precision import OwnPrecision
from ..layers.crs.systems import crs_of
from ..layers.features import progress_of
from ..layers.gdal_calls import failures
from ..layers.vector.account import layer_account
from ..layers.vector.coordinate_fields import coordinate_fields
from ..layers.vector.direct import Direct
from ..layers.vector.directions import ANGLE_SENSES, ANGLE_UNITS, Angle
from ..layers.vector.errors import add_carried, with_error_fields
from ..layers.vector.geopackage import GeoPackageDraft
from ..layers.vector.inventory import belongings_of
from ..layers.vector.mixed import mixes_kinds, whole_file
from ..layers.vector.move import FeatureMover
from ..layers.vector.output import Draft
from ..solver import FitWarning
from ..solver.messages import say
from .base import Values
from .destinations import destination_text, file_place
from .moving import MovingAlgorithm
from .sinks import feature_output

_REMEDY = say("Check that the file is whole, and the free space for the output.")
_FIELDS = {
    "X_FIELD": say("Field with X (easting or longitude), to be rewritten"),
    "Y_FIELD": say("Field with Y (northing or latitude), to be rewritten"),
    "Z_FIELD": say("Field with Z, to be rewritten (also the height of a 2D layer)"),
}
_LARGE = 20_000  # rows, from which copying a table makes up for starting a file
_DRAWING = say(
    "This layer is a CAD drawing. As a layer it loses its texts' size and angle, its colours and "
    "its blocks. Use Transform drawing (datumfit:transformdrawing), which keeps them."
)


class TransformVector(MovingAlgorithm):
    """Moves a vector layer with a parameter file."""

    id_ = "transformvector"
    title = say("Transform vector layer")
    help_text = say(
        "Moves a vector layer with a DatumFit parameter file, from its source system to its "
        "target system, or back with the exact inverse. Curves, Z, M, parts and attributes are "
        "kept, and the output gets the CRS that it ends in.\n"
        "The layer must be in the CRS that the transformation starts from, or in another on the "
        "same datum. Other units and depths are converted.\n"
        "A 2D layer stays 2D. Its height still affects where it lands, so one is assumed: the "
        "mean height of the control, unless you set another. The log states it, and repeats the "
        "warnings of the fit.\n"
        "Fields that repeat a point's coordinates are rewritten, and so are the rotations and "
        "label positions that the style reads. Name any other fields with coordinates or "
        "directions. The Z field is also the height of a 2D layer."
    )

    styles: Sequence[str] = ()  # as QML, where a whole job has read those of its layers

    def initAlgorithm(self, config: Values | None = None) -> None:
        types = [QgsProcessing.SourceType.TypeVectorAnyGeometry]
        self.add(QgsProcessingParameterFeatureSource("INPUT", tr("Input layer"), types))
        self.add_parameter_file()
        self.add_inverse()
        self.add_epoch()
        self.add_height()
        for name, text in _FIELDS.items():
            self.add(QgsProcessingParameterField(name, tr(text), None, "INPUT", optional=True))
        label = tr("Fields with a direction, to be turned")
        self.add(
            QgsProcessingParameterField(
                "ANGLE_FIELDS", label, None, "INPUT", allowMultiple=True, optional=True
            )
        )
        label = tr("Sense of those directions")
        self.add_choice("ANGLE_SENSE", label, ANGLE_SENSES, optional=True)
        self.add_choice("ANGLE_UNIT", tr("Unit of those directions"), ANGLE_UNITS, optional=True)
        label = tr("Add each feature's error: its own, and the transformation's")
        self.add(QgsProcessingParameterBoolean("PRECISION", label, False, True), advanced=True)
        self.add(QgsProcessingParameterFeatureSink("OUTPUT", tr("Transformed")))

    def read_layers(self, parameters: Values, context: QgsProcessingContext) -> None:
        super().read_layers(parameters, context)
        layer = self.vector_layer(parameters, "INPUT", context)
        self._belongings = belongings_of(layer)
        self._read_fields(parameters, context, layer)
        self._is_drawing = layer is not None and layer.storageType() in ("DXF", "CAD", "DWG")
        self._file = whole_file(layer)
        # A definition stands for a selection, a limit or a filter.
        is_part = isinstance(parameters["INPUT"], QgsProcessingFeatureSourceDefinition)
        adds_errors = self.parameterAsBoolean(parameters, "PRECISION", context)
        self._direct = Direct(None if is_part or adds_errors else layer, self._fields)

    def _read_fields(
        self, parameters: Values, context: QgsProcessingContext, layer: QgsVectorLayer | None
    ) -> None:
        fields, belongings = self.layers["INPUT"].fields, self._belongings
        names = [self.parameterAsString(parameters, name, context) for name in _FIELDS]
        unit = self.choice(parameters, "ANGLE_UNIT", context, ANGLE_UNITS)
        sense = self.choice(parameters, "ANGLE_SENSE", context, ANGLE_SENSES.values())
        turning = filter(None, self.parameterAsFields(parameters, "ANGLE_FIELDS", context))
        angles = dict.fromkeys(turning, Angle.of(unit, sense))
        # Processing opens a path without its style.
        self._fields = found = coordinate_fields(
            fields, names, layer, angles, [*belongings.styles, *self.styles]
        )
        belongings.outdate(
            *([fields[i].name() for i in own] for own in (found.coordinates, found.angles))
        )

    def process(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        source, fields = self.layers["INPUT"], self._fields
        account = layer_account(source, has_z_field=2 in fields.axes)
        route = self.door(parameters, context, feedback)(account)
        self.warn(feedback, [FitWarning("drawing", _DRAWING)] * self._is_drawing)
        self.warn(feedback, self._belongings.doubts(source.place.file))
        if fields.changing:
            feedback.pushInfo(tr("Coordinate fields: {0}", fields.describe()))
        mover = FeatureMover(route, self.optional_number(parameters, "HEIGHT", context), fields)
        errors = self._errors(account, parameters, context, feedback)
        names = with_error_fields(fields.moved(), 2) if errors else fields.moved()
        layout = (names, mover.output_type(source.kind), crs_of(route.parameters.target))
        place = file_place(destination_text(parameters.get("OUTPUT"), context), "gpkg")
        if self._direct.makes_fields(place):  # which QGIS's writer might refuse
            layout = (QgsFields(), *layout[1:])
        total, progress = max(source.count, 1), progress_of(feedback)
        in_file = self._temporary_file(parameters, context)
        parameters = {**parameters, "OUTPUT": in_file} if in_file else parameters
        with feature_output(
            self, parameters, "OUTPUT", context, feedback, layout, self._belongings
        ) as output:
            if in_file and isinstance(output, GeoPackageDraft):
                output.is_temporary = True
            if isinstance(output, Draft) and (
                copy := self._direct.copy_into(output, place, mover.gains_z)
            ):
                self._belongings.parts = self._belongings.of_table
                source.close()
                output.close()
                output.count, output.copied = copy(mover, progress), True
            else:
                with failures(say("Cannot transform {0}", source.name), _REMEDY):
                    for batch in mover.batches(source.features, errors):
                        output.add(batch)
                        progress(output.count / total)
        self.warn(feedback, [*mover.warnings, *self._direct.members.warnings])
        layer = QgsProcessingUtils.mapLayerFromString(output.id, context) if in_file else None
        if layer is not None and self._belongings.styles:
            layer.loadDefaultStyle()
        return {"OUTPUT": output.id if layer is None else layer.id()}

    def _temporary_file(
        self, parameters: Values, context: QgsProcessingContext
    ) -> QgsProcessingOutputLayerDefinition | None:
        """A GeoPackage in place of a layer in memory, where it is quicker or holds more."""
        given = parameters.get("OUTPUT")
        text = destination_text(given, context)
        in_memory = text == "TEMPORARY_OUTPUT" or text.startswith("memory:")
        if not (in_memory and self._file):
            return None
        is_large = self._direct.table is not None and self._direct.table.count >= _LARGE
        if not (is_large or self._belongings.of_table or mixes_kinds(self._file)):
            return None
        is_defined = isinstance(given, QgsProcessingOutputLayerDefinition)
        made = QgsProcessingOutputLayerDefinition(given if is_defined else "")
        made.sink = QgsProperty.fromValue(QgsProcessingUtils.generateTempFilename("moved.gpkg"))
        return made

    def _errors(
        self,
        account: Account,
        parameters: Values,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> Callable[[list[QgsFeature]], None] | None:
        """What adds the errors to features that are about to move, if they are wanted."""
        if not self.parameterAsBoolean(parameters, "PRECISION", context):
            return None
        source, stored = self.layers["INPUT"], self.parameter_file(parameters, context)
        inverse = self.parameterAsBoolean(parameters, "INVERSE", context)
        predictor = Predictor(stored, account, inverse)
        own = OwnPrecision(source.fields.names(), source.name)
        said = tr(
            "The features' own precision is read, in metres, from: {0}", ", ".join(own.fields)
        )
        nothing = tr("No field holds the features' own precision, so they are taken as exact.")
        feedback.pushInfo(said if own.fields else nothing)
        return partial(add_carried, predictor=predictor, own=own)

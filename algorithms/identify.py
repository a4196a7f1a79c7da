"""datumfit:identify"""

from __future__ import annotations

from functools import partial

from qgis.core import (
    QgsFeature,
    QgsFields,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputString,
    QgsProcessingParameterFeatureSink,
    QgsWkbTypes,
)

from ..core.control.pairing import pair
from ..core.identify.search import identify
from ..core.identify.words import COLUMNS, answer, row
from ..i18n import tr
from ..layers.crs.systems import Crs
from ..layers.features import stop_if_cancelled
from ..layers.fields import is_blank, make_field
from ..solver import FitWarning
from ..solver.messages import say
from .base import Algorithm, Values
from .sides import add_side, read_side
from .sinks import feature_output

_PLACE = ("", "_ID", "_X", "_Y")


class Identify(Algorithm):
    """Finds the CRS of some coordinates."""

    id_ = "identify"
    title = say("Identify a CRS")
    help_text = say(
        "Finds the CRS of the source's coordinates, from a few of its points that the target "
        "gives on the Earth. Whatever CRS the source layer has is ignored.\n"
        "The table lists the CRSs of that place, the best first, each with its miss in metres. "
        "The points cannot tell apart those of one group. Swapped axes, feet, dropped leading "
        "digits and ground coordinates are recognised.\n"
        "The output CRS is empty unless the coordinates are in that CRS, in either axis order."
    )

    def initAlgorithm(self, config: Values | None = None) -> None:
        add_side(self, "SOURCE", _PLACE)
        add_side(self, "TARGET", (*_PLACE, "_CRS", "_SWAP_XY", "_PACKED", "_EPOCH"))
        table = QgsProcessing.SourceType.TypeVector
        self.add(QgsProcessingParameterFeatureSink("OUTPUT", tr("CRSs"), table, optional=True))
        self.addOutput(QgsProcessingOutputString("CRS", tr("CRS")))

    def process(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        source, _ = read_side(self, "SOURCE", parameters, context, feedback)
        target, known = read_side(self, "TARGET", parameters, context, feedback)
        control = pair(source, target)
        self.warn(feedback, control.warnings)
        found = identify(control, known, check=partial(stop_if_cancelled, feedback))
        if found.code and found.matches[0].swapped:
            self.warn(feedback, [FitWarning("mirrored", answer(found))])
        else:
            feedback.pushInfo(tr(answer(found)))
        if is_blank(parameters.get("OUTPUT")):
            return {"CRS": found.code}
        fields = QgsFields()
        for name, kind in COLUMNS.items():
            fields.append(make_field(name, kind))
        features = [QgsFeature(fields) for _ in found.matches]
        for feature, match in zip(features, found.matches):
            feature.setAttributes(list(row(match).values()))
        layout = fields, QgsWkbTypes.Type.NoGeometry, Crs()
        with feature_output(self, parameters, "OUTPUT", context, feedback, layout) as output:
            output.add(features)
        return {"OUTPUT": output.id, "CRS": found.code}

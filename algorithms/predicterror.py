"""datumfit:predicterror"""

from __future__ import annotations

import math
from itertools import islice

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsFields,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingUtils,
)

from ..core.fitting.prediction import Predictor
from ..core.fitting.solution import reopen
from ..layers.crs.systems import system_of
from ..layers.features import progress_of
from ..layers.fields import make_field
from .base import Algorithm, Values, tr
from .sinks import feature_output


class PredictError(Algorithm):
    """Adds the predicted error to a layer's features."""

    id_ = "predicterror"
    title = "Add predicted error"
    help_text = (
        "Adds to each feature the error to expect from the transformation's parameters: error_h "
        "and error_v, one sigma in metres, at its worst vertex. The field outside says whether any "
        "vertex lies outside the control's convex hull.\n"
        "An error is NULL where the control does not determine it. The features' own measuring "
        "error and local distortion come on top."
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
        fit = reopen(stored).fit
        predictor = Predictor(stored, fit, system_of(source.crs), on_target)
        self.warn(feedback, predictor.route.warnings)
        added = QgsFields()
        for name, kind in (("error_h", float), ("error_v", float), ("outside", bool)):
            added.append(make_field(name, kind))
        fields = QgsProcessingUtils.combineFields(source.fields, added)
        layout = (fields, source.kind, source.crs)
        features = source.features
        with feature_output(self, parameters, "OUTPUT", context, feedback, layout) as output:
            while batch := list(islice(features, 1000)):
                _add_errors(batch, predictor)
                output.add(batch)
                progress_of(feedback)(output.count / max(source.count, 1))
        return {"OUTPUT": output.id}


def _add_errors(features: list[QgsFeature], predictor: Predictor) -> None:
    shapes = [
        [] if f.geometry().isEmpty() else [(v.x(), v.y(), v.z()) for v in f.geometry().vertices()]
        for f in features
    ]
    points = np.array([vertex for shape in shapes for vertex in shape]).reshape(-1, 3)
    horizontal, vertical, outside = predictor.predict(points)
    at = 0
    for feature, shape in zip(features, shapes):
        own = slice(at, at + len(shape))
        at += len(shape)
        values: list[object] = [None] * 3
        if shape:
            worst = float(horizontal[own].max()), float(vertical[own].max())
            values = [*(v if math.isfinite(v) else None for v in worst), bool(outside[own].any())]
        feature.setAttributes([*feature.attributes(), *values])

"""What the algorithms that move data share."""

from __future__ import annotations

from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProcessingParameterNumber

from ..layers.crs import Crs
from ..layers.route import Route, route_for
from .base import Algorithm, Values, tr


class MovingAlgorithm(Algorithm):
    """It has the inputs `PARAMETERS` and `INVERSE`."""

    def add_height(self) -> None:
        """Add the input `HEIGHT`."""
        label = tr("Height to assume where there is no Z (default: the control's mean)")
        double = QgsProcessingParameterNumber.Type.Double
        self.add(QgsProcessingParameterNumber("HEIGHT", label, double, optional=True))

    def route(
        self,
        parameters: Values,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
        crs: Crs | None,
    ) -> Route:
        """The route for data in this CRS, with its frames and warnings in the log."""
        route = route_for(
            self.parameter_file(parameters, context),
            crs,
            self.parameterAsBoolean(parameters, "INVERSE", context),
        )
        feedback.pushInfo(f"From {route.parameters.source.describe()}")
        feedback.pushInfo(f"To {route.parameters.target.describe()}")
        self.warn(feedback, route.warnings)
        return route

"""What the algorithms that move data share."""

from __future__ import annotations

from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProcessingParameterNumber

from ..core.parameters import Parameters
from ..core.route import Route, at_epoch, route_for
from ..formats.pointcloud.route import cloud_route
from ..layers.crs.systems import Crs, epoch_of, system_of
from .base import Algorithm, Values, tr


def epoch_input(name: str, label: str) -> QgsProcessingParameterNumber:
    """An optional decimal year."""
    made = QgsProcessingParameterNumber(
        name, label, QgsProcessingParameterNumber.Type.Double, optional=True
    )
    made.setMetadata({"widget_wrapper": {"decimals": 4}})
    return made


class MovingAlgorithm(Algorithm):
    """It has the inputs `PARAMETERS`, `INVERSE` and `EPOCH`."""

    def add_epoch(self) -> None:
        """Add the input `EPOCH`."""
        label = tr("Epoch of the data, as a decimal year (for parameters with rates)")
        self.add(epoch_input("EPOCH", label))

    def dated(
        self, parameters: Values, context: QgsProcessingContext, crs: Crs | None = None
    ) -> Parameters:
        """The input `PARAMETERS` at `EPOCH`, or else at this CRS's coordinate epoch."""
        return at_epoch(
            self.parameter_file(parameters, context),
            self.optional_number(parameters, "EPOCH", context),
            None if crs is None else epoch_of(crs),
            self.parameterAsBoolean(parameters, "INVERSE", context),
        )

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
        crs: Crs,
        cloud: str = "",
    ) -> Route:
        """The route for this CRS, or for that cloud. The log gets its frames and warnings."""
        stored = self.dated(parameters, context, self.systems.get("CRS", crs))
        inverse = self.parameterAsBoolean(parameters, "INVERSE", context)
        system = system_of(crs)
        route = (
            cloud_route(stored, cloud, system, inverse)
            if cloud
            else route_for(stored, system, inverse)
        )
        feedback.pushInfo(tr("From {}").format(route.parameters.source.describe(tr)))
        feedback.pushInfo(tr("To {}").format(route.parameters.target.describe(tr)))
        self.warn(feedback, route.warnings)
        return route

"""What the algorithms that move data share."""

from __future__ import annotations

from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProcessingParameterNumber

from ..core.crs.account import Account
from ..core.door.data import Door, route_for
from ..core.parameters import Parameters
from ..core.route import Route, at_epoch
from ..i18n import tr
from ..layers.crs.systems import epoch_of, system_of
from .base import Algorithm, Values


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

    def dated(self, parameters: Values, context: QgsProcessingContext) -> Parameters:
        """The input `PARAMETERS` at `EPOCH`."""
        epoch = self.optional_number(parameters, "EPOCH", context)
        return at_epoch(self.parameter_file(parameters, context), epoch)

    def add_height(self) -> None:
        """Add the input `HEIGHT`."""
        label = tr("Height to assume where there is no Z (default: the control's mean)")
        double = QgsProcessingParameterNumber.Type.Double
        self.add(QgsProcessingParameterNumber("HEIGHT", label, double, optional=True))

    def door(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Door:
        """What gives data its route. The log gets the frames, the conversions and the warnings."""
        stored = self.parameter_file(parameters, context)
        inverse = self.parameterAsBoolean(parameters, "INVERSE", context)
        epoch = self.optional_number(parameters, "EPOCH", context)

        def enter(account: Account) -> Route:
            route = route_for(stored, account.told(epoch=epoch), inverse)
            feedback.pushInfo(tr("From {0}", route.parameters.source.describe()))
            feedback.pushInfo(tr("To {0}", route.parameters.target.describe()))
            self.warn(feedback, route.warnings)
            return route

        return enter

    def told(self, account: Account) -> Account:
        """With the input `CRS`, if it is set, in place of the data's own."""
        crs = self.systems["CRS"]
        return account.told(system_of(crs), epoch_of(crs))

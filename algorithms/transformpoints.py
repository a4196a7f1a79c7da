"""datumfit:transformpoints"""

from __future__ import annotations

from dataclasses import replace

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterCrs,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
)

from ..core.control.stated import list_account
from ..core.mover import Mover
from ..formats.atomic import staged
from ..formats.pointlist.move import transform_list
from ..formats.pointlist.source import PointList
from ..i18n import tr
from ..layers.control.crs_names import with_codes
from ..layers.crs.systems import system_of
from ..layers.features import progress_of
from ..solver.messages import say
from .base import Values, or_any_file
from .importpoints import add_reading, reading_options
from .moving import MovingAlgorithm


class TransformPoints(MovingAlgorithm):
    """Rewrites a point list with a parameter file."""

    id_ = "transformpoints"
    title = say("Transform point list")
    help_text = say(
        "Moves the points of a text file with a DatumFit parameter file, or back with the exact "
        "inverse. Only the coordinates change. The title, the header, the order of the columns, "
        "the separator and the decimals stay. So do the ids, all other columns, the encoding and "
        "the line ends.\n"
        "Where the unit changes, as from degrees to metres, the numbers get decimals for 0.1 mm "
        "and the header is mended. The log says whatever had to be assumed."
    )

    def initAlgorithm(self, config: Values | None = None) -> None:
        self.add(QgsProcessingParameterFile("INPUT", tr("Point list")))
        self.add_parameter_file()
        self.add_inverse()
        self.add_epoch()
        add_reading(self)
        self.add_height()
        label = tr("The list's CRS (default: from the file, or where the parameters start)")
        self.add(QgsProcessingParameterCrs("CRS", label, optional=True), advanced=True)
        kinds = or_any_file("CSV (*.csv)", say("Text (*.txt)"))
        self.add(QgsProcessingParameterFileDestination("OUTPUT", tr("Transformed"), kinds))

    def process(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        output = self.parameterAsFileOutput(parameters, "OUTPUT", context)
        self.protect_inputs(output)
        inverse = self.parameterAsBoolean(parameters, "INVERSE", context)
        options = reading_options(self, parameters, context)
        options = replace(options, crs=(system_of(self.systems["CRS"]).wkt,))
        path = self.parameterAsFile(parameters, "INPUT", context)
        source = PointList(path, options, inverse, with_codes)
        account, doubts = list_account(source.first)
        route = self.door(parameters, context, feedback)(self.told(account))
        mover = Mover(route, self.optional_number(parameters, "HEIGHT", context))
        with staged(output) as draft, draft.open("wb") as file:
            doubts += transform_list(source, file, mover, progress_of(feedback))
        self.warn(feedback, doubts)
        return {"OUTPUT": output}

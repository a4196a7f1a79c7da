"""datumfit:transformpointcloud"""

from __future__ import annotations

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterCrs,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
)

from ..formats.pointcloud.crs import cloud_account
from ..formats.pointcloud.move import transform_cloud
from ..i18n import tr
from ..layers.features import progress_of
from ..solver.messages import say
from .base import Values
from .moving import MovingAlgorithm


class TransformPointCloud(MovingAlgorithm):
    """Moves a LAS or LAZ file with a parameter file."""

    id_ = "transformpointcloud"
    title = say("Transform point cloud")
    help_text = say(
        "Moves a LAS, LAZ or COPC file with a DatumFit parameter file, or back with the exact "
        "inverse, into LAS or LAZ. All attributes, extra bytes and unrelated header records are "
        "kept. Scales, offsets, bounds and the CRS are set anew.\n"
        "The CRS and the units are read from the header. Choose a CRS only where that is wrong.\n"
        'It needs the Python packages laspy and lazrs: python -m pip install "laspy[lazrs]"'
    )

    def initAlgorithm(self, config: Values | None = None) -> None:
        clouds = tr("Point clouds (*.las *.laz *.LAS *.LAZ)")
        self.add(QgsProcessingParameterFile("INPUT", tr("Input cloud"), fileFilter=clouds))
        self.add_parameter_file()
        self.add_inverse()
        self.add_epoch()
        label = tr("The cloud's CRS (default: from its header)")
        self.add(QgsProcessingParameterCrs("CRS", label, optional=True), advanced=True)
        kinds = "LAS (*.las);;LAZ (*.laz)"
        self.add(QgsProcessingParameterFileDestination("OUTPUT", tr("Transformed"), kinds))

    def process(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        path = self.parameterAsFile(parameters, "INPUT", context)
        output = self.parameterAsFileOutput(parameters, "OUTPUT", context)
        self.protect_inputs(output)
        route = self.door(parameters, context, feedback)(self.told(cloud_account(path)))
        self.warn(feedback, transform_cloud(path, output, route, progress_of(feedback)))
        return {"OUTPUT": output}

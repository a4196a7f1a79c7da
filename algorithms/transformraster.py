"""datumfit:transformraster"""

from __future__ import annotations

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
)

from ..i18n import tr
from ..layers.crs.systems import Crs
from ..layers.crs.whole import whole_crs
from ..layers.raster.account import raster_account
from ..layers.raster.move import RESAMPLINGS, RasterOptions, transform_raster
from ..solver import DatumFitError
from ..solver.messages import say
from .base import Values
from .moving import MovingAlgorithm


class TransformRaster(MovingAlgorithm):
    """Moves a raster with a parameter file."""

    id_ = "transformraster"
    title = say("Transform raster layer")
    help_text = say(
        "Moves a raster with a DatumFit parameter file, or back with the exact inverse, into a "
        "GeoTIFF. Bands, data type, no-data, masks, colour tables and overviews are kept.\n"
        "Between two Cartesian systems only the georeferencing changes, so every pixel is kept, "
        "and a GeoTIFF's compression too. Between two CRSs, or with a distortion correction, the "
        "raster is warped with the chosen resampling.\n"
        "For a terrain model, tick the elevation option: the heights are then transformed too, "
        "tilt included, and interpolated bilinearly where cells cannot be kept. Without it, the "
        "values stay as they are and the whole raster is taken to lie at one height."
    )
    # Its path and CRS. A whole job gives them, since a layer writes statistics beside its file.
    raster: tuple[str, Crs] | None = None

    def initAlgorithm(self, config: Values | None = None) -> None:
        self.add(QgsProcessingParameterRasterLayer("INPUT", tr("Input layer")))
        self.add_parameter_file()
        self.add_inverse()
        self.add_epoch()
        label = tr("Elevation: the values are heights, to be transformed too")
        self.add(QgsProcessingParameterBoolean("ELEVATION", label, False))
        self.add_choice("RESAMPLING", tr("Resampling, where it is warped"), RESAMPLINGS)
        label = tr("Always warp, to a north-up grid")
        self.add(QgsProcessingParameterBoolean("NORTH_UP", label, False), advanced=True)
        self.add_height()
        self.add(QgsProcessingParameterRasterDestination("OUTPUT", tr("Transformed")))

    def read_layers(self, parameters: Values, context: QgsProcessingContext) -> None:
        super().read_layers(parameters, context)
        if self.raster is not None:
            return
        layer = self.parameterAsRasterLayer(parameters, "INPUT", context)
        if layer is None:
            raise DatumFitError(self.invalidRasterError(parameters, "INPUT"))
        if layer.providerType() != "gdal":
            raise DatumFitError(
                say("{0} is not a file. Export it as a GeoTIFF first.", layer.name())
            )
        self.raster = layer.source(), whole_crs(layer)

    def process(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        path, crs = self.raster or ("", Crs())
        output = self.parameterAsOutputLayer(parameters, "OUTPUT", context)
        self.protect_inputs(output)
        options = RasterOptions(
            self.parameterAsBoolean(parameters, "ELEVATION", context),
            self.choice(parameters, "RESAMPLING", context, RESAMPLINGS.values()),
            self.parameterAsBoolean(parameters, "NORTH_UP", context),
            self.optional_number(parameters, "HEIGHT", context),
        )
        account = raster_account(path, crs, options.elevation)
        route = self.door(parameters, context, feedback)(account)
        how, warnings = transform_raster(path, output, route, options, feedback)
        feedback.pushInfo(self.shown(how))
        self.warn(feedback, warnings)
        return {"OUTPUT": output}

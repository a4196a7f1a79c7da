"""datumfit:errorraster"""

from __future__ import annotations

import math

import numpy as np
from osgeo import gdal, osr
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterExtent,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsReferencedRectangle,
)

from ..core.crs.account import Account
from ..core.fitting.prediction import Predictor
from ..core.fitting.solution import control_of
from ..i18n import tr
from ..layers.crs.systems import system_of
from ..layers.features import progress_of
from ..layers.fields import is_blank
from ..layers.raster.files import geotiff
from ..layers.raster.grid import Grid
from ..layers.residuals.layer import map_positions
from ..solver import DatumFitError
from ..solver.messages import say
from .base import Algorithm, Values

_NO_DATA = -1.0


class ErrorRaster(Algorithm):
    """Draws the predicted error."""

    id_ = "errorraster"
    title = say("Draw predicted error")
    help_text = say(
        "Makes a GeoTIFF of the error to expect from the transformation, one sigma in metres, at "
        "the control's mean height. Band 1 is horizontal and band 2 vertical.\n"
        "It is in the target's CRS, and by default covers the control with a margin of half its "
        "size. Cells have no data where the control does not determine the error."
    )

    def initAlgorithm(self, config: Values | None = None) -> None:
        self.add_parameter_file()
        self.add(QgsProcessingParameterExtent("EXTENT", tr("Extent"), optional=True))
        label = tr("Cells along the longer side")
        self.add(
            QgsProcessingParameterNumber(
                "CELLS", label, defaultValue=400, minValue=2, maxValue=4000
            )
        )
        self.add(QgsProcessingParameterRasterDestination("OUTPUT", tr("Predicted error")))

    def read_layers(self, parameters: Values, context: QgsProcessingContext) -> None:
        super().read_layers(parameters, context)
        self._extent = self.parameterAsExtent(parameters, "EXTENT", context)  # it may name a layer
        self._extent_crs = self.parameterAsExtentCrs(parameters, "EXTENT", context)

    def process(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        path = self.parameterAsOutputLayer(parameters, "OUTPUT", context)
        stored = self.parameter_file(parameters, context)
        points, crs = map_positions(stored.target, control_of(stored).target)
        predictor = Predictor(stored, Account(system=system_of(crs)), on_target=True)
        self.warn(feedback, stored.warnings)
        margin = np.ptp(points[:, :2], axis=0).max() / 2 or 1.0
        low, high = points[:, :2].min(axis=0) - margin, points[:, :2].max(axis=0) + margin
        if crs.isGeographic():
            low, high = np.maximum(low, (-360, -90)), np.minimum(high, (360, 90))
        if not is_blank(parameters.get("EXTENT")):
            extent = {"EXTENT": QgsReferencedRectangle(self._extent, self._extent_crs)}
            box = self.parameterAsExtent(extent, "EXTENT", context, crs)
            low, high = np.array(
                [[box.xMinimum(), box.yMinimum()], [box.xMaximum(), box.yMaximum()]]
            )
            if not (high > low).all():
                raise DatumFitError(say("The extent is empty. Give it a width and a height."))
        span = high - low
        columns, rows = (
            math.ceil(n)
            for n in span / span.max() * self.parameterAsInt(parameters, "CELLS", context)
        )
        width, height = span / (columns, rows)
        eastings = low[0] + (np.arange(columns) + 0.5) * width
        bands = np.empty((2, rows, columns), np.float32)
        order = (
            [1, 0, 2] if stored.target.units.swap_xy else [0, 1, 2]
        )  # as the target stores points
        progress = progress_of(feedback)
        for row in range(rows):
            line = np.broadcast_arrays(eastings, high[1] - (row + 0.5) * height, np.nan)
            bands[:, row] = predictor.predict(np.column_stack(line)[:, order])[:2]
            progress(row / rows)
        bands[~np.isfinite(bands)] = _NO_DATA
        grid = Grid.from_gdal(columns, rows, (low[0], width, 0, high[1], 0, -height))
        with geotiff(
            path, grid, osr.SpatialReference(system_of(crs).wkt), (2, gdal.GDT_Float32)
        ) as draft:
            for index, name in enumerate(("horizontal", "vertical"), 1):
                draft.raster.GetRasterBand(index).SetDescription(f"{name} error (m)")
                draft.raster.GetRasterBand(index).SetNoDataValue(_NO_DATA)
            draft.raster.WriteRaster(0, 0, columns, rows, bands.tobytes())
        return {"OUTPUT": path}

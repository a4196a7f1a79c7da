"""The Processing provider."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .base import ICON
from .combine import Combine
from .define import Define
from .definecalibration import DefineCalibration
from .errorraster import ErrorRaster
from .estimate import Estimate
from .export import ExportParameters
from .identify import Identify
from .importpoints import ImportPoints
from .predicterror import PredictError
from .savecrs import SaveCrs
from .transformdrawing import TransformDrawing
from .transformjob import TransformJob
from .transformmodel import TransformModel
from .transformpointcloud import TransformPointCloud
from .transformpoints import TransformPoints
from .transformraster import TransformRaster
from .transformvector import TransformVector
from .useinproject import UseInProject


class Provider(QgsProcessingProvider):
    """DatumFit's entry in the Processing toolbox."""

    def id(self) -> str:
        return "datumfit"

    def name(self) -> str:
        return "DatumFit"

    def icon(self) -> QIcon:
        return QIcon(str(ICON))

    def svgIconPath(self) -> str:
        return str(ICON)

    def loadAlgorithms(self) -> None:
        for kind in (
            Estimate,
            ImportPoints,
            Define,
            DefineCalibration,
            Combine,
            Identify,
            TransformVector,
            TransformRaster,
            TransformPointCloud,
            TransformPoints,
            TransformDrawing,
            TransformModel,
            TransformJob,
            ExportParameters,
            UseInProject,
            SaveCrs,
            PredictError,
            ErrorRaster,
        ):
            self.addAlgorithm(kind())

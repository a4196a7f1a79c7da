"""The Processing provider."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .base import ICON
from .estimate import Estimate
from .transformvector import TransformVector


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
        self.addAlgorithm(Estimate())
        self.addAlgorithm(TransformVector())

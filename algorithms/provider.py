"""The Processing provider."""

from __future__ import annotations

import importlib
import pkgutil
from pathlib import Path

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .base import ICON


class Provider(QgsProcessingProvider):
    """Offers the `ALGORITHM` of each module in this package."""

    def id(self) -> str:
        return "datumfit"

    def name(self) -> str:
        return "DatumFit"

    def icon(self) -> QIcon:
        return QIcon(str(ICON))

    def svgIconPath(self) -> str:
        return str(ICON)

    def loadAlgorithms(self) -> None:
        for found in pkgutil.iter_modules([str(Path(__file__).parent)]):
            module = importlib.import_module(f".{found.name}", __package__)
            if hasattr(module, "ALGORITHM"):
                self.addAlgorithm(module.ALGORITHM())

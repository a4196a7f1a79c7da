"""DatumFit: weighted similarity (Helmert) transformations from control points.

Importing this package loads neither Qt nor QGIS.
"""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pathlib import Path

    from qgis.gui import QgisInterface

    from .plugin import DatumFitPlugin
    from .saved import Saved

__version__ = "1.0.0"


def load(path: str | Path) -> Saved:
    """Open any parameter file. The result has `apply(points)`, `inverse()` and `warnings`."""
    if "qgis.core" in sys.modules:
        from . import layers  # noqa: F401 - so that QGIS's own PROJ does the work
    from .formats.parameter_file import read_parameters
    from .saved import Saved

    return Saved(read_parameters(path))


def classFactory(iface: QgisInterface | None) -> DatumFitPlugin:
    """Make the plugin. QGIS calls this; `qgis_process` passes None."""
    from .plugin import DatumFitPlugin

    return DatumFitPlugin(iface)

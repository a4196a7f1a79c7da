"""DatumFit: weighted similarity (Helmert) transformations from control points.

Importing this package loads neither Qt nor QGIS.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qgis.gui import QgisInterface

    from .plugin import DatumFitPlugin

__version__ = "0.1.0"


def classFactory(iface: QgisInterface | None) -> DatumFitPlugin:
    """Make the plugin. QGIS calls this; `qgis_process` passes None."""
    from .plugin import DatumFitPlugin

    return DatumFitPlugin(iface)

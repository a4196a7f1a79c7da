"""The software that a result was made with."""

from __future__ import annotations

from osgeo import gdal, osr
from qgis.core import Qgis


def software_versions() -> list[str]:
    """QGIS, GDAL and PROJ, each with its version."""
    proj = f"{osr.GetPROJVersionMajor()}.{osr.GetPROJVersionMinor()}"
    return [f"QGIS {Qgis.QGIS_VERSION}", f"GDAL {gdal.__version__}", f"PROJ {proj}"]

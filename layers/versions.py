"""The software that a result was made with."""

from __future__ import annotations

from typing import Any

from osgeo import gdal, osr
from qgis import core
from qgis.core import Qgis


def software_versions() -> list[str]:
    """QGIS, GDAL and PROJ, each with its version."""
    proj = f"{osr.GetPROJVersionMajor()}.{osr.GetPROJVersionMinor()}"
    return [f"QGIS {Qgis.QGIS_VERSION}", f"GDAL {gdal.__version__}", f"PROJ {proj}"]


def enum_member(scope: str, old_scope: str, name: str, old_name: str = "") -> Any:
    """A member of an enum that later versions of QGIS moved into the class `Qgis`."""
    moved = getattr(Qgis, scope, None)
    if moved is not None and hasattr(moved, name):
        return getattr(moved, name)
    return getattr(getattr(core, old_scope), old_name or name)

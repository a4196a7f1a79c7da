"""Reading back what a format made of the features that it was given."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr
from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry

from ...core.crs.system import CrsKind
from ..crs.systems import system_of
from ..gdal_calls import gdal_options, quiet

TOLERANCE = 0.001  # metres by which a stored coordinate may differ
_EARTH_DEGREE = 111_320.0  # metres, at most


def metres_in(crs: QgsCoordinateReferenceSystem) -> tuple[float, float, float]:
    """About how many metres a unit of X, of Y and of Z is."""
    system = system_of(crs)
    plan = _EARTH_DEGREE if system.kind is CrsKind.GEOGRAPHIC else system.xy_unit
    return plan, plan, system.z_unit


@contextmanager
def opened(file: str | Path) -> Iterator[Any]:
    """A spreadsheet's first row is its header, whatever it holds, and GPX's elevation is Z.

    Nothing is written beside a GML file.
    """
    reading = gdal_options(OGR_XLSX_HEADERS="FORCE", OGR_ODS_HEADERS="FORCE", GPX_ELE_AS_25D="YES")
    with quiet(), reading:
        data = None
        with suppress(RuntimeError):
            data = gdal.OpenEx(str(file), gdal.OF_VECTOR, open_options=["@WRITE_GFS=NO"])
        yield data


def filled_table(file: Path) -> str:
    """The layer with the features, where a format has fixed layers and that is not its first."""
    with opened(file) as data:
        count = 0 if data is None else data.GetLayerCount()
        for index in range(count if count > 1 else 0):
            if data.GetLayer(index).GetNextFeature() is not None:
                return str(data.GetLayer(index).GetName()) if index else ""
    return ""


def address(file: str | Path, table: str) -> str:
    """What QGIS opens a file's table by."""
    return f"{file}|layername={table}" if table else str(file)


def stored_geometries(file: Path, table: str) -> Generator[QgsGeometry, None, None]:
    """Each feature's, as far as the file can be read. QGIS would read an empty point as 0, 0."""
    with opened(file) as data, suppress(RuntimeError):
        layer = None if data is None else data.GetLayer(table or 0)
        for feature in () if layer is None else layer:
            geometry, shape = QgsGeometry(), feature.GetGeometryRef()
            if shape is not None and not shape.IsEmpty():
                geometry.fromWkb(bytes(shape.ExportToIsoWkb(ogr.wkbNDR)))
            yield geometry

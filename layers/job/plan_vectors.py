"""What will happen to a vector file of a job, other than a GeoPackage."""

from __future__ import annotations

import codecs
import re
import shutil
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsCoordinateTransformContext, QgsFields, QgsVectorLayer, QgsWkbTypes

from ...core.crs.account import Account
from ...core.door.plan import WrongCrs
from ...core.route import Route
from ...solver import DatumFitError, FitWarning
from ...solver.messages import say
from ..crs.systems import crs_of
from ..features import Snapshot, bare_layer, snapshot
from ..vector.account import layer_account
from ..vector.ogr_copy import DRIVERS
from ..vector.trial import try_format
from ..vector.writer import format_of
from .choices import Choices
from .files import File
from .items import Entry, Status
from .left_behind import OTHER_FORM
from .step import Step, ended, moved

_FOR_WGS_84 = (".kml", ".gpx", ".geojson", ".geojsonl")  # whose standards allow no other CRS
_WGS_84 = ("EPSG:4326", "EPSG:4979", "OGC:CRS84")
# Those of QGIS and of SpatiaLite that GDAL does not know as theirs.
_OWN_TABLES = re.compile(r"layer_styles|KNN2?|data_licenses|vi(ews|rts)_geometry_columns")
_LANGUAGE = 29  # the byte of a .dbf that can name its code page
_STAYS = say(
    "Its format holds WGS 84, which the parameters do not start from, so it was copied. If it was "
    "made from the old data, export it again from the moved data."
)


def plan_vector(step: Step, choices: Choices) -> Step:
    """It raises for a file with several tables to move."""
    path = step.file.path
    with _readable(path) as file:
        tables = _tables(file, path)
    if not tables.spatial:
        return ended(step, Status.COPIED, say("It is a table with no geometry."))
    step = replace(step, tables=(Entry(tables.spatial[0], Status.MOVED),) * tables.is_ambiguous)
    with opened_layer(step) as layer:
        if layer.isValid() and not layer.isSpatial():  # as QGIS takes geometry collections
            raise DatumFitError(OTHER_FORM)
        box, source = layer.extent(), snapshot(layer, layer)
        account = layer_account(source)
        is_fixed = path.suffix.lower() in _FOR_WGS_84 and layer.crs().authid() in _WGS_84
    # A GeoJSON that does not name its grid is read as WGS 84 too.
    is_fixed = is_fixed and bool((np.abs(account.sample[:, :2]) <= (180, 90)).all())
    if is_fixed and (staying := _staying(step, account, choices)):
        return staying
    if tables.kept > 1:
        said = say("{0} holds several layers. Save them in a GeoPackage, and run again.", path.name)
        raise DatumFitError(said)
    corners = [
        (x, y, np.nan)
        for x in (box.xMinimum(), box.xMaximum())
        for y in (box.yMinimum(), box.yMaximum())
    ]
    route = choices.gate(account)
    step = moved(step, route, np.array(corners * bool(source.count)).reshape(-1, 3), source.count)
    if route is None:
        return step
    return replace(step, output=step.output[: -len(path.suffix)] + _suffix(path, source, route))


@contextmanager
def opened_layer(step: Step) -> Iterator[QgsVectorLayer]:
    """The file's table, with the CRS and the encoding that a project gives it."""
    path = step.file.path
    with _readable(path) as file:
        table = "".join(f"|layername={table.name}" for table in step.tables)
        options = "".join(f"|option:{option}" for option in _open_options(path))
        with bare_layer(f"{file}{table}{options}") as layer:
            layer.setName(path.name)
            if step.crs.isValid():
                layer.setCrs(step.crs)
            if encoding := shapefile_encoding(step.file):
                layer.setProviderEncoding(encoding)
            yield layer


class _Tables(NamedTuple):
    """`kept` counts those that must not be lost, and `spatial` starts with a filled one."""

    spatial: list[str]
    kept: int
    is_ambiguous: bool


def _tables(file: Path, path: Path) -> _Tables:
    is_database, source = _is_database(path), None
    with suppress(RuntimeError):
        options = [*_open_options(path), *["LIST_ALL_TABLES=YES"] * is_database]
        source = gdal.OpenEx(str(file), gdal.OF_VECTOR, open_options=options)
    if source is None:
        raise DatumFitError(say("Cannot read {0}. Check that the file is whole.", path))
    is_private = getattr(source, "IsLayerPrivate", lambda _: False)  # from GDAL 3.4
    layers = [source.GetLayer(at) for at in range(source.GetLayerCount()) if not is_private(at)]
    indexes = tuple(f"idx_{each.GetName()}_{each.GetGeometryColumn()}".lower() for each in layers)
    layers = [
        layer
        for layer in layers
        if not (_OWN_TABLES.fullmatch(name := layer.GetName()) or name.lower().startswith(indexes))
    ]
    filled = [layer for layer in layers if layer.GetFeatureCount()]
    spatial = [each.GetName() for each in (*filled, *layers) if each.GetGeomType() != ogr.wkbNone]
    # Some formats have a fixed set of tables, filled or not.
    return _Tables(spatial, len(layers if is_database else filled), len(layers) > 1)


def _suffix(path: Path, source: Snapshot, route: Route) -> str:
    """The file's own in small letters, as GDAL writes it; or GeoPackage's where that would lose."""
    if _is_database(path):
        return ".gpkg"  # QGIS writes no keys or constraints into SpatiaLite
    own, side = path.with_suffix(path.suffix.lower()), route.parameters.target
    if own.suffix == ".shp":
        return own.suffix  # which holds what it held, and a trial takes time
    kind = QgsWkbTypes.addZ(source.kind) if side.holds_xyz else source.kind
    try:
        layout = QgsFields() if own.suffix in DRIVERS else source.fields, kind, crs_of(side)
        conversion = try_format(own, format_of(own), layout, QgsCoordinateTransformContext())
    except DatumFitError:
        return ".gpkg"
    return own.suffix if conversion is None else ".gpkg"


def _is_database(path: Path) -> bool:
    return path.suffix.lower() == ".sqlite"


@contextmanager
def _readable(path: Path) -> Iterator[Path]:
    """QGIS opens a database for writing, and SpatiaLite then renews its statistics in it."""
    if not _is_database(path):
        yield path
        return
    with TemporaryDirectory() as folder:
        logs = (Path(f"{path}{ending}") for ending in ("-wal", "-journal"))
        for file in filter(Path.is_file, (path, *logs, *map(path.with_suffix, (".qml", ".qmd")))):
            shutil.copyfile(file, Path(folder, file.name))
        yield Path(folder, path.name)


def shapefile_encoding(file: File) -> str:
    """That which a project names. Text in an unknown one passes through Latin-1."""
    tables = file.parts_ending(".dbf") if file.path.suffix.lower() == ".shp" else []
    told = [use.encoding for use in file.uses if use.encoding not in ("", "System", "UTF-8")]
    if told or not tables or file.parts_ending(".cpg"):
        return told[0] if told and tables else ""
    with tables[0].open("rb") as table:
        head = table.read(32).ljust(32, b"\0")
        if head[_LANGUAGE]:
            return ""
        table.seek(int.from_bytes(head[8:10], "little"))
        try:
            deque(codecs.iterdecode(iter(partial(table.read, 1 << 20), b""), "utf-8"), 0)
        except UnicodeError:
            return "ISO-8859-1"
    return ""


def _staying(step: Step, account: Account, choices: Choices) -> Step | None:
    """The step of a file in WGS 84, unless the parameters start from that."""
    try:
        return None if choices.gate(account) else moved(step, None, account.sample)
    except WrongCrs:
        doubt = FitWarning("not-moved", _STAYS)
        return replace(step, entry=Entry(step.file.name, Status.COPIED, warnings=(doubt,)))


def _open_options(path: Path) -> list[str]:
    """GDAL would write what it finds out about a GML file beside it."""
    return ["WRITE_GFS=NO"] * (path.suffix.lower() == ".gml")

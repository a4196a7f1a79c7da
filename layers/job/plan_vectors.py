"""What will happen to a vector file of a job, other than a GeoPackage."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr

from ...core.crs.account import Account
from ...core.door.plan import WrongCrs
from ...solver import DatumFitError, FitWarning
from ...solver.messages import say
from ..features import bare_layer, snapshot
from ..vector.account import layer_account
from .choices import Choices
from .items import Entry, Status
from .step import Step, ended, moved

_FOR_WGS_84 = (".kml", ".gpx", ".geojson", ".geojsonl")  # whose standards allow no other CRS
_WGS_84 = ("EPSG:4326", "EPSG:4979", "OGC:CRS84")
_STAYS = say(
    "Its format holds WGS 84, which the parameters do not start from, so it was copied. If it was "
    "made from the old data, export it again from the moved data."
)


def plan_vector(step: Step, choices: Choices) -> Step:
    """It raises for a file with several layers to move."""
    path, source = step.file.path, None
    with suppress(RuntimeError):
        source = gdal.OpenEx(str(path), gdal.OF_VECTOR, open_options=_open_options(path))
    if source is None:
        raise DatumFitError(say("Cannot read {0}. Check that the file is whole.", path))
    layers = [source.GetLayer(index) for index in range(source.GetLayerCount())]
    filled = [layer for layer in layers if layer.GetFeatureCount()]
    if all(layer.GetGeomType() == ogr.wkbNone for layer in layers):
        return ended(step, Status.COPIED, say("It is a table with no geometry."))
    table = filled[0].GetName() if filled else ""
    with bare_layer(layer_uri(path, table)) as layer:
        layer.setName(path.name)
        if step.crs.isValid():
            layer.setCrs(step.crs)
        box, count, account = (
            layer.extent(),
            layer.featureCount(),
            layer_account(snapshot(layer, layer)),
        )
        is_fixed = path.suffix.lower() in _FOR_WGS_84 and layer.crs().authid() in _WGS_84
    # A GeoJSON that does not name its grid is read as WGS 84 too.
    is_fixed = is_fixed and bool((np.abs(account.sample[:, :2]) <= (180, 90)).all())
    if is_fixed and (staying := _staying(step, account, choices)):
        return staying
    if len(filled) > 1:
        said = say("{0} holds several layers. Save them in a GeoPackage, and run again.", path.name)
        raise DatumFitError(said)
    corners = [
        (x, y, np.nan)
        for x in (box.xMinimum(), box.xMaximum())
        for y in (box.yMinimum(), box.yMaximum())
    ]
    points = np.array(corners if filled else ()).reshape(-1, 3)
    step = moved(step, choices.gate(account), points, count)
    if step.entry.status is Status.MOVED:  # GDAL writes no suffix in capitals
        step = replace(step, output=step.output[: -len(path.suffix)] + path.suffix.lower())
    return replace(step, tables=(Entry(table, Status.MOVED),) * (len(layers) > 1))


def _staying(step: Step, account: Account, choices: Choices) -> Step | None:
    """The step of a file in WGS 84, unless the parameters start from that."""
    try:
        return None if choices.gate(account) else moved(step, None, account.sample)
    except WrongCrs:
        doubt = FitWarning("not-moved", _STAYS)
        return replace(step, entry=Entry(step.file.name, Status.COPIED, warnings=(doubt,)))


def layer_uri(path: Path, table: str) -> str:
    """What QGIS opens a file's table by."""
    options = "".join(f"|option:{option}" for option in _open_options(path))
    return f"{path}|layername={table}{options}" if table else f"{path}{options}"


def _open_options(path: Path) -> list[str]:
    """GDAL would write what it finds out about a GML file beside it."""
    return ["WRITE_GFS=NO"] * (path.suffix.lower() == ".gml")

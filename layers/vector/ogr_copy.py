"""Moving a GeoJSON or a FlatGeobuf file into another of its format, with GDAL alone.

On the way through QGIS it would lose ids, further members, nested values and time zones.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr
from qgis.core import QgsVectorLayer

from ...solver import DatumFitError
from ...solver.messages import say
from ..features import place_of
from ..gdal_calls import failures
from ..raster.account import reference_of
from .coordinate_fields import CoordinateFields
from .geojson_members import Members
from .move import FeatureMover
from .output import REMEDY
from .rows import Row, moved_rows
from .stored import stored_geometries
from .writer import LAYER_OPTIONS

DRIVERS = {".geojson": "GeoJSON", ".fgb": "FlatGeobuf"}
_AS_IT_IS = ["@NATIVE_DATA=YES", "@DATE_AS_STRING=YES"]


def plain_file(layer: QgsVectorLayer) -> Path | None:
    """The file in one of these formats that holds just what the layer shows."""
    path, provider = Path(place_of(layer).file), layer.dataProvider()
    if layer.providerType() != "ogr" or layer.storageType() != DRIVERS.get(path.suffix.lower()):
        return None
    is_part = (
        layer.subsetString() or "geometrytype=" in layer.source() or "|option:" in layer.source()
    )
    is_other = layer.isEditable() or layer.fields().names() != provider.fields().names()
    return path if path.is_file() and not (is_part or is_other) else None


def copy_file(
    path: Path,
    draft: Path,
    name: str,
    fields: CoordinateFields,
    members: Members,
    mover: FeatureMover,
    progress: Callable[[float], None],
) -> int:
    """Write the draft anew, with a table of this name, and count the features."""
    draft.unlink()
    driver, done = DRIVERS[path.suffix.lower()], 0
    with failures(say("Cannot transform {0}", path.name), REMEDY):
        source = gdal.OpenEx(str(path), gdal.OF_VECTOR, [driver], _AS_IT_IS)
        made = ogr.GetDriverByName(driver).CreateDataSource(str(draft))
        if source is None or made is None:
            raise RuntimeError(say("the table did not arrive"))
        try:
            old = source.GetLayer(0)
            if text := old.GetMetadataItem("NATIVE_DATA", "NATIVE_DATA"):
                members.renewed(text)  # GDAL renews the collection's CRS itself
            new = _like(old, made, name, fields, mover)
            total, names, waiting = old.GetFeatureCount(), fields.fields.names(), deque[Any]()
            for batch in moved_rows(mover, _rows(old, fields, waiting), path.name):
                for _, shape, cells in batch:
                    feature = ogr.Feature(new.GetLayerDefn())
                    feature.SetFrom(waiting.popleft())
                    if text := feature.GetNativeData():
                        feature.SetNativeData(members.renewed(text))
                    feature.SetGeometry(ogr.CreateGeometryFromWkb(shape) if shape else None)
                    for index, value in cells.items():
                        feature[names[index]] = value
                    new.CreateFeature(feature)
                done += len(batch)
                progress(done / max(total, done))
        finally:
            new = made = None  # which closes the file
    if driver == "FlatGeobuf":  # its header counts features that a full disk may have cut off
        arrived = sum(1 for _ in stored_geometries(draft, ""))
        if arrived != done:
            said = say(
                "Cannot write {0}: {1} of {2} features arrived. {3}",
                draft.name,
                arrived,
                done,
                REMEDY,
            )
            raise DatumFitError(said)
    return done


def _like(old: Any, made: Any, name: str, fields: CoordinateFields, mover: FeatureMover) -> Any:
    """An empty table with the same fields, but for those that new values would not fit."""
    side, kind = mover.route.parameters.target, old.GetGeomType()
    options = [*LAYER_OPTIONS.get(made.GetDriver().GetName(), ())]
    options += [f"{key}={text}" for key, text in old.GetMetadata("NATIVE_DATA").items()]
    reference = reference_of(side, has_heights=False) if side.system.wkt else None
    new = made.CreateLayer(name, reference, ogr.GT_SetZ(kind) if mover.gains_z else kind, options)
    if new is None:
        raise RuntimeError(say("the table did not arrive"))
    widened = {
        field.name(): ogr.OFTReal if field.isNumeric() else ogr.OFTString
        for index, field in enumerate(fields.moved())
        if index in fields.changing
    }
    for column in old.schema:
        own = column.GetName()
        new.CreateField(ogr.FieldDefn(own, widened[own]) if own in widened else column)
    return new


def _rows(table: Any, fields: CoordinateFields, waiting: deque[Any]) -> Iterator[Row]:
    """Each feature joins the `waiting`. Only the cells that may change are read."""
    names = [name * (index in fields.changing) for index, name in enumerate(fields.fields.names())]
    for feature in table:
        waiting.append(feature)
        shape = feature.GetGeometryRef()
        blob = b"" if shape is None else bytes(shape.ExportToIsoWkb(ogr.wkbNDR))
        yield Row(feature.GetFID(), blob, [feature[name] if name else None for name in names])

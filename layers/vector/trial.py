"""Finding out whether a format can hold a layer, by writing a few made-up features into it.

What a driver says that it can do leaves out rounding and reprojection, and varies with its version.
"""

from __future__ import annotations

import tempfile
from contextlib import closing, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsDatumTransform,
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsPointXY,
    QgsWkbTypes,
)

from ...core.crs.system import CrsKind
from ...solver import DatumFitError
from ...solver.arrays import Floats
from ...solver.messages import Length, say
from ..crs.systems import Crs, same_crs, system_of
from ..fields import make_field
from ..gdal_calls import quiet
from .output import Layout, Output, vertices_of
from .stored import TOLERANCE, filled_table, metres_in, stored_geometries
from .writer import Format, create_writer, restore_name

# Roots have digits in every place, so that no rounding spares them all.
_STEPS = np.sqrt([[2, 3, 5], [6, 7, 10], [11, 13, 14], [15, 17, 19], [21, 22, 23]])
_CORNERS = np.array([[0, 0, 0], [0, 2, 1], [2, 2, 1], [2, 0, 1]])
_RING = "({0}, {1}, {2}, {0})"
_SHAPES = {
    "LineString": "({0}, {1}, {2})",
    "CircularString": "({0}, {1}, {2})",
    "CompoundCurve": "(CircularString ZM ({0}, {1}, {2}))",
    "Polygon": f"({_RING})",
    "Triangle": f"({_RING})",
    "CurvePolygon": "(CircularString ZM ({0}, {1}, {2}, {3}, {0}))",
    "PolyhedralSurface": f"(({_RING}))",
    "TIN": f"(({_RING}))",
    "GeometryCollection": "(Point ZM ({0}), LineString ZM ({1}, {2}))",
}


class _Unfit(Exception):
    """Why a format cannot hold a layer, as a sentence without its full stop."""


def try_format(
    path: Path, format_: Format, layout: Layout, context: QgsCoordinateTransformContext
) -> QgsCoordinateTransform | None:
    """Raise unless the format holds such features to a millimetre.

    Returns the way to WGS 84 for a format that holds nothing else.
    """
    fields, kind, crs = layout
    suffix, conversion = path.suffix, None
    try:
        if kind != QgsWkbTypes.Type.NoGeometry and _reprojects(suffix, format_.driver):
            conversion = _to_wgs84(crs, QgsWkbTypes.hasZ(kind), context)
            crs = _wgs84()
        features = _samples((fields, kind, crs))
        stored = _round_trip(suffix, format_, (fields, kind, crs), features)
        _compare(features, stored, crs)
    except _Unfit as cause:
        raise DatumFitError(say("Cannot write {0}. {1}. Use GeoPackage.", path, cause)) from None
    return conversion


def _wgs84() -> Crs:
    return Crs("EPSG:4326")


@lru_cache(maxsize=64)
def _reprojects(suffix: str, driver: str) -> bool:
    """Whether the format turns the middle of a UTM zone into its longitude and latitude."""
    layout = (QgsFields(), QgsWkbTypes.Type.Point, Crs("EPSG:32632"))
    try:
        stored = _round_trip(suffix, Format(driver), layout, _samples(layout))
    except _Unfit:
        return False  # the trial of the layer itself gives the cause
    points = vertices_of(stored)
    return bool(len(points) and np.abs(points[:, :2] - (9, 42)).max() < 1)


def _to_wgs84(
    crs: Crs, has_z: bool, context: QgsCoordinateTransformContext
) -> QgsCoordinateTransform | None:
    if same_crs(crs, _wgs84()):
        return None
    system, only = system_of(crs), say("This format holds only WGS 84 longitude and latitude")
    if not system.kind.on_earth:
        raise _Unfit(say("{0}. The data is in a local grid, or has no CRS", only))
    is_down = any(axis["direction"] == "down" for axis in system.axes)
    if system.kind is CrsKind.GEOCENTRIC or (has_z and (is_down or system.z_unit != 1)):
        raise _Unfit(
            say("{0}, with heights in metres. Z is something else in {1}", only, system.name)
        )
    ways = QgsDatumTransform.operations(crs, _wgs84())
    is_known = any(way.isAvailable and "ballpark" not in way.name.lower() for way in ways)
    if not is_known and not context.hasTransform(crs, _wgs84()):
        raise _Unfit(say("{0}. QGIS knows no datum shift to it from {1}", only, system.name))
    return QgsCoordinateTransform(crs, _wgs84(), context)


def _samples(layout: Layout) -> list[QgsFeature]:
    """Features of the layout, with coordinates of the size that its CRS has."""
    fields, kind, crs = layout
    middle, metres, text = _middle(crs), metres_in(crs), make_field("", str).type()
    features = []
    for number, step in enumerate(_STEPS, 1):
        feature = QgsFeature(fields)
        for index, field in enumerate(fields):
            if field.isNumeric() or field.type() == text:
                feature.setAttribute(index, number if field.isNumeric() else str(number))
        if kind != QgsWkbTypes.Type.NoGeometry:
            feature.setGeometry(_shape(kind, middle + (step + _CORNERS) / metres))
        features.append(feature)
    return features


def _shape(kind: Any, corners: Floats) -> QgsGeometry:
    """A geometry of this type, or a point where the type is not known."""
    flat = QgsWkbTypes.flatType(kind)
    names = map(QgsWkbTypes.displayString, (flat, QgsWkbTypes.singleType(flat)))
    text = next((f"{n} ZM {_SHAPES[n]}" for n in names if n in _SHAPES), "Point ZM ({0})")
    geometry = QgsGeometry.fromWkt(text.format(*(f"{x} {y} {z} 1" for x, y, z in corners.tolist())))
    if not QgsWkbTypes.hasZ(kind):
        geometry.get().dropZValue()
    if not QgsWkbTypes.hasM(kind):
        geometry.get().dropMValue()
    if QgsWkbTypes.isMultiType(kind):
        geometry.convertToMultiType()
    return geometry


def _middle(crs: Crs) -> Floats:
    """The middle of the CRS's area of use, or else some place."""
    system = system_of(crs)
    area = system.area_of_use
    if system.kind is CrsKind.PROJECTED:
        longitude = ((area.west + area.east) / 2 + 180) % 360 - 180
        degrees = QgsPointXY(longitude, (area.south + area.north) / 2)
        with suppress(QgsCsException):
            way = QgsCoordinateTransform(_wgs84(), crs, QgsCoordinateTransformContext())
            point = way.transform(degrees)
            return np.array([point.x(), point.y(), 100.0])
    return np.array([9.0, 48.0, 100.0] if crs.isGeographic() else [900.0, 800.0, 100.0])


def _round_trip(
    suffix: str, format_: Format, layout: Layout, features: list[QgsFeature]
) -> list[QgsGeometry]:
    """The geometries that come back from a file with these features."""
    with tempfile.TemporaryDirectory() as folder, quiet():
        file = Path(folder, f"trial{suffix}")
        try:
            writer = create_writer(file, "", format_, layout, QgsCoordinateTransformContext())
        except OSError as error:
            said = str(error).replace(str(file), file.suffix)
            raise _Unfit(
                say("This format does not take such a layer. QGIS says: {0}", said)
            ) from None
        with closing(Output(writer, "")):
            gdal.ErrorReset()  # QGIS quotes the last message, however old
            if not writer.addFeatures(features):
                said = " ".join(writer.lastError().split())
                raise _Unfit(say("This format does not take such features. QGIS says: {0}", said))
        restore_name(file)
        if not file.exists():
            raise _Unfit(say("QGIS does not write this format with the extension {0}", suffix))
        stored = list(stored_geometries(file, filled_table(file)))
    if not stored:
        raise _Unfit(
            say("This format cannot be read back with such features, so it cannot be checked")
        )
    return stored


def _compare(features: list[QgsFeature], stored: list[QgsGeometry], crs: Crs) -> None:
    """A format may sort features, turn rings and straighten arcs, but keeps each first vertex."""
    given = np.vstack([vertices_of([feature.geometry()])[:1] for feature in features])
    found = vertices_of(stored)
    if len(given) and not len(found):
        raise _Unfit(say("This format does not hold the layer's geometry"))
    kinds = {stored[0].type(), features[0].geometry().type()}
    if len(kinds - {QgsWkbTypes.GeometryType.UnknownGeometry}) > 1:
        raise _Unfit(say("This format turns the layer's geometry into another kind"))
    if len(stored) != len(features):
        raise _Unfit(say("This format does not keep the features as they are"))
    if not len(given):
        return
    axes = 2 if np.isnan(given[:, 2]).all() else 3
    if np.isnan(found[:, :axes]).any():
        raise _Unfit(say("This format does not hold Z"))
    gaps = np.abs((given[:, None] - found) * metres_in(crs))[..., :axes]
    error = gaps.max(axis=2).min(axis=1).max()
    if error > TOLERANCE:
        raise _Unfit(
            say("This format rounds or changes coordinates, by {0} in a trial", Length(error))
        )

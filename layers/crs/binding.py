"""PROJ through GDAL and QGIS, so that the plugin uses the PROJ that QGIS uses.

GDAL hands a dropped transformation to the next thread that asks for the same one, and PROJ then
moves all of it to that thread but the part behind `+axis`. That part writes into the first thread's
memory, which is freed when the thread ends. So a pipeline is run without `+axis`, and where PROJ
finds its own way, it does so on one thread that lasts.
"""

from __future__ import annotations

import json
import os
import re
import struct
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import lru_cache, partial

import numpy as np
from osgeo import gdal, ogr, osr
from qgis.core import QgsCoordinateReferenceSystem, QgsDatumTransform, QgsProjUtils

from ...core.proj import WKT_FORMATS, Definition, Dialect, Operation, Registered, cannot_run
from ...solver.arrays import Floats
from ..gdal_calls import quiet
from .operations import known_operations

_LINE_HEADER = struct.Struct("<BII")
_LINE_STRING_Z = 1002
_WORTH_A_THREAD = 4000  # points
_CORES = min(os.cpu_count() or 1, 8)
_AXIS_ORDER = {"e": "1", "w": "-1", "n": "2", "s": "-2", "u": "3", "d": "-3"}
_lasting_thread = ThreadPoolExecutor(1)
_helpers = ThreadPoolExecutor(max(_CORES - 1, 1))  # which last, and so keep their transformations


class Osr:
    """Implements `Proj`."""

    def run(self, operation: str, points: Floats) -> Floats:
        count = min(len(points) // _WORTH_A_THREAD, _CORES)
        if count < 2:
            return _run(operation, points)
        first, *rest = np.array_split(points, count)
        others = _helpers.map(partial(_run, operation), rest)
        return np.vstack([_run(operation, first), *others])

    def reproject(self, source: str, target: str, points: Floats) -> Floats:
        return _lasting_thread.submit(_reproject, source, target, points).result()

    def conversion(self, source: str, target: str) -> str:
        systems = map(QgsCoordinateReferenceSystem.fromWkt, (source, target))
        return next((operation.proj for operation in QgsDatumTransform.operations(*systems)), "")

    def operations(self, source: str, target: str) -> list[Operation]:
        return known_operations(source, target, tuple(self.folders()))

    def definition(self, crs: str) -> Definition | None:
        with quiet(), suppress(RuntimeError):
            return json.loads(_parse(crs).ExportToPROJJSON() or "null")
        return None

    def spell(self, crs: str, dialect: Dialect) -> str:
        with quiet(), suppress(RuntimeError):
            if dialect == "proj":
                return _parse(crs).ExportToProj4().strip()
            return _parse(crs).ExportToWkt([f"FORMAT={WKT_FORMATS[dialect]}"])
        return ""

    def folders(self) -> list[str]:
        # GDAL knows PROJ's own, and QGIS adds the profile's.
        return [*(osr.GetPROJSearchPaths() or ()), *QgsProjUtils.searchPaths()]

    def identify(self, crs: str) -> list[tuple[str, int]]:
        with quiet(), suppress(RuntimeError):
            return [
                (f"{match.GetAuthorityName(None)}:{match.GetAuthorityCode(None)}", confidence)
                for match, confidence in _parse(crs).FindMatches()
            ]
        return []

    def registered(self, authority: str) -> list[Registered]:
        kinds = osr.OSR_CRS_TYPE_PROJECTED, osr.OSR_CRS_TYPE_GEOGRAPHIC_2D
        return [
            Registered(
                f"{authority}:{c.code}",
                c.name,
                c.type == osr.OSR_CRS_TYPE_PROJECTED,
                bool(c.deprecated),
                (c.west_lon_degree, c.south_lat_degree, c.east_lon_degree, c.north_lat_degree),
            )
            for c in osr.GetCRSInfoListFromDatabase(authority) or ()
            if c.type in kinds and c.bbox_valid
        ]


def _parse(crs: str) -> osr.SpatialReference:
    reference = osr.SpatialReference()
    reference.SetAxisMappingStrategy(osr.OAMS_AUTHORITY_COMPLIANT)
    # The general reader would also open what looks like a file or an address.
    is_wkt = "[" in crs and not crs.startswith("{")
    read = reference.ImportFromWkt if is_wkt else reference.SetFromUserInput
    if (reference.ImportFromProj4 if crs.startswith("+") else read)(crs) != 0:
        raise RuntimeError(crs)
    return reference


def _reproject(source: str, target: str, points: Floats) -> Floats:
    with quiet(), suppress(RuntimeError):
        transformation = osr.CreateCoordinateTransformation(_parse(source), _parse(target))
        if transformation is not None:
            return _move(transformation, points)
    return np.full(points.shape, np.inf)


def _run(pipeline: str, points: Floats) -> Floats:
    with quiet():
        return _move(_transformation(pipeline, threading.get_ident()), points)


def _move(transformation: osr.CoordinateTransformation, points: Floats) -> Floats:
    moved = _as_line(transformation, points)
    if moved is None:
        moved = np.array([_as_point(transformation, point) for point in points.tolist()])
    if not np.isfinite(moved).all():
        moved[~np.isfinite(moved).all(axis=1)] = np.inf
    return moved


@lru_cache(maxsize=32)
def _transformation(pipeline: str, thread: int) -> osr.CoordinateTransformation:
    """`thread` is part of the cache key alone: GDAL's transformations cannot be shared."""
    options = osr.CoordinateTransformationOptions()
    head, *steps = pipeline.split(" +step ")
    options.SetOperation(" +step ".join([head, *map(_without_axis, steps)]))
    try:
        transformation = osr.CreateCoordinateTransformation(None, None, options)
    except RuntimeError:
        transformation = None
    if transformation is None:
        raise cannot_run(pipeline, gdal.GetLastErrorMsg())
    return transformation


def _without_axis(step: str) -> str:
    """A projection's step, with its `+axis` as a step of its own."""
    found = re.search(r" \+axis=([ewnsud]{3})(?= |$)", step)
    if not found or "+proj=axisswap" in step:
        return step
    rest = step.replace(found[0], "", 1)
    swap = f"+proj=axisswap +order={','.join(_AXIS_ORDER[letter] for letter in found[1])}"
    return f"+inv {swap} +step {rest}" if "+inv" in step.split() else f"{rest} +step {swap}"


def _as_line(transformation: osr.CoordinateTransformation, points: Floats) -> Floats | None:
    """Move all the points in one call, with no Python object for each; None if any fails."""
    if not len(points):
        return np.empty((0, 3))
    header = _LINE_HEADER.pack(1, _LINE_STRING_Z, len(points))
    line = ogr.CreateGeometryFromWkb(header + np.ascontiguousarray(points, "<f8").tobytes())
    try:
        if line.Transform(transformation) != 0:
            return None
    except RuntimeError:
        return None
    moved = np.frombuffer(line.ExportToIsoWkb(ogr.wkbNDR), "<f8", offset=_LINE_HEADER.size)
    return moved.reshape(-1, 3).copy() if moved.size == points.size else None


def _as_point(transformation: osr.CoordinateTransformation, point: list[float]) -> list[float]:
    try:
        return list(transformation.TransformPoint(*point)[:3])
    except RuntimeError:
        return [np.inf] * 3

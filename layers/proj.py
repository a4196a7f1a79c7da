"""Running PROJ pipelines on arrays, through GDAL."""

from __future__ import annotations

import os
import struct
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import lru_cache, partial

import numpy as np
from osgeo import gdal, ogr, osr

from ..formats.trial import Proj
from ..solver import DatumFitError
from ..solver.arrays import Floats

_LINE_HEADER = struct.Struct("<BII")
_LINE_STRING_Z = 1002
_WORTH_A_THREAD = 20_000  # points


@contextmanager
def quiet() -> Iterator[None]:
    """Keep GDAL's messages out of the log, for calls whose failure is reported in other words."""
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        yield
    finally:
        gdal.PopErrorHandler()


@contextmanager
def failures(problem: str, remedy: str) -> Iterator[None]:
    """Raise for any failure in GDAL within the block. Some show in no return value."""
    found: list[str] = []

    def note(level: int, _: int, text: str) -> None:
        if level >= gdal.CE_Failure:
            found.append(text)

    gdal.PushErrorHandler(note)
    try:
        yield
    except RuntimeError as error:
        found.append(str(error))
    finally:
        gdal.PopErrorHandler()
    if found:
        raise DatumFitError(f"{problem}: {found[0].rstrip('. ')}. {remedy}")


@contextmanager
def gdal_options(**settings: str) -> Iterator[None]:
    """Set GDAL's options for this thread alone, within the block."""
    earlier = {key: gdal.GetThreadLocalConfigOption(key) for key in settings}
    try:
        for key, value in settings.items():
            gdal.SetThreadLocalConfigOption(key, value)
        yield
    finally:
        for key, value in earlier.items():
            gdal.SetThreadLocalConfigOption(key, value)


def run_pipeline(pipeline: str, points: Floats) -> Floats:
    """Run a pipeline or WKT operation on (n, 3). Points that PROJ rejects come back infinite."""
    with quiet():
        own = _cached_transformation(pipeline, threading.get_ident())
        count = min(len(points) // _WORTH_A_THREAD, os.cpu_count() or 1, 8)
        if count < 2:
            return _move(own, points)
        first, *rest = np.array_split(points, count)
        with ThreadPoolExecutor(count - 1) as pool:
            others = pool.map(partial(_move_apart, pipeline), rest)
            return np.vstack([_move(own, first), *others])


def _move_apart(pipeline: str, points: Floats) -> Floats:
    with quiet():
        return _move(_transformation(pipeline), points)


def reproject(source: str, target: str, points: Floats) -> Floats:
    """Let PROJ find its own way between two CRSs, in their own axis order."""
    references = osr.SpatialReference(), osr.SpatialReference()
    with quiet(), suppress(RuntimeError):
        for reference, text in zip(references, (source, target)):
            reference.SetAxisMappingStrategy(osr.OAMS_AUTHORITY_COMPLIANT)
            (reference.ImportFromProj4 if text.startswith("+") else reference.ImportFromWkt)(text)
        transformation = osr.CreateCoordinateTransformation(*references)
        if transformation is not None:
            return _move(transformation, points)
    return np.full(points.shape, np.inf)


PROJ = Proj(run_pipeline, reproject)


def _move(transformation: osr.CoordinateTransformation, points: Floats) -> Floats:
    moved = _as_line(transformation, points)
    if moved is None:
        moved = np.array([_as_point(transformation, point) for point in points.tolist()])
    if not np.isfinite(moved).all():
        moved[~np.isfinite(moved).all(axis=1)] = np.inf
    return moved


@lru_cache(maxsize=32)
def _cached_transformation(pipeline: str, thread: int) -> osr.CoordinateTransformation:
    """`thread` is part of the cache key alone: GDAL's transformations cannot be shared."""
    return _transformation(pipeline)


def _transformation(pipeline: str) -> osr.CoordinateTransformation:
    options = osr.CoordinateTransformationOptions()
    options.SetOperation(pipeline)
    try:
        transformation = osr.CreateCoordinateTransformation(None, None, options)
    except RuntimeError:
        transformation = None
    if transformation is None:
        raise DatumFitError(
            f"PROJ cannot run '{pipeline}': {gdal.GetLastErrorMsg()}. "
            "Estimate the parameters again in this QGIS."
        )
    return transformation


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

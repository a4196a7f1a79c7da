"""PROJ through pyproj, for the command and for Python outside QGIS."""

from __future__ import annotations

import inspect
import os
import warnings
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
from pyproj import CRS, Transformer, datadir, network
from pyproj.crs import CoordinateOperation
from pyproj.database import query_crs_info
from pyproj.enums import PJType
from pyproj.exceptions import ProjError
from pyproj.transformer import TransformerGroup

from ...solver.arrays import Floats
from . import WKT_FORMATS, Definition, Dialect, Operation, Registered, cannot_run


class Pyproj:
    """Implements `Proj`."""

    def run(self, operation: str, points: Floats) -> Floats:
        try:
            return _move(_transformer(operation), points)
        except ProjError as error:
            raise cannot_run(operation, error) from None

    def reproject(self, source: str, target: str, points: Floats) -> Floats:
        try:
            return _move(Transformer.from_crs(source, target), points)
        except ProjError:
            return np.full(points.shape, np.inf)

    def conversion(self, source: str, target: str) -> str:
        try:
            return Transformer.from_crs(source, target, always_xy=True).to_proj4() or ""
        except ProjError:
            return ""

    def operations(self, source: str, target: str) -> list[Operation]:
        older = "allow_superseded" not in inspect.signature(TransformerGroup).parameters
        more = {} if older else {"allow_superseded": True}
        was_on = network.is_network_enabled()
        network.set_network_enabled(False)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # that the best one's grid is missing
                group = TransformerGroup(source, target, always_xy=True, **more)
            found = [_operation(o, o.name, "", [o]) for o in group.unavailable_operations]
            for made in group.transformers:
                steps = made.operations or [CoordinateOperation.from_json(made.to_json())]
                found.append(_operation(made, made.description, made.to_proj4() or "", steps))
            return found
        except ProjError:
            return []
        finally:
            network.set_network_enabled(was_on)

    def definition(self, crs: str) -> Definition | None:
        try:
            return CRS(crs).to_json_dict()
        except ProjError:
            return None

    def spell(self, crs: str, dialect: Dialect) -> str:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # that a PROJ string says less than WKT
                if dialect == "proj":
                    return CRS(crs).to_proj4() or ""
                return CRS(crs).to_wkt(WKT_FORMATS[dialect]) or ""
        except ProjError:
            return ""

    def folders(self) -> list[str]:
        return [datadir.get_user_data_dir(), *datadir.get_data_dir().split(os.pathsep)]

    def identify(self, crs: str) -> list[tuple[str, int]]:
        try:
            found = CRS(crs).list_authority(min_confidence=0)
        except ProjError:
            return []
        return [(f"{match.auth_name}:{match.code}", match.confidence) for match in found]

    def registered(self, authority: str) -> list[Registered]:
        kinds = [PJType.PROJECTED_CRS, PJType.GEOGRAPHIC_2D_CRS]
        return [
            Registered(
                f"{authority}:{crs.code}",
                crs.name,
                crs.type == PJType.PROJECTED_CRS,
                crs.deprecated,
                crs.area_of_use.bounds,
            )
            for crs in query_crs_info(authority, kinds, allow_deprecated=True)
            if crs.area_of_use
        ]


def _operation(way: Any, name: str, pipeline: str, steps: Iterable[Any]) -> Operation:
    bounds = way.area_of_use.bounds if way.area_of_use else (-180, -90, 180, 90)
    grids = {grid.short_name: grid.full_name for step in steps for grid in step.grids}
    return Operation(name, way.accuracy, bounds, pipeline, grids)


@lru_cache(maxsize=32)
def _transformer(operation: str) -> Transformer:
    return Transformer.from_pipeline(operation)


def _move(transformer: Transformer, points: Floats) -> Floats:
    moved = np.column_stack(transformer.transform(*np.array(points.T, float, order="C")))
    if not np.isfinite(moved).all():
        moved[~np.isfinite(moved).all(axis=1)] = np.inf
    return moved

"""The geoid grids that PROJ has installed."""

from __future__ import annotations

import os
import sqlite3
from contextlib import closing, suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from osgeo import gdal

from ...core.fitting.solution import Solution
from ...core.grid_file import open_grid
from ...core.grid_tags import GEOID
from ...core.proj import proj
from ...solver import DatumFitError
from ...solver.arrays import Floats
from ..gdal_calls import quiet
from ..vector.sqlite import read_only

GEOID_FILES = "*.tif *.tiff *.gtx *.TIF *.GTX"
_NO_GEOIDS = "SELECT old_proj_grid_name FROM grid_alternatives WHERE proj_method != 'geoid_like'"
_MOST_TRIED = 500  # points


class _Extent(NamedTuple):
    """In degrees. A world grid may start at any longitude."""

    west: float
    south: float
    width: float
    height: float

    def holds(self, radians: Floats) -> bool:
        east, north = (np.degrees(radians[:, :2]) - (self.west, self.south)).T
        return bool(((east % 360 <= self.width) & (north >= 0) & (north <= self.height)).all())


def covering_geoids(solution: Solution) -> list[str]:
    """The bare names of those that cover the control, the most local first."""
    recipe, control = solution.recipe, solution.control
    for side, points in ((recipe.source, control.source), (recipe.target, control.target)):
        if side.kind.on_earth:
            with suppress(DatumFitError):
                some = np.nan_to_num(points[:: len(points) // _MOST_TRIED + 1])
                return _covering(side.geodetic(some))
    return []


def _covering(radians: Floats) -> list[str]:
    folders = tuple(proj().folders())
    # Of two files with one name, PROJ takes that of the earlier folder.
    paths = {path.name: path for folder in folders[::-1] for path in Path(folder).glob("*.*")}
    areas = {}
    for name, path in paths.items():
        if path.suffix.lower() in (".tif", ".tiff", ".gtx") and name not in _others(folders):
            with suppress(DatumFitError, OSError):
                extent = _extent(path, path.stat().st_mtime_ns)
                may_cover = extent is not None and extent.holds(radians)
                if extent and may_cover and np.isfinite(open_grid(name).heights(radians)).all():
                    areas[name] = extent.width * extent.height
    return sorted(areas, key=lambda name: (areas[name], name))


@lru_cache(maxsize=4)
def _others(folders: tuple[str, ...]) -> frozenset[str]:
    """A GTX file does not say what it holds. PROJ's database knows those between two heights."""
    for path in filter(os.path.isfile, (os.path.join(folder, "proj.db") for folder in folders)):
        with suppress(sqlite3.Error), closing(sqlite3.connect(read_only(path), uri=True)) as known:
            return frozenset(name for (name,) in known.execute(_NO_GEOIDS))
    return frozenset()


@lru_cache(maxsize=2048)
def _extent(path: Path, changed: int) -> _Extent | None:
    """None for a file that is no geoid. `changed` is part of the cache key alone."""
    with quiet(), suppress(RuntimeError):
        grid = gdal.OpenEx(str(path), gdal.OF_RASTER, allowed_drivers=["GTiff", "GTX"])
        if grid and (grid.GetDriver().ShortName == "GTX" or grid.GetMetadataItem("TYPE") == GEOID):
            west, across, _, north, _, down = grid.GetGeoTransform()
            height = abs(down) * grid.RasterYSize
            return _Extent(west, north - height * (down < 0), across * grid.RasterXSize, height)
    return None

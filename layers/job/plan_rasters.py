"""What will happen to the rasters of a job, alone and as mosaics."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatch
from pathlib import Path, PurePosixPath

import numpy as np
from osgeo import gdal

from ...core.crs.system import read_system
from ...solver import DatumFitError
from ...solver.messages import say
from ..crs.systems import Crs, from_wkt
from ..raster.account import raster_account
from ..raster.files import open_raster
from ..raster.terrain_or_image import seems_terrain
from .choices import Choices
from .files import Kind, is_named_raster
from .items import Status
from .left_behind import why_left_out
from .plan_lists import plan_list
from .step import IN_PLACE, Step, ended, moved, unmoved

_GROWTH = 1.5  # of a raster that is warped, or that gets a lossless compression


def plan_raster(step: Step, choices: Choices) -> Step:
    """With a guess at whether it is terrain."""
    path, name = str(step.file.path), PurePosixPath(step.file.name)
    try:
        source, grid = open_raster(path)
    except DatumFitError:
        if why := why_left_out(step.file.path):
            return ended(step, Status.SKIPPED, why)
        if name.suffix.lower() in (".asc", ".dem", ".grd", ".rst"):  # also texts of other kinds
            return plan_list(replace(step, file=replace(step.file, kind=Kind.LIST)), choices)
        if not is_named_raster(step.file.path):  # such as an HDF5 file of tables
            return unmoved(step, choices, "", is_suspect=True)
        raise
    if source.GetGeoTransform(can_return_null=True) is None and not step.file.uses:
        return ended(step, Status.COPIED, say("It is a picture with no georeferencing."))
    crs = step.crs if step.crs.isValid() else own_crs(source)
    account = raster_account(path, crs, has_heights=False)
    route = choices.gate(account)
    if route is None:
        return ended(step, Status.COPIED, IN_PLACE)
    step = moved(replace(step, crs=crs), route, grid.on(route).sample(np.nan))
    is_terrain = seems_terrain(path, raster_account(path, crs, has_heights=True), route)
    output = name if name.suffix.lower() in (".tif", ".tiff") else name.with_suffix(".tif")
    size = step.size
    if route.matrix is None or is_terrain or output != name:
        pixels = source.RasterXSize * source.RasterYSize * source.RasterCount
        size = int(max(size * _GROWTH, pixels * (4 if is_terrain else 1) / 2))
    return replace(step, output=str(output), size=size, is_terrain=is_terrain)


def own_crs(raster: gdal.Dataset) -> Crs:
    """That which the file states."""
    system = read_system(raster.GetProjection())
    return from_wkt(system.wkt if system else "")


def with_whole_mosaics(steps: Sequence[Step]) -> Iterator[Step]:
    """The copy of a VRT holds only if all that it reads is copied too, and lies as it did."""
    copied = {step.file.path: step.output for step in steps if step.entry.status is Status.COPIED}
    for step in steps:
        path = step.file.path
        if path in copied and path.suffix.lower() == ".vrt":
            read = (Path(os.path.abspath(name)) for name in open_raster(str(path))[0].GetFileList())
            beside = (file for file in read if file not in step.file.parts)
            folder = Path(step.output).parent
            if not all(
                file in copied
                and os.path.relpath(copied[file], folder) == os.path.relpath(file, path.parent)
                for file in beside
            ):
                said = say("The files that it reads moved, or did not come along. Build it anew.")
                step = ended(step, Status.SKIPPED, said)
        yield step


def as_mosaics(steps: Sequence[Step], choices: Choices) -> Iterator[Step]:
    """Tiles of one make are all terrain if one is, since a tile of sea does not look it."""

    def make(step: Step) -> object:
        source, grid = open_raster(str(step.file.path))
        cell = grid.placing[:, :2].round(9).tobytes()
        letters = "".join(filter(str.isalpha, step.file.path.name))
        return (
            step.file.path.parent,
            letters,
            source.RasterCount,
            source.GetRasterBand(1).DataType,
            cell,
        )

    terrains = {make(step) for step in steps if step.is_terrain}
    for step in steps:
        if step.file.kind is Kind.RASTER and step.entry.status is Status.MOVED:
            name = step.file.name
            told = [
                any(
                    fnmatch(each, pattern) or each == pattern
                    for pattern in patterns
                    for each in (name, Path(name).name)
                )
                for patterns in (choices.terrain, choices.images)
            ]
            is_terrain = step.is_terrain or (bool(terrains) and make(step) in terrains)
            step = replace(step, is_terrain=told[0] or (is_terrain and not told[1]))
        yield step

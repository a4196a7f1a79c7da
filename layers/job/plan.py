"""What will happen to each file of a job, found out before anything is written."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fnmatch import fnmatch
from pathlib import Path, PurePosixPath

import numpy as np
from osgeo import gdal, ogr

from ...core.control.stated import list_account
from ...core.crs.account import Account
from ...core.crs.restated import same_plan
from ...core.crs.system import read_system
from ...core.door.data import route_for
from ...core.parameters import Parameters
from ...core.route import Route
from ...formats.drawing.dxf import check_drawing
from ...formats.drawing.placement import refuse_unsuited
from ...formats.kinds import Content, format_for
from ...formats.pointfile.read import ReadOptions
from ...formats.pointlist.source import PointList
from ...formats.unmovable import why_unmovable
from ...solver import DatumFitError
from ...solver.arrays import Floats
from ...solver.messages import say
from ..control.crs_names import with_codes
from ..crs.systems import Crs, from_wkt, system_of
from ..features import bare_layer, snapshot
from ..gdal_calls import quiet
from ..raster.account import raster_account
from ..raster.files import open_raster
from ..raster.terrain_or_image import seems_terrain
from ..vector.account import layer_account
from .files import File, Kind
from .geopackage import plan_geopackage
from .items import Entry, Status

_GROWTH = 1.5  # of a raster that is warped, or that gets a lossless compression
_IN_PLACE = say("It is in the target's CRS already.")


@dataclass(frozen=True)
class Choices:
    """`terrain` and `images` are patterns of names, such as dem/*.tif, that overrule the guess."""

    parameters: Parameters
    inverse: bool = False
    epoch: float | None = None
    terrain: Sequence[str] = ()
    images: Sequence[str] = ()

    def gate(self, account: Account) -> Route | None:
        """The data's route, or None where its CRS is the target's and not the source's."""
        sides = self.parameters.source.system, self.parameters.target.system
        start, end = sides[::-1] if self.inverse else sides
        system = account.system
        is_there = bool(system and system.wkt) and same_plan(system or start, end)
        is_there = is_there and not same_plan(start, end)
        try:
            return route_for(self.parameters, account.told(epoch=self.epoch), self.inverse)
        except DatumFitError:
            if is_there:
                return None
            raise


@dataclass(frozen=True)
class Step:
    """`output` is the file's name in the new folder, and `size` about its bytes there.

    `crs` is that which a project gives it, or a raster's own; else an invalid one.
    """

    file: File
    entry: Entry
    output: str
    size: int
    crs: Crs
    tables: tuple[Entry, ...] = ()
    is_terrain: bool = False


def plan_job(
    files: Sequence[File], choices: Choices, progress: Callable[[float], None]
) -> list[Step]:
    """A step for each file. One that cannot be moved is planned to fail, with the cause."""
    steps = []
    for index, file in enumerate(files):
        progress(index / len(files))
        size = sum(path.stat().st_size for path in (file.path, *file.parts) if path.is_file())
        crs = next((use.crs for use in file.uses if use.crs.isValid()), Crs())
        step = Step(file, Entry(file.name, Status.COPIED), file.name, size, crs)
        try:
            with quiet():
                steps.append(_planned(step, choices))
        except DatumFitError as error:
            steps.append(_as(step, Status.FAILED, str(error)))
    return list(_with_free_names(list(_as_mosaics(steps, choices))))


def _as(step: Step, status: Status, reason: str) -> Step:
    size = step.size * (status is Status.COPIED)
    return replace(step, entry=Entry(step.file.name, status, reason), size=size)


def _moved(step: Step, route: Route | None, points: Floats, count: int | None = None) -> Step:
    if route is None:
        return _as(step, Status.COPIED, _IN_PLACE)
    points = np.where(np.isnan(points), route.height, points)
    said = *route.warnings[len(route.fitted.warnings) :], *route.outlook(points)
    return replace(step, entry=Entry(step.file.name, Status.MOVED, "", count, said))


def _planned(step: Step, choices: Choices) -> Step:
    file, path = step.file, str(step.file.path)
    if file.kind is Kind.UNMOVABLE:
        return _as(step, Status.SKIPPED, why_unmovable(path))
    if not file.path.is_file():
        return _as(step, Status.SKIPPED, say("It is no ordinary file, but a link or a device."))
    if file.kind is Kind.GEOPACKAGE:
        tables = tuple(plan_geopackage(file.path, choices.gate, file.uses))
        return replace(step, entry=of_tables(file.name, tables), tables=tables)
    if file.kind is Kind.VECTOR:
        return _vector(step, choices)
    if file.kind is Kind.RASTER:
        return _raster(step, choices)
    if file.kind is Kind.LIST:
        return _list(step, choices)
    if file.kind in (Kind.CLOUD, Kind.MODEL):
        account = format_for(path, Content(file.kind.value)).account(path)
        if account.system is not None:  # QGIS may have kept only part of it
            step = replace(step, crs=Crs())
        account = account.told(system_of(step.crs))
        step = _moved(step, choices.gate(account), account.sample)
        is_moved = step.entry.status is Status.MOVED
        return replace(step, output=file.name.replace(".copc.", ".")) if is_moved else step
    if file.kind is Kind.DRAWING:
        check_drawing(path)
        route = choices.gate(Account(file.path.name, has_heights=False).told(system_of(step.crs)))
        if route is not None:
            refuse_unsuited(route)
        return _moved(step, route, np.empty((0, 3)))
    if file.kind is Kind.PROJECT:
        return replace(step, entry=Entry(file.name, Status.MOVED))
    return _as(step, Status.COPIED, say("It holds no coordinates that DatumFit knows."))


def of_tables(name: str, tables: Sequence[Entry]) -> Entry:
    """What becomes of a file, given what becomes of its tables."""
    failed = next((table for table in tables if table.status is Status.FAILED), None)
    if failed:
        return Entry(name, Status.FAILED, say("In the table {0}: {1}", failed.name, failed.reason))
    if any(table.status is Status.MOVED for table in tables):
        return Entry(name, Status.MOVED, count=sum(table.count or 0 for table in tables))
    return Entry(name, Status.COPIED, say("None of its tables needs moving."))


def _vector(step: Step, choices: Choices) -> Step:
    path, source = step.file.path, None
    with suppress(RuntimeError):
        source = ogr.Open(str(path))
    if source is None:
        raise DatumFitError(say("Cannot read {0}. Check that the file is whole.", path))
    filled = [layer for layer in source if layer.GetFeatureCount()]
    if all(layer.GetGeomType() == ogr.wkbNone for layer in source):
        return _as(step, Status.COPIED, say("It is a table with no geometry."))
    if len(filled) > 1:
        said = say("{0} holds several layers. Save them in a GeoPackage, and run again.", path.name)
        raise DatumFitError(said)
    with bare_layer(layer_uri(path, filled[0].GetName() if filled else "")) as layer:
        if step.crs.isValid():
            layer.setCrs(step.crs)
        box, account = layer.extent(), layer_account(snapshot(layer, layer))
        corners = [
            (x, y, np.nan)
            for x in (box.xMinimum(), box.xMaximum())
            for y in (box.yMinimum(), box.yMaximum())
        ]
        points = np.array(corners if filled else ()).reshape(-1, 3)
        table = Entry(filled[0].GetName() if filled else "", Status.MOVED)
        step = _moved(step, choices.gate(account), points, layer.featureCount())
        return replace(step, tables=(table,) * (source.GetLayerCount() > 1))


def layer_uri(path: Path, table: str) -> str:
    """What QGIS opens a file's table by."""
    return f"{path}|layername={table}" if table else str(path)


def _raster(step: Step, choices: Choices) -> Step:
    path, name = str(step.file.path), PurePosixPath(step.file.name)
    try:
        source, grid = open_raster(path)
    except DatumFitError:
        if name.suffix.lower() in (".asc", ".dem"):  # which may be a text of another kind
            return _list(replace(step, file=replace(step.file, kind=Kind.LIST)), choices)
        raise
    if source.GetGeoTransform(can_return_null=True) is None and not step.file.uses:
        return _as(step, Status.COPIED, say("It is a picture with no georeferencing."))
    crs = step.crs if step.crs.isValid() else own_crs(source)
    account = raster_account(path, crs, has_heights=False)
    route = choices.gate(account)
    if route is None:
        return _as(step, Status.COPIED, _IN_PLACE)
    step = _moved(replace(step, crs=crs), route, grid.on(route).sample(np.nan))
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


def _list(step: Step, choices: Choices) -> Step:
    """Any table of numbers reads as points, so only those that lie at the control are moved."""
    plain = _as(step, Status.COPIED, say("It is no list of points at this site."))
    try:
        points = PointList(str(step.file.path), ReadOptions(), choices.inverse, with_codes).first
    except DatumFitError:
        return plain
    account = list_account(points)[0].told(system_of(step.crs))
    is_named = not any(warning.code == "assumed-columns" for warning in points.warnings)
    try:
        route = choices.gate(account)
        if route is None:
            return _moved(step, None, account.sample)
        places = np.where(np.isnan(account.sample), route.height, account.sample)
        places = places[:, [1, 0, 2]] if route.swaps_columns else places
        route.apply(places)
    except DatumFitError:
        if account.system is not None:  # it says that it holds coordinates
            raise
        return plain
    is_here = route.site is not None and route.far_warning(places) is None
    says_so = account.system is not None or (is_named and route.site is None)
    # Small numbers of any kind lie at a site grid's control, so there the header must name them.
    is_telling = is_named or route.parameters.source.kind.on_earth
    return _moved(step, route, places) if says_so or (is_here and is_telling) else plain


def _as_mosaics(steps: Sequence[Step], choices: Choices) -> Iterator[Step]:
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


def _with_free_names(steps: Sequence[Step]) -> Iterator[Step]:
    """A file whose suffix changes keeps the old one in its name, where another has the new."""
    taken = {step.file.name.lower() for step in steps}
    for step in steps:
        if step.output != step.file.name:
            if step.output.lower() in taken:
                step = replace(step, output=step.file.name + PurePosixPath(step.output).suffix)
            taken.add(step.output.lower())
        yield step

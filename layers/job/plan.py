"""What will happen to each file of a job, found out before anything is written."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fnmatch import fnmatch
from functools import cached_property, partial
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
from ...formats.pointfile.columns import IGNORED
from ...formats.pointfile.read import ReadOptions
from ...formats.pointlist.source import PointList
from ...formats.unmovable import first_bytes, why_unmovable
from ...solver import DatumFitError, FitWarning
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
from .left_behind import mentions, why_left_out

_GROWTH = 1.5  # of a raster that is warped, or that gets a lossless compression
_APART = 100  # times the control's size, beyond which no data of its site lies
_PRJ = 1 << 16  # bytes
_IN_PLACE = say("It is in the target's CRS already.")
_OLD = say(
    "It seems to hold coordinates, and they were not moved. If so, move them with Transform point "
    "list, or by hand."
)


@dataclass(frozen=True)
class Choices:
    """`terrain` and `images` are patterns of names, such as dem/*.tif, that overrule the guess."""

    parameters: Parameters
    inverse: bool = False
    epoch: float | None = None
    terrain: Sequence[str] = ()
    images: Sequence[str] = ()

    def gate(self, account: Account) -> Route | None:
        """The data's route, or None where its CRS is the target's and not the source's.

        Data with no CRS is in the target's if it lies at the control there, and far from it here.
        """
        sides = self.parameters.source.system, self.parameters.target.system
        start, end = sides[::-1] if self.inverse else sides
        system = account.system
        is_there = bool(system and system.wkt) and same_plan(system or start, end)
        is_there = is_there and not same_plan(start, end)
        is_bare = not (system and system.wkt) and account.pixels is None
        if is_bare and self._has_arrived(account):
            return None
        try:
            return route_for(self.parameters, account.told(epoch=self.epoch), self.inverse)
        except DatumFitError:
            if is_there:
                return None
            raise

    @cached_property
    def sites(self) -> tuple[Floats, ...]:
        """The control where the data starts and where it ends; none if it is not known."""
        with suppress(DatumFitError):
            route = route_for(self.parameters, Account(epoch=self.epoch), self.inverse)
            if route.site is not None:
                return route.site, route.apply(route.site)
        return ()

    def _has_arrived(self, account: Account) -> bool:
        middle = account.middle
        if middle is None or not self.sites:
            return False
        orders = np.array([middle[:2], middle[1::-1]])[: 1 + account.order_is_assumed, None]
        start, end = (np.linalg.norm(orders - site[:, :2], axis=2).min() for site in self.sites)
        sizes = [np.ptp(site[:, :2], axis=0).max() for site in self.sites]
        return bool(end < sizes[1] and start > _APART * sizes[0])


@dataclass(frozen=True)
class Step:
    """`output` is the file's name in the new folder, and `size` about its bytes there.

    `crs` is that which a project gives it, or a .prj's or a raster's own; else an invalid one.
    `columns` are a point list's, where a project names them.
    """

    file: File
    entry: Entry
    output: str
    size: int
    crs: Crs
    tables: tuple[Entry, ...] = ()
    is_terrain: bool = False
    columns: tuple[str, ...] = ()


def plan_job(
    files: Sequence[File], choices: Choices, progress: Callable[[float], None]
) -> list[Step]:
    """A step for each file. One that cannot be moved is planned to fail, with the cause."""
    steps = []
    for index, file in enumerate(files):
        progress(index / len(files))
        size = sum(path.stat().st_size for path in (file.path, *file.parts) if path.is_file())
        crs = next((use.crs for use in file.uses if use.crs.isValid()), None) or _prj(file)
        step = Step(file, Entry(file.name, Status.COPIED), file.name, size, crs)
        try:
            with quiet():
                steps.append(_planned(step, choices))
        except DatumFitError as error:
            steps.append(_as(step, Status.FAILED, str(error)))
    steps = list(_as_mosaics(list(_with_whole_mosaics(steps)), choices))
    return list(_with_free_names(steps))


def _prj(file: File) -> Crs:
    """GDAL reads that of a layer or a raster."""
    found = [] if file.kind in (Kind.VECTOR, Kind.RASTER) else file.parts_ending(".prj")
    system = read_system(first_bytes(found[0], _PRJ).decode("utf-8", "replace")) if found else None
    return from_wkt(system.wkt if system else "")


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
        return (
            replace(step, output=re.sub(r"(?i)\.copc(?=\.laz$)", "", file.name))
            if is_moved
            else step
        )
    if file.kind is Kind.DRAWING:
        check_drawing(path)
        route = choices.gate(Account(file.path.name, has_heights=False).told(system_of(step.crs)))
        if route is not None:
            refuse_unsuited(route)
        return _moved(step, route, np.empty((0, 3)))
    if file.kind is Kind.PROJECT:
        return replace(step, entry=Entry(file.name, Status.MOVED))
    return _unmoved(step, choices, say("It holds no coordinates that DatumFit knows."))


def _unmoved(step: Step, choices: Choices, reason: str, is_suspect: bool = False) -> Step:
    """Old coordinates must not pass for new: they stay out, or in doubt come with a warning."""
    if why := why_left_out(step.file.path):
        return _as(step, Status.SKIPPED, why)
    if is_suspect or (choices.sites and mentions(step.file.path, choices.sites[0])):
        doubt = FitWarning("not-moved", _OLD)
        return replace(step, entry=Entry(step.file.name, Status.COPIED, warnings=(doubt,)))
    return _as(step, Status.COPIED, reason)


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
        source = gdal.OpenEx(str(path), gdal.OF_VECTOR, open_options=_open_options(path))
    if source is None:
        raise DatumFitError(say("Cannot read {0}. Check that the file is whole.", path))
    layers = [source.GetLayer(index) for index in range(source.GetLayerCount())]
    filled = [layer for layer in layers if layer.GetFeatureCount()]
    if all(layer.GetGeomType() == ogr.wkbNone for layer in layers):
        return _as(step, Status.COPIED, say("It is a table with no geometry."))
    if len(filled) > 1:
        said = say("{0} holds several layers. Save them in a GeoPackage, and run again.", path.name)
        raise DatumFitError(said)
    with bare_layer(layer_uri(path, filled[0].GetName() if filled else "")) as layer:
        layer.setName(path.name)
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
        if step.entry.status is Status.MOVED:  # GDAL writes no suffix in capitals
            step = replace(step, output=step.output[: -len(path.suffix)] + path.suffix.lower())
        return replace(step, tables=(table,) * (len(layers) > 1))


def layer_uri(path: Path, table: str) -> str:
    """What QGIS opens a file's table by."""
    options = "".join(f"|option:{option}" for option in _open_options(path))
    return f"{path}|layername={table}{options}" if table else f"{path}{options}"


def _open_options(path: Path) -> list[str]:
    """GDAL would write what it finds out about a GML file beside it."""
    return ["WRITE_GFS=NO"] * (path.suffix.lower() == ".gml")


def _raster(step: Step, choices: Choices) -> Step:
    path, name = str(step.file.path), PurePosixPath(step.file.name)
    try:
        source, grid = open_raster(path)
    except DatumFitError:
        if why := why_left_out(step.file.path):
            return _as(step, Status.SKIPPED, why)
        if name.suffix.lower() in (
            ".asc",
            ".dem",
            ".grd",
            ".rst",
        ):  # which may be a text of another kind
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
    plain = partial(_unmoved, step, choices, say("It is no list of points at this site."))
    path, told = str(step.file.path), {use.fields for use in step.file.uses if use.fields}
    try:
        source = PointList(path, ReadOptions(), choices.inverse, with_codes)
    except DatumFitError:
        return plain(bool(told))
    if told:
        step = replace(step, columns=_columns(source, told))
        if not step.columns:
            return plain(True)
        source = PointList(path, ReadOptions(step.columns), choices.inverse, with_codes)
    points = source.first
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
        if told or account.system is not None:  # it says that it holds coordinates
            raise
        return plain(is_named)
    is_here = route.site is not None and route.far_warning(places) is None
    says_so = bool(told) or account.system is not None or (is_named and route.site is None)
    # Small numbers of any kind lie at a site grid's control, so there the header must name them.
    is_telling = is_named or route.parameters.source.kind.on_earth
    if says_so or (is_here and is_telling):
        return _moved(step, route, places)
    return plain(is_named or (is_here and not source.layout.header))


def _columns(source: PointList, told: set[tuple[str, ...]]) -> tuple[str, ...]:
    """The roles that a project's layers give; none where they differ, or are not X and Y."""
    layout, fields = source.layout, max(told, key=len)
    if len(fields) < 2 or any(other != fields[: len(other)] for other in told):
        return ()
    names = [name.strip() for name in layout.header]
    if not names and layout.start:  # a header whose words tell nothing
        names = [name.strip(' "') for name in source.head[layout.start - 1].split(layout.delimiter)]
    names = names or [f"field_{at + 1}" for at in range(layout.width)]  # as QGIS numbers them
    if any(names.count(field) != 1 for field in fields):
        return ()
    roles = dict(zip(map(names.index, fields), "xyz"))
    if len(fields) == 2 and "z" in layout.columns and layout.header and not layout.guess:
        roles.setdefault(layout.columns.index("z"), "z")
    return tuple(roles.get(at, IGNORED) for at in range(layout.width))


def _with_whole_mosaics(steps: Sequence[Step]) -> Iterator[Step]:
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
                step = _as(step, Status.SKIPPED, said)
        yield step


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
        if step.output.lower() != step.file.name.lower():
            if step.output.lower() in taken:
                step = replace(step, output=step.file.name + PurePosixPath(step.output).suffix)
            taken.add(step.output.lower())
        yield step

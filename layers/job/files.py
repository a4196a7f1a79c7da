"""The files of a job, each with those that belong to it, and what kind of data each seems to be."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from osgeo import gdal

from ...formats.kinds import format_of
from ...formats.pointfile.clouds import has_cloud_name
from ...formats.unmovable import first_bytes, why_unmovable
from ...solver import DatumFitError
from ...solver.choices import Choice
from ...solver.messages import say
from ..gdal_calls import quiet
from .items import Entry, Use
from .project import read_project

_MOST_FILES = 1_000_000
OUTSIDE = "outside"  # the folder for what a project uses from beyond its own


class Kind(Choice):
    """What a file holds, as far as its name and first bytes tell."""

    GEOPACKAGE = "geopackage"
    VECTOR = "vector"
    RASTER = "raster"
    CLOUD = "cloud"
    MODEL = "model"
    DRAWING = "drawing"
    LIST = "list"
    PROJECT = "project"
    UNMOVABLE = "unmovable"
    OTHER = "other"


_SUFFIXES = {
    Kind.GEOPACKAGE: "gpkg",
    Kind.VECTOR: "shp geojson fgb gml sqlite tab mif kml gpx geojsonl",
    Kind.RASTER: "tif tiff jpg jpeg png jp2 asc img vrt bil bip bsq ecw sid hgt bmp gif flt dem "
    "grd sdat rst dt0 dt1 dt2",
    Kind.DRAWING: "dxf",
    Kind.LIST: "csv txt tsv dat pnt",
    Kind.PROJECT: "qgs qgz",
}
_KINDS = {f".{suffix}": kind for kind, text in _SUFFIXES.items() for suffix in text.split()}
# What a file's writer makes anew, or what would be wrong once it has moved. Of two files that have
# one name, the earlier kind gets a part.
_PARTS = {
    Kind.GEOPACKAGE: "gpkg-wal gpkg-shm gpkg-journal",
    Kind.VECTOR: "qml qmd",
    Kind.RASTER: "tfw tifw jgw jpgw pgw pngw j2w wld bpw gfw blw prj hdr aux rrd ovr msk tab sgrd "
    "rdc",
    Kind.CLOUD: "lax wdp wdz prj",
    Kind.MODEL: "prj",
    Kind.DRAWING: "prj",
    Kind.LIST: "prj",
    Kind.PROJECT: "qgs~ qgz~",
}
_FORMAT_PARTS = {
    ".shp": "shx dbf prj cpg qpj qix sbn sbx fbn fbx shp.xml",
    ".gml": "gfs xsd",
    ".tab": "dat dbf id map ind",
    ".sqlite": "sqlite-wal sqlite-shm sqlite-journal",
    ".mif": "mid",
    ".qgs": "qgd",
}
# These come after a raster's whole name.
ATTRIBUTE_TABLE = (".vat.dbf", ".vat.cpg")
_ADDED = (".aux.xml", ".ovr", ".msk", ".msk.ovr", ".ovr.aux.xml", *ATTRIBUTE_TABLE)
_GEODETIC_GRIDS = "gsb gvb gtx byn err isg bin ct2 los geo b"
_APPLE_DOUBLE = b"\0\x05\x16\x07"  # what macOS keeps of a file, under its name after "._"


@dataclass(frozen=True)
class File:
    """`name` is its path in the new folder. Its `parts` go, or are replaced, with it."""

    path: Path
    name: str
    kind: Kind
    parts: tuple[Path, ...] = ()
    uses: tuple[Use, ...] = ()

    def parts_ending(self, *suffixes: str) -> list[Path]:
        """In either case."""
        return [part for part in self.parts if part.suffix.lower() in suffixes]


def kind_of(path: Path) -> Kind:
    """By its name and, where that says nothing, its first bytes."""
    if path.name.startswith("._") and first_bytes(path).startswith(_APPLE_DOUBLE):
        return Kind.OTHER
    if path.suffix.lower() == ".dat" and first_bytes(path.with_suffix(".hdr")).startswith(b"ENVI"):
        return Kind.RASTER
    if kind := _KINDS.get(path.suffix.lower()):
        return kind
    if found := format_of(path):
        return Kind(found.content.value)
    if has_cloud_name(str(path)):
        return Kind.LIST
    if why_unmovable(path):
        return Kind.UNMOVABLE
    return Kind.RASTER if _is_raster(path) else Kind.OTHER


def is_named_raster(path: Path) -> bool:
    """Whether its ending is one that rasters usually have."""
    return _KINDS.get(path.suffix.lower()) is Kind.RASTER


def _is_raster(path: Path) -> bool:
    """Whether GDAL knows its name and its start as a raster's. Markup might describe a service."""
    drivers = _raster_drivers().get(path.suffix.lower()[1:])
    if not drivers or first_bytes(path).lstrip(b"\xef\xbb\xbf \t\r\n")[:1] in b"<{":
        return False
    with quiet(), suppress(RuntimeError):
        return gdal.IdentifyDriverEx(str(path), gdal.OF_RASTER, drivers) is not None
    return False


@cache
def _raster_drivers() -> dict[str, list[str]]:
    """By their endings, other than those of documents, side files and grids of corrections."""
    found: dict[str, list[str]] = {}
    for driver in map(gdal.GetDriver, range(gdal.GetDriverCount())):
        if driver.GetMetadataItem(gdal.DCAP_RASTER):
            for ending in (driver.GetMetadataItem(gdal.DMD_EXTENSIONS) or "").split():
                found.setdefault(ending, []).append(driver.ShortName)
    others = f"pdf {_PARTS[Kind.RASTER]} {_GEODETIC_GRIDS}".split()
    return {ending: drivers for ending, drivers in found.items() if ending not in others}


def job_files(path: Path) -> tuple[list[File], list[Entry]]:
    """Every file, with projects last; and the projects' layers that are no files."""
    if not (path.is_dir() or (path.is_file() and kind_of(path) in (Kind.GEOPACKAGE, Kind.PROJECT))):
        raise DatumFitError(
            say("{0} is no GeoPackage, QGIS project or folder. Check the path.", path)
        )
    root = path if path.is_dir() else path.parent
    found = list(_walk(path) if path.is_dir() else _with_namesakes([path]))
    uses: list[Use] = []
    others: list[Entry] = []
    for file in [file for file in found if kind_of(file) is Kind.PROJECT]:
        try:
            project = read_project(file)
        except DatumFitError:
            continue  # it fails in its turn, with the cause
        uses += project.uses
        others += project.others
        if not path.is_dir():  # of a folder, only what is in it belongs to the job
            found += _with_namesakes([*(use.path for use in project.uses), *project.files])
    files = _grouped(list(dict.fromkeys(found)), root)
    by_path: dict[str, list[Use]] = {}
    for use in uses:
        by_path.setdefault(os.path.realpath(use.path), []).append(use)
    files = [replace(f, uses=tuple(by_path.get(os.path.realpath(f.path), ()))) for f in files]
    return sorted(files, key=lambda file: (file.kind is Kind.PROJECT, file.name)), others


def _walk(root: Path) -> Iterator[Path]:
    """A link to a folder, and a folder that is one data set, count as files."""

    def unreadable(error: OSError) -> None:
        said = say("Cannot read {0}: {1}. Check the path.", error.filename, error.strerror)
        raise DatumFitError(said)

    count = 0
    for folder, inner, names in os.walk(root, onerror=unreadable):
        whole = [n for n in inner if Path(folder, n).is_symlink() or n.lower().endswith(".gdb")]
        inner[:] = [name for name in inner if name not in whole]
        count += len(names)
        if count > _MOST_FILES:
            raise DatumFitError(
                say("{0} holds over a million files. Move its folders one at a time.", root)
            )
        yield from (Path(folder, name) for name in (*names, *whole))


def _with_namesakes(paths: Iterable[Path]) -> Iterator[Path]:
    """Each file, and those beside it that have its name and hold no data of their own."""
    listings: dict[Path, list[Path]] = {}
    for path in filter(os.path.exists, paths):
        if path.parent not in listings:
            listings[path.parent] = sorted(path.parent.iterdir())
        yield path
        for other in listings[path.parent]:
            is_side = kind_of(other) is Kind.OTHER or _is_part(other, path)
            if is_side and other.name.startswith(f"{path.stem}.") and other.is_file():
                yield other


def _is_part(path: Path, main: Path) -> bool:
    kind, name = kind_of(main), path.name.lower()
    if kind is Kind.RASTER and name in (main.name.lower() + ending for ending in _ADDED):
        return True
    listed = f"{_PARTS.get(kind, '')} {_FORMAT_PARTS.get(main.suffix.lower(), '')}".split()
    ending = path.name.removeprefix(f"{main.stem}.")
    if ending.lower() not in listed or ending == path.name or path == main:
        return False
    # A MapInfo table places a raster, or is a layer of its own.
    return path.suffix.lower() != ".tab" or b'"raster"' in first_bytes(path, 4096).lower()


def _grouped(paths: Sequence[Path], root: Path) -> list[File]:
    groups: dict[tuple[Path, str], list[Path]] = {}
    for path in paths:
        groups.setdefault((path.parent, path.name.partition(".")[0]), []).append(path)
    files, folders = [], list(dict.fromkeys(p.parent for p in paths if root not in p.parents))
    for group in groups.values():
        kinds, free = {path: kind_of(path) for path in group}, list(group)
        parts: dict[Path, tuple[Path, ...]] = {}
        for main in (path for kind in _PARTS for path in group if kinds[path] is kind):
            parts[main] = tuple(p for p in free if main in free and _is_part(p, main))
            free = [path for path in free if path not in parts[main]]
        for path in free:
            if root in path.parents:
                name = path.relative_to(root).as_posix()
            else:
                name = f"{OUTSIDE}/{folders.index(path.parent) + 1}/{path.name}"
            files.append(File(path, name, kinds[path], parts.get(path, ())))
    return files

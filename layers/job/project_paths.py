"""The files that a project names: in its layers' sources, and anywhere else."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from urllib.parse import quote, unquote

from qgis.PyQt.QtCore import QUrl

from ...formats.atomic import identity
from .project_file import Element

_ARCHIVED = r"/vsi(?:zip|tar|gzip)/(?!/?vsi)(?P<path>[^|]+?\.(?:zip|tar|tgz|gz|kmz))(?=[/|]|$)"
_QUOTED = r'[\w ]+:"(?P<path>[^"]+)"(?::(?P<table>.+))?'  # as in NETCDF:"a.nc":depth
_PLAIN = r"(?P<path>[^|]+)"
_ADDRESS = r"(?:.*&)?url=(?P<path>(?:file(?::|%3A)|\.|/|%2F)[^&]*)"
# Where the path stands in each provider's sources. The first pattern that matches holds.
_PATTERNS = {
    "ogr": (_ARCHIVED, _PLAIN),
    "gdal": (_ARCHIVED, _QUOTED, r"GPKG:(?P<path>.+):(?P<table>[^:/|]+)(?=\||$)", _PLAIN),
    "mdal": (_QUOTED, _PLAIN),
    "spatialite": (r"""dbname='(?P<path>(?:\\.|[^'\\])+)'(?:.*?table="(?P<table>[^"]+)")?""",),
    **dict.fromkeys(("delimitedtext", "gpx"), (r"(?P<path>[^?]+)",)),
    **dict.fromkeys(("pdal", "copc", "ept", "vpc"), (_PLAIN,)),
    **dict.fromkeys(("", "wms", "mbtilesvectortiles", "vtpkvectortiles"), (_ADDRESS,)),
}
_REMOTE = re.compile(r"/vsi|\w{2,}:|<")  # a virtual file system, a connection, or inline XML
_TABLE = re.compile(r"\|layername=([^|]*)")
_EMBEDDED = re.compile(r"(?<=[?&])layer=(\w+):([^:&]*)")  # in a virtual layer's source
_LIKE_A_PATH = re.compile(r"(?:\.\.?/|/|[A-Za-z]:[/\\]).{1,1000}")


@dataclass(frozen=True)
class Source:
    """A layer's source that names a local file, which stands between `before` and `after`."""

    path: Path
    table: str
    before: str
    after: str
    spell: Callable[[str], str]

    def at(self, path: str) -> str:
        """The source with its file there. A GeoTIFF or GeoPackage that it became has one part."""
        if Path(path).suffix == ".tif" != self.path.suffix:
            return path
        if self.became_geopackage(path):
            subset = re.search(r"(?:\|subset=| sql=)(.+)", self.after, re.DOTALL)
            return f"{path}|subset={subset[1]}" if subset else path
        return self.before + self.spell(path) + self.after

    def became_geopackage(self, path: str) -> bool:
        """Whether it had another format than at this place."""
        return Path(path).suffix == ".gpkg" != self.path.suffix.lower()


def source_of(provider: str, text: str, folder: Path) -> Source | None:
    """None for a source that is no file. `folder` is the project's."""
    found = next(filter(None, (re.match(form, text) for form in _PATTERNS.get(provider, ()))), None)
    if found is None:
        return None
    name, spell = _decoded(provider, found)
    if not name or _REMOTE.match(name):
        return None
    path = Path(name if PureWindowsPath(name).drive else os.path.abspath(folder / name))
    named = _TABLE.search(text)
    table = named[1] if named else found.groupdict().get("table") or ""
    if provider == "ogr" and table and os.path.isfile(path / f"{table}.shp"):
        path /= f"{table}.shp"
    return Source(path, table, text[: found.start("path")], text[found.end("path") :], spell)


def _decoded(provider: str, found: re.Match[str]) -> tuple[str, Callable[[str], str]]:
    """The path as the system spells it, and the way back."""
    name = found["path"]
    if provider == "spatialite":
        return re.sub(r"\\(.)", r"\1", name), lambda path: re.sub(r"(['\\])", r"\\\1", path)
    if name.startswith("file%3A"):
        return QUrl(unquote(name)).toLocalFile(), lambda path: quote(_url(path), safe="")
    if name.startswith("file:"):
        return QUrl(name).toLocalFile(), _url
    if found.re.pattern == _ADDRESS:
        return unquote(name), quote
    return name, _url if provider == "delimitedtext" else str


def _url(path: str) -> str:
    return str(QUrl.fromLocalFile(path).toEncoded().data().decode()).replace("&", "%26")


def embedded_sources(text: str, folder: Path) -> list[Source]:
    """The files that a virtual layer opens by itself."""
    found = (source_of(kind, unquote(inner), folder) for kind, inner in _EMBEDDED.findall(text))
    return list(filter(None, found))


def named_paths(root: Element, folder: Path) -> Iterator[tuple[Element, str, Path]]:
    """Each value that is the path of a file or a folder: its element, and its attribute or "".

    Symbols, forms, layouts and plugins store them in too many ways to list.
    """
    for element in root.iter():
        for key, value in (("", element.text or ""), *element.items()):
            if _LIKE_A_PATH.fullmatch(value) and os.path.exists(folder / value):
                yield element, key, Path(os.path.abspath(folder / value))


def files_under(folder: Path) -> Iterator[Path]:
    """All of them, but for what is hidden, and for projects and their backups."""
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        shown = (name for name in sorted(names) if not re.search(r"^\.|\.qg[sz]~?$", name))
        yield from (Path(parent, name) for name in shown)


class Relocation:
    """Where the new project finds what the old one named."""

    def __init__(self, old: Path, new: Path, places: Mapping[Path, Path]) -> None:
        self.old, self.new = old, new  # the projects' folders
        self._places = {identity(path): place for path, place in places.items()}
        self._folders: dict[Path, Path | None] = {}

    def place(self, path: Path) -> Path | None:
        """The counterpart of a file, or of a folder whose files all have one."""
        place = self._places.get(identity(path))
        if place is not None or not os.path.isdir(path):
            return place
        if path not in self._folders:
            self._folders[path] = self._folder(path)
        return self._folders[path]

    def _folder(self, folder: Path) -> Path | None:
        found = None
        for file in files_under(folder):
            place, depth = self._places.get(identity(file)), len(file.relative_to(folder).parts)
            if place is None or depth > len(place.parents):
                return None
            found = found or place.parents[depth - 1]
        return found

    def spelled(self, path: Path, relative: bool = True) -> str:
        """As QGIS stores it. What did not come along is named in full."""
        place = self.place(path)
        if place is None or not relative:
            return (Path(os.path.abspath(place)) if place else path).as_posix()
        try:
            name = Path(os.path.relpath(place, self.new)).as_posix()
        except ValueError:  # on another drive
            return place.as_posix()
        return name if name.startswith("../") else f"./{name}"

    def virtual(self, text: str) -> str:
        """A virtual layer's source, with the files that it opens by itself in their places."""

        def placed(found: re.Match[str]) -> str:
            source = source_of(found[1], unquote(found[2]), self.old)
            if source is None:
                return found[0]
            return f"layer={found[1]}:{quote(source.at(self.spelled(source.path)), safe='')}"

        return _EMBEDDED.sub(placed, text)

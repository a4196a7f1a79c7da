"""A geoid grid on disk, known by its name and its checksum."""

from __future__ import annotations

import atexit
import os
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path, PureWindowsPath

import numpy as np

from ..solver import DatumFitError
from ..solver.arrays import Floats
from ..solver.messages import say, sentences
from .chain.text import file_term, join, number
from .checksum import checksum
from .grid_tags import GEOID, GridTags, grid_tags
from .proj import proj

_LARGEST = 4 * 2**30  # bytes; the largest published geoid has under 1 GB
_HIGHEST = 120.0  # metres between any geoid and its ellipsoid


class MissingGrid(DatumFitError):
    """A parameter file is whole, and its grid is not at hand."""


@dataclass(frozen=True)
class GridFile:
    """`checksum` is SHA-256, in hexadecimal. `unit` is the metres in a unit of its values."""

    path: Path
    checksum: str
    unit: float = 1.0

    @property
    def height_step(self) -> str:
        """The PROJ step that takes the grid's value from the height."""
        factor = "-1" if self.unit == 1 else number(-self.unit)
        return f"+proj=vgridshift {file_term('grids', _spelled(self))} +multiplier={factor}"

    def heights(self, radians: Floats) -> Floats:
        """The geoid's height at each longitude and latitude; not finite outside the grid."""
        # A pipeline that starts in degrees is read alike by every binding.
        steps = ["+proj=unitconvert +xy_in=deg +xy_out=rad", self.height_step]
        steps.append("+proj=unitconvert +xy_in=rad +xy_out=deg")
        try:
            found = -proj().run(join(steps), np.degrees(radians) * np.array([1.0, 1, 0]))[:, 2]
        except DatumFitError:
            raise _no_geoid(self, say("PROJ cannot read it as a grid of heights")) from None
        highest = np.abs(found[np.isfinite(found)]).max(initial=0)
        if highest > _HIGHEST:
            reason = say("it holds {0:.6g} at the control, as a terrain model might", highest)
            raise _no_geoid(self, reason)
        return found


def _no_geoid(grid: GridFile, reason: str) -> DatumFitError:
    return DatumFitError(
        say(
            "{0} is no geoid grid: {1}. Choose a geoid as GeoTIFF or GTX, in latitude and "
            "longitude, such as one from the PROJ-data package.",
            grid.path,
            reason,
        )
    )


def open_grid(path: str) -> GridFile:
    """The geoid at a path, or with that bare name in PROJ's folders, in the unit that it states."""
    folders = [Path(), *(map(Path, proj().folders()) if Path(path).name == path else ())]
    for found in (folder / path for folder in folders):
        if os.path.isfile(found):
            return _as_geoid(identified(found))
    raise DatumFitError(say("The geoid grid {0} is not found. Check the path.", path))


def _as_geoid(grid: GridFile) -> GridFile:
    tags = _tags(grid)
    if tags.kind and tags.kind.upper() != GEOID:
        raise _no_geoid(grid, say("its TYPE is {0}", tags.kind[:60]))
    if tags.unit is None:
        raise _no_geoid(
            grid, say("its UNITTYPE is {0}, and not metres or feet", tags.unit_name[:60])
        )
    return replace(grid, unit=tags.unit)


def _tags(grid: GridFile) -> GridTags:
    try:
        with grid.path.open("rb") as file:
            return grid_tags(file)
    except OSError as error:
        raise _unreadable(grid.path, error) from None


def _unreadable(path: Path, error: OSError) -> DatumFitError:
    return DatumFitError(say("Cannot read {0}: {1}. Check the path.", path, error.strerror))


def find_grid(name: str, checksum: str, folders: Sequence[Path]) -> GridFile:
    """The grid with this name and checksum, in these folders or in PROJ's."""
    if PureWindowsPath(name).name != name:
        raise DatumFitError(say("the geoid's 'name', {0!r}, is not a file's name.", name))
    # Looking at a network share that a file names would send it the user's credentials.
    local = [folders[0], *(f for f in folders[1:] if not str(f).startswith(("\\\\", "//")))]
    paths = [folder / name for folder in (*local, *map(Path, proj().folders()))]
    others = []
    for grid in map(identified, filter(os.path.isfile, paths)):
        if grid.checksum == checksum:
            return grid
        others.append(grid)
    remedy = say("Put that grid beside the parameter file, or into {0}.", paths[len(local)].parent)
    if others:
        said = say(
            "{0} is a different grid from the geoid that the fit was made with: its checksum is "
            "not {1}….",
            others[0].path,
            checksum[:12],
        )
        raise MissingGrid(sentences(said, remedy))
    said = say("The geoid grid {0}, which the fit was made with, is missing.", name)
    raise MissingGrid(sentences(said, remedy))


def identified(path: Path) -> GridFile:
    """A file with its checksum."""
    path = Path(os.path.abspath(path))
    try:
        status = path.stat()
        if status.st_size > _LARGEST:
            raise DatumFitError(
                say("{0} is over 4 GB, which no geoid grid is. Choose the geoid.", path)
            )
        return GridFile(path, _checksum(path, status.st_size, status.st_mtime_ns))
    except OSError as error:
        raise _unreadable(path, error) from None


@lru_cache(maxsize=16)
def _checksum(path: Path, size: int, changed: int) -> str:
    """`size` and `changed` are part of the cache key alone."""
    return checksum(path)


_copies: dict[GridFile, str] = {}
_first_seen: dict[Path, str] = {}


def _spelled(grid: GridFile) -> str:
    """The path to give PROJ: that of a copy, where it would misread the grid's own.

    A comma parts two grids and # starts a comment, even in quotes. And PROJ keeps a grid that it
    has opened, so it would not notice another under the same name.
    """
    path = grid.path.as_posix()
    is_replaced = _first_seen.setdefault(grid.path, grid.checksum) != grid.checksum
    if not is_replaced and not any(mark in path for mark in ',#;"\n\r'):
        return path
    name = "geoid" + "".join(filter(str.isascii, grid.path.suffix.lower()))[:5]
    if grid not in _copies:
        _copies[grid] = tempfile.mkdtemp(prefix="datumfit-")
        atexit.register(shutil.rmtree, _copies[grid], ignore_errors=True)
        shutil.copyfile(grid.path, Path(_copies[grid], name))
    return Path(_copies[grid], name).as_posix()

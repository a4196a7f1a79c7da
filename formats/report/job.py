"""What a report says beyond the fit: whose job it is, and what went in."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ...core.fitting.solution import Solution
from ...core.grid_file import identified
from ...i18n import tr
from ...solver import DatumFitError
from ...solver.messages import say
from .markup import Table

_COMPANIONS = {".shp": (".dbf", ".prj")}  # which hold the ids and the CRS


@dataclass(frozen=True)
class Job:
    """`inputs` are the paths of the files that the control was read from."""

    title: str = ""
    author: str = ""
    note: str = ""
    inputs: tuple[str, ...] = ()


def file_rows(solution: Solution, job: Job) -> Table:
    """The inputs and the geoid by name and checksum, under a header."""
    rows: Table = [(tr("File"), "SHA-256")]
    rows += [(path.name, tr(_checksum(path))) for path in dict.fromkeys(_files(job))]
    geoids = (side.geoid for side in (solution.recipe.source, solution.recipe.target))
    return rows + [(geoid.grid.path.name, geoid.grid.checksum) for geoid in geoids if geoid]


def _files(job: Job) -> Iterator[Path]:
    for path in map(Path, filter(None, job.inputs)):
        yield path
        for suffix in _COMPANIONS.get(path.suffix.lower(), ()):
            beside = path.with_suffix(suffix.upper() if path.suffix.isupper() else suffix)
            yield from [beside] * beside.is_file()


def _checksum(path: Path) -> str:
    try:
        return (
            identified(path).checksum
            if path.is_file()
            else say("None: this is not an ordinary file.")
        )
    except (DatumFitError, OSError):
        return say("None: the file cannot be read, or is over 4 GB.")

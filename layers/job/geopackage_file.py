"""A GeoPackage as a database: reading it with no trace, and what its tables have in common."""

from __future__ import annotations

import shutil
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from osgeo import gdal, ogr

from ...core.crs.side import Side
from ...solver import DatumFitError
from ...solver.messages import say
from ..gdal_calls import gdal_options
from ..raster.account import reference_of
from ..raster.files import writing
from ..vector.geopackage_shapes import StoredShapes
from ..vector.sqlite import read_only, sql, transaction, unreadable

Database = sqlite3.Connection

_UNDEFINED_CARTESIAN = -1  # the number of a CRS that every GeoPackage has
_PROBE = "datumfit_crs_probe"


@contextmanager
def untouched(path: Path) -> Iterator[str]:
    """The URI that reads a file, with the changes in its log, and leaves its folder as it is.

    A plain reader of a file in WAL mode would create the log and its index, or write to them.
    """
    file = path.resolve()
    log, index, journal = (Path(f"{file}-{ending}") for ending in ("wal", "shm", "journal"))
    try:
        if log.exists() and not index.exists():
            with TemporaryDirectory() as folder:
                shutil.copyfile(log, Path(folder, log.name))
                yield read_only(str(shutil.copyfile(file, Path(folder, file.name))))
        elif log.exists() or journal.exists():
            yield f"{read_only(str(file))}&readonly_shm=1"
        else:
            written = file.stat().st_mtime_ns
            yield f"{read_only(str(file))}&immutable=1"  # which takes no lock
            if file.stat().st_mtime_ns != written:
                raise DatumFitError(
                    say("{0} changed while it was read. Close it, and run again.", path)
                )
    except (sqlite3.Error, OSError) as error:
        raise unreadable(path, error) from None


def copy_whole(path: Path, draft: Path, progress: Callable[[float], None]) -> None:
    """Copy every page into a file that needs no log beside it. A failure to write is an OSError."""
    failure = ""
    with untouched(path) as uri, closing(sqlite3.connect(uri, uri=True)) as source:
        source.execute("SELECT count(*) FROM gpkg_contents")
        try:
            with closing(sqlite3.connect(draft)) as copy:
                copy.execute("PRAGMA synchronous = OFF")
                source.backup(
                    copy, pages=5000, progress=lambda _, left, of: progress(1 - left / max(of, 1))
                )
                copy.execute("PRAGMA journal_mode = DELETE")
        except sqlite3.Error as error:
            failure = str(error)
    if failure:
        raise OSError(failure)


def definition_of(database: Database, table: str) -> str:
    """The statement that made a table; empty for a view, and where there is none."""
    query = "SELECT sql FROM main.sqlite_master WHERE type = 'table' AND name = ? COLLATE NOCASE"
    return str((database.execute(query, [table]).fetchone() or [""])[0])


@contextmanager
def rewriting(draft: Path) -> Iterator[Database]:
    """A `transaction` in which rows may change, and which cannot be undone."""
    with transaction(draft, undo=False) as database:
        _add_functions(database)
        yield database


def _add_functions(database: Database) -> None:
    """Those that GeoPackage asks of every writer. An index, a check or a column may call them."""

    def answer(side: int | None, blob: bytes | None) -> float | None:
        if blob is None:
            return None
        shapes = StoredShapes([blob], "")
        box = shapes.boxes(shapes.points)[0]
        return int(not shapes.counts[0]) if side is None else float(box[side])

    for side, name in ((None, "IsEmpty"), *enumerate(("MinX", "MaxX", "MinY", "MaxY"))):
        database.create_function(f"ST_{name}", 1, partial(answer, side), deterministic=True)


@contextmanager
def without_triggers(draft: Path) -> Iterator[None]:
    """Within the block no trigger fires. They come back in their old order."""
    query = "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' ORDER BY rowid"
    with transaction(draft) as database:
        triggers = database.execute(query).fetchall()
        for name, _ in triggers:
            database.execute(sql("DROP TRIGGER {}", name))
    yield
    with transaction(draft) as database:
        for name, definition in triggers:
            database.execute(sql("DROP TRIGGER IF EXISTS {}", name))  # GDAL may have made its own
            database.execute(definition)


def add_crs(draft: Path, side: Side) -> int:
    """The number of this side's CRS in a draft. GDAL finds or adds it, for a table that goes."""
    if not side.system.wkt:
        return _UNDEFINED_CARTESIAN
    reference = reference_of(side, has_heights=False)
    with writing(draft.name), gdal_options(OGR_SQLITE_SYNCHRONOUS="OFF"):
        book = gdal.OpenEx(str(draft), gdal.OF_VECTOR | gdal.OF_UPDATE)
        table = book and book.CreateLayer(_PROBE, reference, ogr.wkbPoint, ["SPATIAL_INDEX=NO"])
        if table is not None:
            table.SyncToDisk()
        del table, book
    with transaction(draft) as database:
        query = "SELECT srs_id FROM gpkg_geometry_columns WHERE table_name = ?"
        (number,) = database.execute(query, [_PROBE]).fetchone()
        database.execute(sql("DROP TABLE {}", _PROBE))
        for register in ("gpkg_geometry_columns", "gpkg_ogr_contents", "gpkg_contents"):
            if definition_of(database, register):
                database.execute(sql("DELETE FROM {} WHERE table_name = ?", register), [_PROBE])
    return int(number)


def state_place(database: Database, table: str, system: int, box: Sequence[float | None]) -> None:
    """Record a moved table's CRS, its extent (west, south, east, north) and the time."""
    database.execute(
        "UPDATE main.gpkg_contents SET srs_id = ?, min_x = ?, min_y = ?, max_x = ?, max_y = ?, "
        "last_change = strftime('%Y-%m-%dT%H:%M:%fZ', 'now') WHERE table_name = ? COLLATE NOCASE",
        [system, *box, table],
    )

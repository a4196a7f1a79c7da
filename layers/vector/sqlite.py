"""Working on a GeoPackage draft in SQLite itself."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path, PurePath
from typing import Any

from ...solver import DatumFitError
from ...solver.messages import say

_PAIRS = 256  # in one statement; an older SQLite takes 999 values


@contextmanager
def transaction(draft: Path, attached: str = "", undo: bool = True) -> Iterator[sqlite3.Connection]:
    """One transaction on a draft, with another file readable as `old`. It raises OSError.

    Without `undo` it keeps no copy of the old pages, so a draft in which anything fails must go.
    """
    try:
        with closing(sqlite3.connect(_uri(draft), uri=True, isolation_level=None)) as database:
            database.execute("PRAGMA synchronous = OFF")  # a draft need not outlive a crash
            if not undo:
                database.execute("PRAGMA journal_mode = OFF")
            if attached:
                database.execute("ATTACH ? AS old", [read_only(attached)])
            # Room for the batches that were read and are not yet written, in kB.
            database.execute(sql("PRAGMA {}.cache_size = -16000", "old" if attached else "main"))
            database.execute("BEGIN")
            yield database
            database.execute("COMMIT")
    except sqlite3.Error as error:
        raise OSError(str(error)) from None


def unreadable(name: object, error: object) -> DatumFitError:
    """The error for a damaged file or table."""
    return DatumFitError(say("Cannot read {0}: {1}. Check that the file is whole.", name, error))


def read_only(path: str) -> str:
    """The URI that opens a file for reading alone."""
    return f"{_uri(Path(path).absolute())}?mode=ro"


def _uri(path: PurePath) -> str:
    """SQLite refuses a host, so a Windows share's server goes into the path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def sql(template: str, *parts: str | Sequence[str]) -> str:
    """A statement with these names, or lists of names, quoted into it."""
    lists = ([part] if isinstance(part, str) else part for part in parts)
    quoted = (['"{}"'.format(name.replace('"', '""')) for name in names] for names in lists)
    return template.format(*map(", ".join, quoted))


def columns_of(database: sqlite3.Connection, table: str) -> dict[str, int]:
    """Whether each column of the main database's table is part of its key."""
    return {row[1]: row[5] for row in database.execute(sql("PRAGMA main.table_info({})", table))}


def spatial_columns(database: sqlite3.Connection, table: str) -> tuple[str, str, int]:
    """A feature table's key, its geometry column and the number of its CRS."""
    found = database.execute(
        "SELECT column_name, srs_id FROM main.gpkg_geometry_columns WHERE table_name = ?", [table]
    ).fetchone()
    if found is None:
        raise sqlite3.DatabaseError(say("the table {0} did not arrive", table))
    geometry, system = found
    return (
        next(name for name, is_key in columns_of(database, table).items() if is_key),
        geometry,
        system,
    )


def execute_with_pairs(
    database: sqlite3.Connection, statement: str, keys: Sequence[Any], values: Sequence[Any]
) -> None:
    """Run SQL that reads these as `datumfit_key` and `datumfit_value` in `datumfit_pairs`.

    A call for each row would take longer, and wait for any other thread each time.
    """
    cells = [None] * (2 * len(keys))
    cells[::2], cells[1::2] = keys, values
    done = 0
    while left := len(keys) - done:
        count = min(1 << left.bit_length() - 1, _PAIRS)  # few sizes, so that each is compiled once
        table = f"datumfit_pairs (datumfit_key, datumfit_value) AS (VALUES {'(?, ?),' * count}"
        database.execute(f"WITH {table[:-1]}) {statement}", cells[2 * done : 2 * (done + count)])
        done += count

"""Small GeoPackages that stand in for one table of a large one, while its CRS is read.

QGIS would open the input for writing and change its bytes. GDAL also reads the description of
every table each time that it opens one.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from ..vector.sqlite import sql
from .geopackage_file import Database

_FEATURES = {"gpkg_geometry_columns": "table_name"}
_TILES = {
    "gpkg_tile_matrix_set": "table_name",
    "gpkg_tile_matrix": "table_name",
    "gpkg_2d_gridded_coverage_ancillary": "tile_matrix_set_name",
}


def reader(uri: str) -> Database:
    """A connection for `sample_of`, with the file at `uri` as `old`."""
    database = sqlite3.connect(":memory:", uri=True, isolation_level=None)
    try:
        database.execute("ATTACH ? AS old", [uri])
    except sqlite3.Error:
        database.close()
        raise
    return database


@contextmanager
def sample_of(database: Database, table: str, has_features: bool) -> Iterator[Path]:
    """A file with this table alone, and with none of its features or tiles."""
    with TemporaryDirectory() as folder:
        file = Path(folder, "sample.gpkg")
        database.execute("ATTACH ? AS new", [str(file)])
        try:
            database.execute("PRAGMA new.synchronous = OFF")
            database.execute("PRAGMA new.journal_mode = OFF")
            with database:
                database.execute("BEGIN")
                _fill(database, table, has_features)
        finally:
            database.execute("DETACH new")
        yield file


def _fill(database: Database, table: str, has_features: bool) -> None:
    for pragma in ("application_id", "user_version"):
        (number,) = database.execute(f"PRAGMA old.{pragma}").fetchone()
        database.execute(f"PRAGMA new.{pragma} = {number:d}")
    _copy(database, "gpkg_spatial_ref_sys", "")
    owned = {"gpkg_contents": "table_name", **(_FEATURES if has_features else _TILES)}
    for register, owner in owned.items():
        _copy(database, register, sql("WHERE {} = ? COLLATE NOCASE", owner), table)
    _copy(database, table, "LIMIT 0")
    if has_features:  # QGIS would take an empty table of mixed kinds for one with no geometry
        database.execute("UPDATE new.gpkg_geometry_columns SET geometry_type_name = 'POINT'")
    else:
        _copy(database, "gpkg_2d_gridded_tile_ancillary", "LIMIT 0")


def _copy(database: Database, table: str, clause: str, *values: object) -> None:
    """Copy some rows of a table, if it is there, with no rule but its key."""
    columns = database.execute(sql("PRAGMA old.table_info({})", table)).fetchall()
    names, keys = [row[1] for row in columns], [row[1] for row in columns if row[5]]
    if columns:
        parts = [sql("{} {}", row[1], row[2] or "BLOB") for row in columns]
        parts += [sql("PRIMARY KEY ({})", keys)] * bool(keys)
        database.execute(sql("CREATE TABLE new.{}", table) + f" ({', '.join(parts)})")
        copy = sql("INSERT INTO new.{0} SELECT {1} FROM old.{0} ", table, names)
        database.execute(copy + clause, values)

"""Giving a finished file the parts of the table that it was made from."""

from __future__ import annotations

import sqlite3
from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path

from qgis.core import QgsLayerMetadata
from qgis.PyQt.QtXml import QDomDocument

from ..crs.systems import Crs
from .belongings import ARCGIS_METADATA, QGIS_METADATA, Domain, Kind, Metadata, Part
from .constraints import constrain
from .schema import domain_rows, geometry_column
from .sqlite import columns_of, sql, transaction

_NOW = "(strftime('%Y-%m-%dT%H:%M:%fZ','now'))"
_KEY = "id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL"
# The tables of the GeoPackage standard's two extensions, and QGIS's for styles.
_EXTENSIONS = (
    "table_name TEXT, column_name TEXT, extension_name TEXT NOT NULL, definition TEXT NOT NULL, "
    "scope TEXT NOT NULL, CONSTRAINT ge_tce UNIQUE (table_name, column_name, extension_name)"
)
_REGISTERS = {
    "schema": {
        "gpkg_data_columns": "table_name TEXT NOT NULL, column_name TEXT NOT NULL, name TEXT, "
        "title TEXT, description TEXT, mime_type TEXT, constraint_name TEXT, "
        "PRIMARY KEY (table_name, column_name), UNIQUE (table_name, name)",
        "gpkg_data_column_constraints": "constraint_name TEXT NOT NULL, constraint_type TEXT NOT "
        "NULL, value TEXT, min NUMERIC, min_is_inclusive BOOLEAN, max NUMERIC, max_is_inclusive "
        "BOOLEAN, description TEXT, UNIQUE (constraint_name, constraint_type, value)",
    },
    "metadata": {
        "gpkg_metadata": f"{_KEY}, md_scope TEXT NOT NULL DEFAULT 'dataset', md_standard_uri TEXT "
        "NOT NULL, mime_type TEXT NOT NULL DEFAULT 'text/xml', metadata TEXT NOT NULL DEFAULT ''",
        "gpkg_metadata_reference": "reference_scope TEXT NOT NULL, table_name TEXT, column_name "
        f"TEXT, row_id_value INTEGER, timestamp DATETIME NOT NULL DEFAULT {_NOW}, md_file_id "
        "INTEGER NOT NULL REFERENCES gpkg_metadata(id), md_parent_id INTEGER REFERENCES "
        "gpkg_metadata(id)",
    },
}
_STYLES = (
    f"{_KEY}, f_table_catalog TEXT(256), f_table_schema TEXT(256), f_table_name TEXT(256), "
    "f_geometry_column TEXT(256), styleName TEXT(30), styleQML TEXT, styleSLD TEXT, useAsDefault "
    f"BOOLEAN, description TEXT, owner TEXT(30), ui TEXT(30), update_time DATETIME DEFAULT {_NOW}"
)
_OF_TABLE = {Kind.TITLE: "identifier", Kind.DESCRIPTION: "description"}
_OF_FIELD = {
    Kind.ALIAS: "name",
    Kind.FIELD_TITLE: "title",
    Kind.COMMENT: "description",
    Kind.DOMAIN: "constraint_name",
}


def keep_in_geopackage(
    file: Path, table: str, parts: Sequence[Part], crs: Crs, check: Callable[[], None]
) -> list[Part]:
    """Give a closed draft's table these parts, and return those that it could not take."""
    whole = [part for part in parts if part.value]
    if not whole:
        return list(parts)
    with transaction(file) as database:
        kept = constrain(database, table, whole, check)
        kept += [part for part in whole if _register(database, table, part, crs)]
    return [part for part in parts if part not in kept]


def keep_beside(draft: Path, path: Path, parts: Sequence[Part], crs: Crs) -> list[Part]:
    """Put the default style and the metadata beside a draft, and return the other parts.

    A file that is beside `path` already may be another layer's, and stays.
    """
    lost = []
    for part in parts:
        suffix, text = "", ""
        if part.kind is Kind.STYLE and part.value and part.value.get("useAsDefault"):
            suffix, text = ".qml", part.value.get("styleQML")
        elif part.kind is Kind.METADATA and part.value and part.value.standard == QGIS_METADATA:
            suffix, text = ".qmd", _restated(part.value, crs)
        elif part.kind is Kind.METADATA and part.value and part.value.standard == ARCGIS_METADATA:
            suffix, text = f"{path.suffix}.xml", part.value.text
        data = (text or "").encode()
        there = [f for f in (path.with_suffix(suffix), draft.with_suffix(suffix)) if f.is_file()]
        if data and not there:
            draft.with_suffix(suffix).write_bytes(data)
        elif not data or there[0].stat().st_size != len(data) or there[0].read_bytes() != data:
            lost.append(part)
    return lost


def _register(database: sqlite3.Connection, table: str, part: Part, crs: Crs) -> bool:
    """Write a part that lives in another table than its own, and say whether it is there."""
    kind, name, value = part
    if kind in _OF_TABLE:
        update = sql("UPDATE OR IGNORE gpkg_contents SET {} = ? ", _OF_TABLE[kind])
        return bool(database.execute(update + "WHERE table_name = ?", [value, table]).rowcount)
    if kind in _OF_FIELD and name in columns_of(database, table):
        _extend(database, "schema")
        value = _domain(database, value) if kind is Kind.DOMAIN else value
        insert = "INSERT OR IGNORE INTO gpkg_data_columns (table_name, column_name) VALUES (?, ?)"
        database.execute(insert, [table, name])
        update = sql("UPDATE OR IGNORE gpkg_data_columns SET {} = ? ", _OF_FIELD[kind])
        where = "WHERE table_name = ? AND column_name = ?"
        return bool(database.execute(update + where, [value, table, name]).rowcount)
    if kind is Kind.METADATA:
        _extend(database, "metadata")
        document = {"md_scope": value.scope, "md_standard_uri": value.standard}
        document.update(mime_type=value.mime_type, metadata=_restated(value, crs))
        about = {"reference_scope": value.about, "column_name": value.column}
        about.update(table_name=None if value.about == "geopackage" else table)
        about.update(
            row_id_value=value.row, md_file_id=_insert(database, "gpkg_metadata", document)
        )
        _insert(database, "gpkg_metadata_reference", about)
    elif kind is Kind.STYLE:
        _style(database, table, value)
    return kind in (Kind.METADATA, Kind.STYLE)


def _insert(database: sqlite3.Connection, table: str, row: dict[str, object]) -> int | None:
    insert = sql("INSERT INTO {} ({}) VALUES ", table, list(row))
    marks = ", ".join("?" * len(row))
    return database.execute(f"{insert}({marks})", list(row.values())).lastrowid


def _extend(database: sqlite3.Connection, extension: str) -> None:
    database.execute(f"CREATE TABLE IF NOT EXISTS gpkg_extensions ({_EXTENSIONS})")
    for table, columns in _REGISTERS[extension].items():
        if not columns_of(database, table):
            database.execute(sql("CREATE TABLE {} ", table) + f"({columns})")
            entry: dict[str, object] = {"table_name": table, "extension_name": f"gpkg_{extension}"}
            definition = f"http://www.geopackage.org/spec120/#extension_{extension}"
            entry.update(definition=definition, scope="read-write")
            _insert(database, "gpkg_extensions", entry)


def _domain(database: sqlite3.Connection, domain: Domain) -> str:
    """Its name in the file, where another table may have a different domain of that name."""
    names = (f"{domain.name}_{number}" if number > 1 else domain.name for number in count(1))
    name = next(name for name in names if domain_rows(database, name) in ([], domain.rows))
    if not domain_rows(database, name):
        insert = "INSERT INTO gpkg_data_column_constraints VALUES (?, ?, ?, ?, ?, ?, ?, ?)"
        database.executemany(insert, [(name, *row) for row in domain.rows])
    return name


def _style(database: sqlite3.Connection, table: str, style: dict[str, object]) -> None:
    if not columns_of(database, "layer_styles"):
        database.execute(f"CREATE TABLE layer_styles ({_STYLES})")
        entry: dict[str, object] = dict.fromkeys(("table_name", "identifier"), "layer_styles")
        _insert(database, "gpkg_contents", {**entry, "data_type": "attributes", "srs_id": 0})
    replaced = "DELETE FROM layer_styles WHERE f_table_name = ? AND styleName = ?"
    database.execute(replaced, [table, style.get("styleName")])
    if style.get("useAsDefault"):
        database.execute("UPDATE layer_styles SET useAsDefault = 0 WHERE f_table_name = ?", [table])
    place = {"f_table_catalog": "", "f_table_schema": "", "f_table_name": table}
    place["f_geometry_column"] = geometry_column(database, table)
    _insert(database, "layer_styles", {**style, **place})


def _restated(document: Metadata, crs: Crs) -> str:
    """QGIS's metadata with the new CRS, and without the old extent. Any other stays as it is."""
    old, new, metadata = QDomDocument(), QDomDocument("qgis"), QgsLayerMetadata()
    if document.standard != QGIS_METADATA or not old.setContent(document.text)[0]:
        return document.text
    metadata.readMetadataXml(old.documentElement())
    extent = metadata.extent()
    extent.setSpatialExtents([])
    metadata.setExtent(extent)
    metadata.setCrs(crs)
    root = new.createElement("qgis")
    new.appendChild(root)
    metadata.writeMetadataXml(root, new)
    return str(new.toString())

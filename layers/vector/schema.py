"""Reading the parts of a GeoPackage or SpatiaLite table in SQLite itself, where they are whole."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Iterator
from itertools import accumulate
from typing import Any

from .belongings import Domain, Kind, Metadata, Part
from .sqlite import columns_of, sql

STYLE_COLUMNS = ("styleName", "styleQML", "styleSLD", "useAsDefault", "description", "owner", "ui")
_TOKEN = re.compile(
    r"""--[^\n]*|/\*.*?\*/|'(?:[^']|'')*'|"(?:[^"]|"")*"|`(?:[^`]|``)*`|\[[^]]*]|\w+|.""", re.S
)
# GDAL and SpatiaLite write their own.
_OWN_TRIGGER = re.compile(r"(rtree|trigger_\w+_feature_count|g[gic][iud]|tm[iud]|fg[ts][iu])_")
_ONLY_A_DATE = re.compile(r"(\s*<[^>]*>)*(?<=\"DBF_DATE_LAST_UPDATE\">)[\d-]*(\s*</[^>]*>)*\s*")


def geometry_column(database: sqlite3.Connection, table: str) -> str:
    """Its name in a GeoPackage, or else nothing."""
    return next((name for (name,) in _about(database, table, "gpkg_geometry_columns")), "")


def stored_parts(database: sqlite3.Connection, table: str) -> Iterator[Part]:
    """All that the file holds of this table, but for its rows."""
    yield from _constraints(database, table)
    yield from _indexes(database, table)
    yield from _descriptions(database, table)
    yield from _links(database, table)
    if columns := [name for name in columns_of(database, "layer_styles") if name in STYLE_COLUMNS]:
        for row in _about(database, table, "layer_styles", columns, "f_table_name"):
            style = dict(zip(columns, row))
            yield Part(Kind.STYLE, style.get("styleName") or "", style)


def tokens_of(statement: str) -> list[str]:
    """SQL as words, quoted texts and single characters, with a space for each comment."""
    return [" " if token[:2] in ("--", "/*") else token for token in _TOKEN.findall(statement)]


def domain_rows(database: sqlite3.Connection, name: str) -> list[tuple[Any, ...]]:
    """The rows of a GeoPackage's domain."""
    table = "gpkg_data_column_constraints"
    columns = list(columns_of(database, table))[1:8]  # whose names differ between versions
    query = sql("SELECT {} FROM {} WHERE constraint_name = ? ORDER BY rowid", columns, table)
    return database.execute(query, [name]).fetchall() if columns else []


def _about(
    database: sqlite3.Connection,
    table: str,
    register: str,
    columns: str | list[str] = "column_name",
    key: str = "table_name",
) -> list[Any]:
    """The rows on a table in a register that the file may lack."""
    query = sql("SELECT {} FROM {} WHERE lower({}) = lower(?)", columns, register, key)
    return database.execute(query, [table]).fetchall() if columns_of(database, register) else []


def _definitions(database: sqlite3.Connection, table: str, kind: str) -> dict[str, str]:
    query = "SELECT name, sql FROM sqlite_master WHERE lower(tbl_name) = lower(?) AND type = ?"
    return dict(database.execute(query, [table, kind]))


def _constraints(database: sqlite3.Connection, table: str) -> Iterator[Part]:
    columns = database.execute(sql("PRAGMA table_info({})", table)).fetchall()
    for _, name, _, is_required, default, is_key in columns:
        if is_required and not is_key:
            yield Part(Kind.REQUIRED, name, [name])
        if default is not None and default.upper() != "NULL":
            yield Part(Kind.DEFAULT, name, default)
    tokens = tokens_of("".join(_definitions(database, table, "table").values()))
    for at, token in enumerate(tokens):
        if token.upper() == "CHECK":
            rest = tokens[tokens.index("(", at) :]
            depths = list(accumulate((t == "(") - (t == ")") for t in rest))
            condition = "".join(rest[1 : depths.index(0)])
            yield Part(Kind.CHECK, " ".join(condition.split()), condition)
        elif token.upper() == "COLLATE":
            yield Part(Kind.COLLATION)


def _indexes(database: sqlite3.Connection, table: str) -> Iterator[Part]:
    definitions = _definitions(database, table, "index")
    indexes = database.execute(sql("PRAGMA index_list({})", table)).fetchall()
    for _, name, is_unique, *_ in reversed(indexes):
        if definitions[name]:
            tokens = tokens_of(definitions[name])
            yield Part(Kind.INDEX, name, ("".join(tokens[tokens.index("(") :]), is_unique))
        else:
            columns = [row[2] for row in database.execute(sql("PRAGMA index_info({})", name))]
            yield Part(Kind.UNIQUE, " + ".join(columns), columns)


def _descriptions(database: sqlite3.Connection, table: str) -> Iterator[Part]:
    for title, text in _about(database, table, "gpkg_contents", ["identifier", "description"]):
        yield from [Part(Kind.TITLE, "", title)] * (title not in (None, "", table))
        yield from [Part(Kind.DESCRIPTION, "", text)] * bool(text)
    columns = ["column_name", "constraint_name", "name", "title", "description"]
    for name, domain, *texts in _about(database, table, "gpkg_data_columns", columns):
        kinds = zip((Kind.ALIAS, Kind.FIELD_TITLE, Kind.COMMENT), texts)
        yield from (Part(kind, name, text) for kind, text in kinds if text and text != name)
        if domain and (rows := domain_rows(database, domain)):
            yield Part(Kind.DOMAIN, name, Domain(domain, rows))
    if columns_of(database, "gpkg_metadata") and columns_of(database, "gpkg_metadata_reference"):
        documents = database.execute(
            "SELECT metadata, md_standard_uri, mime_type, md_scope, reference_scope, column_name, "
            "row_id_value FROM gpkg_metadata JOIN gpkg_metadata_reference ON id = md_file_id "
            "WHERE lower(table_name) = lower(?1) OR (table_name IS NULL AND NOT EXISTS (SELECT 1 "
            "FROM gpkg_contents WHERE lower(table_name) NOT IN (lower(?1), 'layer_styles')))",
            [table],
        )
        for document in map(Metadata._make, documents):
            if not _ONLY_A_DATE.fullmatch(document.text[:1000]):  # as from any Shapefile
                yield Part(Kind.METADATA, "", document)


def _links(database: sqlite3.Connection, table: str) -> Iterator[Part]:
    """What needs, or may need, the file's other tables."""
    for row in database.execute(sql("PRAGMA foreign_key_list({})", table)).fetchall():
        yield Part(Kind.FOREIGN_KEY, row[3])
    related = _about(database, table, "gpkgext_relations", "related_table_name", "base_table_name")
    yield from (Part(Kind.RELATION, name) for (name,) in related)
    triggers = _definitions(database, table, "trigger")
    yield from (Part(Kind.TRIGGER, name) for name in triggers if not _OWN_TRIGGER.match(name))

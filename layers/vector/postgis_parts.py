"""Reading the parts of a PostGIS table, and the SQL that gives them to another."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from contextlib import suppress

from qgis.core import (
    QgsDataSourceUri,
    QgsException,
    QgsProviderConnectionException,
    QgsProviderRegistry,
)

from .belongings import Kind, Part
from .schema import tokens_of
from .sqlite import sql

_CONSTANT = re.compile(
    r"(-?[0-9]+(?:\.[0-9]+)?|true|false|CURRENT_(?:DATE|TIMESTAMP)|'(?:[^']|'')*')(::[a-z ]+)?",
    re.I,
)
# Each row has a kind, a name and a text. QGIS reports a UNIQUE on one column itself.
_PARTS = """WITH own AS (SELECT to_regclass({0}) AS id)
    SELECT CASE WHEN indisunique THEN 'UNIQUE' ELSE 'INDEX' END, relname::text,
        substring(pg_get_indexdef(indexrelid), ' USING btree (.*)')
    FROM own, pg_index JOIN pg_class ON oid = indexrelid WHERE indrelid = id AND NOT indisprimary
        AND NOT (indisunique AND indnatts = 1) AND pg_get_indexdef(indexrelid) !~ ' USING gist '
    UNION ALL SELECT CASE contype WHEN 'c' THEN 'CHECK' ELSE 'FOREIGN_KEY' END, conname::text,
        pg_get_expr(conbin, conrelid)
    FROM own, pg_constraint WHERE conrelid = id AND contype IN ('c', 'f')
    UNION ALL SELECT 'TRIGGER', tgname::text, NULL
    FROM own, pg_trigger WHERE tgrelid = id AND NOT tgisinternal"""


def constant(default: str) -> str | None:
    """A default as both SQLite and PostgreSQL read it, or None for one that is computed."""
    found = _CONSTANT.fullmatch(default)
    return found[1] if found else None


def server_parts(uri: QgsDataSourceUri) -> Iterator[Part]:
    """The indexes, checks, foreign keys and triggers, of which QGIS's fields say nothing."""
    table = sql("{}.{}", uri.schema(), uri.table()) if uri.schema() else sql("{}", uri.table())
    provider, rows = QgsProviderRegistry.instance().providerMetadata("postgres"), []
    with suppress(QgsException, QgsProviderConnectionException):
        server = provider.createConnection(uri.connectionInfo(False), {})
        rows = server.executeSql(_PARTS.format(_text(table)))
    for kind, name, text in rows:
        if kind in ("INDEX", "UNIQUE"):
            yield Part(Kind.INDEX, name, (text, kind == "UNIQUE") if text else None)
        else:
            yield Part(Kind[kind], name, text or None)


def statement_for(part: Part, table: str, fields: Collection[str]) -> str:
    """What gives a part to the table of this quoted name, or nothing.

    No SQL from the input reaches the server: only its names and constants do.
    """
    kind, name, value = part
    if not value:
        return ""
    column = sql("{}", name)
    if kind is Kind.DESCRIPTION:
        return f"COMMENT ON TABLE {table} IS {_text(value)}"
    if kind is Kind.COMMENT:
        return f"COMMENT ON COLUMN {table}.{column} IS {_text(value)}"
    if kind is Kind.REQUIRED:
        return f"ALTER TABLE {table} ALTER {column} SET NOT NULL"
    if kind is Kind.UNIQUE:
        return f"ALTER TABLE {table} ADD UNIQUE ({sql('{}', value)})"
    if kind is Kind.DEFAULT and (given := constant(value)):
        given = _text(given[1:-1].replace("''", "'")) if given[0] == "'" else given
        return f"ALTER TABLE {table} ALTER {column} SET DEFAULT {given}"
    if kind is Kind.INDEX:
        words = [token.strip('"') for token in tokens_of(value[0]) if token.strip("(), \n\t")]
        if value[0].count("(") == 1 and set(words) <= set(fields):
            return f"CREATE {'UNIQUE ' * value[1]}INDEX ON {table} ({sql('{}', words)})"
    return ""


def _text(text: str) -> str:
    """A literal, whatever the server's setting for backslashes."""
    return "E'{}'".format(text.replace("\\", "\\\\").replace("'", "''"))

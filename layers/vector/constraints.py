"""Giving a filled table in SQLite its constraints, defaults and indexes."""

from __future__ import annotations

import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count

from .belongings import Kind, Part
from .schema import tokens_of
from .sqlite import columns_of, sql

_IN_DEFINITION = (Kind.REQUIRED, Kind.UNIQUE, Kind.CHECK, Kind.DEFAULT)


def constrain(
    database: sqlite3.Connection, table: str, parts: Sequence[Part], check: Callable[[], None]
) -> list[Part]:
    """Add those of the parts that the rows allow, and return them."""
    kept: list[Part] = []
    for part in (part for part in parts if part.kind in _IN_DEFINITION):
        check()
        with _if_possible(database):
            kept += [part] * _holds(database, table, part)
    if kept:
        _define_again(database, table, kept)
    for part in (part for part in parts if part.kind is Kind.INDEX):
        check()
        columns, is_unique = part.value
        taken = {name.lower() for (name,) in database.execute("SELECT name FROM sqlite_master")}
        names = (f"{part.name}_{number}" if number > 1 else part.name for number in count(1))
        name = next(name for name in names if name.lower() not in taken)
        create = "CREATE UNIQUE INDEX {} ON {} " if is_unique else "CREATE INDEX {} ON {} "
        with _if_possible(database):
            database.execute(sql(create, name, table) + columns)
            kept.append(part)
    return kept


@contextmanager
def _if_possible(database: sqlite3.Connection) -> Iterator[None]:
    """Pass over SQL that the rows break, or that needs a function of another program."""
    try:
        yield
    except sqlite3.DatabaseError as error:
        if "disk" in str(error) or not database.in_transaction:  # it is full, or has failed
            raise


def _holds(database: sqlite3.Connection, table: str, part: Part) -> bool:
    rows, columns = sql("SELECT 1 FROM main.{} ", table), set(columns_of(database, table))
    if part.kind is Kind.DEFAULT:
        database.execute(f"CREATE TEMP TABLE datumfit_trial (a {_clause(part)})")
        database.execute("DROP TABLE temp.datumfit_trial")
        return part.name in columns
    if part.kind is Kind.CHECK:
        breach = f"WHERE NOT ({part.value})"
    elif not columns.issuperset(part.value):
        return False
    elif part.kind is Kind.REQUIRED:
        breach = sql("WHERE {} IS NULL", part.value)
    else:
        filled = " AND ".join(sql("{} NOT NULL", name) for name in part.value)
        breach = f"WHERE {filled} " + sql("GROUP BY {} HAVING count(*) > 1", part.value)
    return not database.execute(f"{rows}{breach} LIMIT 1").fetchall()


def _clause(part: Part) -> str:
    if part.kind is Kind.DEFAULT:
        is_word = len(tokens_of(part.value)) == 1
        return f"DEFAULT {part.value}" if is_word else f"DEFAULT ({part.value})"
    if part.kind is Kind.CHECK:
        return f"CHECK ({part.value})"
    if part.kind is Kind.REQUIRED:
        return "NOT NULL"
    return "UNIQUE" if len(part.value) == 1 else sql("UNIQUE ({})", part.value)


def _define_again(database: sqlite3.Connection, table: str, parts: Sequence[Part]) -> None:
    """SQLite cannot add a constraint, so the rows wait in a temporary table."""
    lines, rest = [], list(parts)
    columns = database.execute(sql("PRAGMA main.table_info({})", table)).fetchall()
    for _, name, kind, _, _, is_key in columns:
        own = [part for part in rest if part.name == name and part.kind is not Kind.CHECK]
        rest = [part for part in rest if part not in own]
        key = ["PRIMARY KEY AUTOINCREMENT NOT NULL"] * is_key
        lines.append(" ".join([sql("{}", name), kind, *key, *map(_clause, own)]))
    query = "SELECT sql FROM main.sqlite_master WHERE tbl_name = ? AND type != 'table'"
    attached = [text for (text,) in database.execute(query, [table]) if text]
    for statement in (
        sql("CREATE TEMP TABLE datumfit_rows AS SELECT * FROM main.{}", table),
        sql("DROP TABLE main.{}", table),
        sql("CREATE TABLE {} ", table) + f"({', '.join([*lines, *map(_clause, rest)])})",
        sql("INSERT INTO main.{} SELECT * FROM temp.datumfit_rows", table),
        "DROP TABLE temp.datumfit_rows",
        *attached,
    ):
        database.execute(statement)

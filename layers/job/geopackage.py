"""Moving a whole GeoPackage.

The database is copied, and only its coordinates are rewritten. So all else that it holds stays,
whichever program put it there.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsFeedback

from ...core.ahead import ahead
from ...core.checksum import stamp
from ...core.route import Route
from ...formats.atomic import refuse_overwrite, staged
from ...solver import DatumFitError, FitWarning
from ...solver.messages import say, sentences
from ..features import progress_of, stop_if_cancelled
from ..vector.move import FeatureMover
from ..vector.sqlite import read_only, unreadable
from .geopackage_features import Rewrite, follow
from .geopackage_file import (
    Database,
    add_crs,
    copy_whole,
    rewriting,
    untouched,
    without_triggers,
)
from .geopackage_plan import Table, plan_tables
from .geopackage_tiles import move_tiles
from .items import Entry, Gate, Status, Use

_COPIED = 10  # percent of the work


@dataclass(frozen=True)
class Plan:
    """What will become of each table, tile set and view of a file, while it has these `stamps`."""

    tables: Sequence[Table]
    stamps: object

    @property
    def entries(self) -> tuple[Entry, ...]:
        """A table that cannot be moved is failed."""
        return tuple(table.entry for table in self.tables)


def plan_geopackage(
    path: Path, gate: Gate, uses: Sequence[Use], check: Callable[[], None] = lambda: None
) -> Plan:
    """`check` is called often, and may raise to cancel."""
    stamps = _stamps(path)
    with untouched(path) as uri:
        return Plan(plan_tables(uri, path, gate, uses, check), stamps)


def move_geopackage(
    path: Path,
    output: Path,
    gate: Gate,
    uses: Sequence[Use],
    feedback: QgsFeedback,
    plan: Plan | None = None,
) -> list[Entry]:
    """Write the moved file, or raise and write nothing if any table cannot be moved.

    An earlier `plan` serves if the file has not changed since.
    """
    refuse_overwrite(output, path)
    check = partial(stop_if_cancelled, feedback)
    with staged(output) as draft:
        copy_whole(path, draft, progress_of(feedback, 0, _COPIED))
        try:
            if plan and plan.stamps == _stamps(path):
                tables = plan.tables
            else:
                tables = plan_tables(read_only(str(draft)), path, gate, uses, check)
        except sqlite3.Error as error:
            raise unreadable(path, error) from None
        for entry in (table.entry for table in tables if table.entry.status is Status.FAILED):
            raise _stuck(entry, entry.reason)
        with without_triggers(draft):
            entries = _Draft(draft, tables, feedback).move()
        check()
    return entries


def _stamps(path: Path) -> object:
    """What changes with every write to a database. Its log may come and go while it is empty."""
    files = [path, Path(f"{path.resolve()}-wal")]
    return [stamp(file) for file in files if file.is_file() and file.stat().st_size]


class _Draft:
    """The copy, while its tables move."""

    def __init__(self, file: Path, tables: Sequence[Table], feedback: QgsFeedback) -> None:
        self._file, self._tables, self._feedback = file, tables, feedback
        targets = [table.route.parameters.target for table in tables if table.route]
        sides = {(side.system.wkt, side.epoch): side for side in targets}
        self._systems = {key: add_crs(file, side) for key, side in sides.items()}
        self._rows = sum(table.entry.count or 0 for table in tables if table.route) or 1
        self._percent = float(_COPIED)
        self._found: dict[str, list[FitWarning]] = {}

    def move(self) -> list[Entry]:
        """Move each table that has a route, and say how all ended."""
        routed = [(table, table.route) for table in self._tables if table.route]
        with rewriting(self._file) as database:
            self._features(database, routed)
            for table, route in routed:
                if table.column and table.fields is None:
                    check = partial(stop_if_cancelled, self._feedback)
                    gains_z = route.parameters.target.holds_xyz
                    with self._blamed(table):
                        follow(database, table.column, self._system(route), gains_z, check)
        for table, route in routed:
            if table.column is None:
                self._tiles(table, route)
        return list(map(self._ended, self._tables))

    def _features(self, database: Database, routed: Sequence[tuple[Table, Route]]) -> None:
        """PROJ works on another thread, and a little ahead of SQLite on this one."""
        movers: dict[str, FeatureMover] = {}

        def read() -> Iterator[tuple[Table, Callable[[], Callable[[], None]]]]:
            for table, route in routed:
                if table.column is None or table.fields is None:
                    continue
                mover = movers[table.entry.name] = FeatureMover(route, None, table.fields)
                rest = self._system(route), table.entry.count or 1, self._progress(table)
                with self._blamed(table):
                    rewrite = Rewrite(database, table.column, table.fields, mover, *rest)
                    for batch in rewrite.read():
                        yield table, partial(rewrite.move, batch)

        def move(work: tuple[Table, Callable[[], Callable[[], None]]]) -> Any:
            with self._blamed(work[0]):
                return work[0], work[1]()

        with ahead(move, read()) as moved:
            for table, write in moved:
                with self._blamed(table):
                    write()
        self._found.update({name: mover.warnings for name, mover in movers.items()})

    def _tiles(self, table: Table, route: Route) -> None:
        name, part = table.entry.name, QgsFeedback()
        part.progressChanged.connect(partial(_pass_on, part, self._progress(table)))
        with self._blamed(table):
            system = self._system(route)
            self._found[name] = move_tiles(self._file, name, route, table.has_heights, system, part)

    def _system(self, route: Route) -> int:
        side = route.parameters.target
        return self._systems[side.system.wkt, side.epoch]

    def _progress(self, table: Table) -> Callable[[float], None]:
        """For the next table to move."""
        start = self._percent
        self._percent += (100 - _COPIED) * (table.entry.count or 0) / self._rows
        return progress_of(self._feedback, start, self._percent)

    def _ended(self, table: Table) -> Entry:
        kept = [warning for warning in table.entry.warnings if warning not in table.expected]
        found = self._found.get(table.entry.name, ())
        return replace(table.entry, warnings=tuple(dict.fromkeys([*kept, *found])))

    @contextmanager
    def _blamed(self, table: Table) -> Iterator[None]:
        """An error within the block names the table."""
        try:
            yield
        except (sqlite3.IntegrityError, sqlite3.OperationalError) as error:
            if isinstance(error, sqlite3.OperationalError) and "function" not in str(error):
                raise  # such as a full disk
            said = say("Its new values break a rule: {0}. Remove that rule first.", error)
            raise _stuck(table.entry, said) from None
        except DatumFitError as error:
            stop_if_cancelled(self._feedback)
            raise _stuck(table.entry, error.args[0]) from None


def _pass_on(part: QgsFeedback, progress: Callable[[float], None], percent: float) -> None:
    """Show a part's progress in the whole's, and hand a cancel down."""
    try:
        progress(percent / 100)
    except DatumFitError:
        part.cancel()


def _stuck(entry: Entry, reason: str) -> DatumFitError:
    return DatumFitError(sentences(say("The table {0} cannot be moved.", entry.name), reason))

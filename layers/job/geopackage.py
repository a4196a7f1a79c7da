"""Moving a whole GeoPackage.

The database is copied, and only its coordinates are rewritten. So all else that it holds stays,
whichever program put it there.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

from qgis.core import QgsFeedback

from ...core.route import Route
from ...formats.atomic import refuse_overwrite, staged
from ...solver import DatumFitError, FitWarning
from ...solver.messages import say, sentences
from ..features import progress_of, stop_if_cancelled
from ..vector.move import FeatureMover
from ..vector.sqlite import read_only
from .geopackage_features import follow, move_features
from .geopackage_file import add_crs, copy_whole, rewriting, unreadable, untouched, without_triggers
from .geopackage_plan import Table, plan_tables
from .geopackage_tiles import move_tiles
from .items import Entry, Gate, Status, Use

_COPIED = 10  # percent of the work


def plan_geopackage(path: Path, gate: Gate, uses: Sequence[Use]) -> list[Entry]:
    """What will become of each table, tile set and view. One that cannot be moved is failed."""
    with untouched(path) as uri:
        return [table.entry for table in plan_tables(uri, path, gate, uses)]


def move_geopackage(
    path: Path, output: Path, gate: Gate, uses: Sequence[Use], feedback: QgsFeedback
) -> list[Entry]:
    """Write the moved file, or raise and write nothing if any table cannot be moved."""
    refuse_overwrite(output, path)
    check = partial(stop_if_cancelled, feedback)
    with staged(output) as draft:
        copy_whole(path, draft, progress_of(feedback, 0, _COPIED))
        try:
            tables = plan_tables(read_only(str(draft)), path, gate, uses, check)
        except sqlite3.Error as error:
            raise unreadable(path, error) from None
        for entry in (table.entry for table in tables if table.entry.status is Status.FAILED):
            raise _stuck(entry, entry.reason)
        with without_triggers(draft), ThreadPoolExecutor(1) as helper:
            moving = _Draft(draft, tables, helper, feedback)
            entries = [moving.move(table) for table in tables]
        check()
    return entries


class _Draft:
    """The copy, while its tables move."""

    def __init__(
        self, file: Path, tables: Sequence[Table], helper: Executor, feedback: QgsFeedback
    ) -> None:
        self._file, self._helper, self._feedback = file, helper, feedback
        targets = [table.route.parameters.target for table in tables if table.route]
        sides = {(side.system.wkt, side.epoch): side for side in targets}
        self._systems = {key: add_crs(file, side) for key, side in sides.items()}
        self._rows = sum(table.entry.count or 0 for table in tables if table.route) or 1
        self._percent = float(_COPIED)

    def move(self, table: Table) -> Entry:
        """Move one table if it has a route, and say how it ended."""
        entry, start = table.entry, self._percent
        if table.route is None:
            return entry
        self._percent += (100 - _COPIED) * (entry.count or 0) / self._rows
        try:
            found = self._move(
                table, table.route, progress_of(self._feedback, start, self._percent)
            )
        except DatumFitError as error:
            stop_if_cancelled(self._feedback)
            raise _stuck(entry, error.args[0]) from None
        kept = [warning for warning in entry.warnings if warning not in table.expected]
        return replace(entry, warnings=tuple(dict.fromkeys([*kept, *found])))

    def _move(
        self, table: Table, route: Route, progress: Callable[[float], None]
    ) -> list[FitWarning]:
        side, column, fields = route.parameters.target, table.column, table.fields
        system, count = self._systems[side.system.wkt, side.epoch], table.entry.count or 1
        if column is None:
            part = QgsFeedback()
            part.progressChanged.connect(partial(_pass_on, part, progress))
            return move_tiles(self._file, table.entry.name, route, table.has_heights, system, part)
        with rewriting(self._file) as database:
            if fields is None:
                follow(database, column, system, side.holds_xyz, partial(progress, 0))
                return []
            mover = FeatureMover(route, None, fields)
            try:
                move_features(
                    database,
                    column,
                    mover,
                    fields,
                    system,
                    self._helper,
                    lambda n: progress(n / count),
                )
            except sqlite3.IntegrityError as error:
                raise DatumFitError(
                    say("Its new values break a rule: {0}. Remove that rule first.", error)
                ) from None
        return mover.warnings


def _pass_on(part: QgsFeedback, progress: Callable[[float], None], percent: float) -> None:
    """Show a part's progress in the whole's, and hand a cancel down."""
    try:
        progress(percent / 100)
    except DatumFitError:
        part.cancel()


def _stuck(entry: Entry, reason: str) -> DatumFitError:
    return DatumFitError(sentences(say("The table {0} cannot be moved.", entry.name), reason))

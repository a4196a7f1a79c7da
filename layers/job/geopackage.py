"""Moving a whole GeoPackage.

The database is copied, and only its coordinates are rewritten. So all else that it holds stays,
whichever program put it there.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from qgis.core import QgsFeedback

from ...formats.atomic import refuse_overwrite, staged
from ...solver import DatumFitError, FitWarning
from ...solver.messages import say, sentences
from ..features import progress_of, stop_if_cancelled
from ..vector.sqlite import read_only, transaction
from .geopackage_features import follow, move_features
from .geopackage_file import add_crs, copy_whole, unreadable, untouched, without_triggers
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
        with without_triggers(draft):
            entries = _move_tables(draft, tables, feedback)
        check()
    return entries


def _move_tables(draft: Path, tables: Sequence[Table], feedback: QgsFeedback) -> list[Entry]:
    targets = [table.route.parameters.target for table in tables if table.route]
    sides = {(side.system.wkt, side.epoch): side for side in targets}
    systems = {key: add_crs(draft, side) for key, side in sides.items()}
    total = sum(table.entry.count or 0 for table in tables if table.route) or 1
    entries, start = [], float(_COPIED)
    for table in tables:
        entry = table.entry
        if table.route:
            side = table.route.parameters.target
            end = start + (100 - _COPIED) * (entry.count or 0) / total
            try:
                system = systems[side.system.wkt, side.epoch]
                found = _move_table(draft, table, system, feedback, (start, end))
            except DatumFitError as error:
                stop_if_cancelled(feedback)
                raise _stuck(entry, error.args[0]) from None
            kept = [warning for warning in entry.warnings if warning not in table.expected]
            entry, start = replace(entry, warnings=tuple(dict.fromkeys([*kept, *found]))), end
        entries.append(entry)
    return entries


def _move_table(
    draft: Path, table: Table, system: int, feedback: QgsFeedback, percents: tuple[float, float]
) -> list[FitWarning]:
    route, column, progress = table.route, table.column, progress_of(feedback, *percents)
    if route is None:
        return []
    if column is None:
        part = QgsFeedback()
        part.progressChanged.connect(partial(_pass_on, part, feedback, percents))
        return move_tiles(draft, table.entry.name, route, table.has_heights, system, part)
    with transaction(draft) as database:
        if table.fields is None:
            follow(database, column, system, route.parameters.target.holds_xyz, lambda: progress(0))
            return []
        count = table.entry.count or 1
        try:
            return move_features(
                database, column, route, table.fields, system, lambda done: progress(done / count)
            )
        except sqlite3.IntegrityError as error:
            raise DatumFitError(
                say("Its new values break one of its rules: {0}. Remove that rule first.", error)
            ) from None


def _pass_on(
    part: QgsFeedback, whole: QgsFeedback, percents: tuple[float, float], percent: float
) -> None:
    """Show a part's progress in the whole's, and hand a cancel down."""
    whole.setProgress(percents[0] + (percents[1] - percents[0]) * percent / 100)
    if whole.isCanceled():
        part.cancel()


def _stuck(entry: Entry, reason: str) -> DatumFitError:
    return DatumFitError(sentences(say("The table {0} cannot be moved.", entry.name), reason))

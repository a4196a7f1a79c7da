"""What is in a GeoPackage, and the route of each table."""

from __future__ import annotations

import sqlite3
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.crs.account import Account
from ...core.route import Route
from ...formats.atomic import identity
from ...solver import DatumFitError, FitWarning
from ...solver.arrays import Floats
from ...solver.errors import NOTE
from ...solver.messages import say
from ..crs.systems import Crs, same_crs
from ..crs.whole import whole_crs
from ..features import Place, Snapshot, bare_layer
from ..gdal_calls import gdal_options, quiet
from ..vector.account import layer_account
from ..vector.coordinate_fields import CoordinateFields
from ..vector.inventory import side_text
from ..vector.sqlite import sql, unreadable
from ..vector.styled import styled_fields
from .geopackage_file import Database, definition_of
from .geopackage_left_behind import places_in, unregistered
from .geopackage_rows import Column, fields_of, first_features
from .geopackage_sample import reader, sample_of
from .geopackage_tiles import RESAMPLED, holds_heights, refuse_patchy, tile_account
from .items import Entry, Gate, Status, Use

_OWN_TABLES = ("gpkg_", "gpkgext_", "sqlite_")
_TILES = ("tiles", "2d-gridded-coverage")
_IN_TARGET = say("It is in the target CRS already.")
_EMPTY = say("It is empty, and stays as it is.")
_NO_GEOMETRY = say("It has no geometry.")


@dataclass(frozen=True)
class Table:
    """A table as it is planned. One that moves has a `route`, and a view shares its tables'.

    Features have a `column` and `fields`, a spatial view has only the first, and tiles neither.
    `expected` are those of the entry's warnings that the move itself will give more exactly.
    """

    entry: Entry
    route: Route | None = None
    column: Column | None = None
    fields: CoordinateFields | None = None
    has_heights: bool = False
    expected: Sequence[FitWarning] = ()


def plan_tables(
    uri: str, path: Path, gate: Gate, uses: Sequence[Use], check: Callable[[], None] = lambda: None
) -> list[Table]:
    """Every table of the database at `uri`, which stands for `path`, and then every view."""
    ours = [use for use in uses if identity(use.path) == identity(path)]
    beside = side_text(path.with_suffix(".qml")) or ""  # which QGIS loads for any of its tables
    with closing(sqlite3.connect(uri, uri=True)) as database, closing(reader(uri)) as sampled:
        database.text_factory = lambda text: text.decode(errors="replace")
        planner, tables = _Planner(database, sampled, uri, gate, ours, beside), {}
        for name in planner.tables:
            check()
            # A sample needs no SpatiaLite, and loading that is half the cost of opening a file.
            with quiet(), gdal_options(SPATIALITE_LOAD="NO"):
                tables[name] = planner.table(name)
        return [*tables.values(), *(planner.view(name, tables) for name in planner.views)]


class _Planner:
    """Names are spelt as SQLite has them. The registers may have them in another case."""

    def __init__(
        self,
        database: Database,
        sampled: Database,
        uri: str,
        gate: Gate,
        uses: Sequence[Use],
        style: str,
    ) -> None:
        """`sampled` is a `reader` of the same file, and `style` lies beside it."""
        self._sampled, self._style = sampled, style
        self._database, self._uri, self._gate, self._uses = database, uri, gate, uses
        self._systems: dict[int, Crs] = {}
        query = "SELECT lower(table_name), lower(data_type) FROM gpkg_contents"
        kinds = dict(database.execute(query))
        columns = {}
        if definition_of(database, "gpkg_geometry_columns"):
            query = "SELECT lower(table_name), column_name, srs_id FROM gpkg_geometry_columns"
            columns = {row[0]: row[1:] for row in database.execute(query)}
        indexes = {
            f"rtree_{table}_{column[0]}{part}".lower()
            for table, column in columns.items()
            for part in ("", "_node", "_parent", "_rowid")
        }
        self.tables: list[str] = []
        self.views: list[str] = []
        self._kinds: dict[str, str] = {}
        self._columns: dict[str, Column] = {}
        for name, key, kind in database.execute(
            "SELECT name, lower(name), type FROM sqlite_master WHERE type IN ('table', 'view')"
        ):
            if key in kinds or not (key.startswith(_OWN_TABLES) or name.lower() in indexes):
                (self.views if kind == "view" else self.tables).append(name)
                self._kinds[name] = kinds.get(key, "attributes")
                if key in columns:
                    self._columns[name] = Column(name, *columns[key])
        self._spatial = {name: self._columns[name] for name in self.tables if name in self._columns}
        self._tiled = [name for name in self.tables if self._kinds[name] in _TILES]

    def table(self, name: str) -> Table:
        """One that cannot be moved is planned as failed."""
        count = self._count(name)
        own = self._columns[name].name if name in self._columns else ""
        doubts = () if count is None else unregistered(self._database, name, own)
        entry = Entry(name, Status.COPIED, "", count, doubts)
        if name not in self._spatial and name not in self._tiled:
            return self._plain(entry)
        try:
            return self._tiles(entry) if name in self._tiled else self._features(entry)
        except sqlite3.OperationalError as error:
            return Table(
                replace(entry, status=Status.FAILED, reason=unreadable(name, error).args[0])
            )
        except DatumFitError as error:
            if count == 0:
                return Table(replace(entry, reason=_EMPTY))
            return Table(replace(entry, status=Status.FAILED, reason=error.args[0]))

    def view(self, name: str, tables: dict[str, Table]) -> Table:
        """A spatial view goes with the tables that its geometries come from."""
        entry, column = Entry(name, Status.COPIED, "", self._count(name)), self._columns.get(name)
        if column is None:
            return self._plain(entry)
        read, is_plain = _read_by(self._uri, name)
        sources = [c for c in self._spatial.values() if (c.table, c.name.lower()) in read]
        alike = [source for source in sources if source.system == column.system]
        routes = [tables[source.table].route for source in alike or sources * is_plain]
        moved = [route for route in routes if route]
        if not (is_plain and sources and len(moved) in (0, len(routes))):
            message = say(
                "The view {0} computes its geometries, or mixes moved tables with others. Check "
                "its CRS, and any coordinates in its query.",
                name,
            )
            entry = replace(entry, warnings=(FitWarning("not-moved", message),))
        if not moved:
            return Table(replace(entry, reason=say("Its geometries come from no moved table.")))
        return Table(replace(entry, status=Status.MOVED), moved[0], column)

    def _plain(self, entry: Entry) -> Table:
        kind = self._kinds[entry.name]
        if kind in ("attributes", "aspatial"):
            is_filled = entry.count and entry.name not in self.views
            doubts = places_in(self._database, entry.name, self._site) if is_filled else ()
            return Table(replace(entry, reason=_NO_GEOMETRY, warnings=entry.warnings + doubts))
        reason = say("{0} holds data of the kind {1}, which stays where it was.", entry.name, kind)
        warnings = (*entry.warnings, FitWarning("not-moved", reason))
        return Table(replace(entry, status=Status.SKIPPED, reason=reason, warnings=warnings))

    @cached_property
    def _site(self) -> Floats | None:
        with suppress(DatumFitError):
            return route.site if (route := self._gate(Account())) else None
        return None

    def _features(self, entry: Entry) -> Table:
        name, database = entry.name, self._database
        column = self._spatial[name]
        own = self._own_crs(column)
        crs, names = self._given_crs(name) or own, fields_of(database, column)
        look = partial(first_features, database, column, names)
        fields = CoordinateFields(names, {})
        fields.find(styled_fields(names, None, self._styles(name)), look, crs.isGeographic())
        query = "SELECT z FROM gpkg_geometry_columns WHERE table_name = ? COLLATE NOCASE"
        (has_z,) = database.execute(query, [name]).fetchone()
        kind = QgsWkbTypes.Type.PointZ if has_z else QgsWkbTypes.Type.Point
        account = layer_account(Snapshot(name, names, kind, crs, 0, Place(""), "", look))
        if not np.isnan(account.sample[:, 2]).all():  # whatever the table declares
            account = replace(account, has_heights=True)
        doubts = [FitWarning(NOTE, say("Fields that move too: {0}.", fields.describe()))]
        table = self._routed(entry, account, doubts * bool(fields.changing))
        return replace(table, column=column, fields=fields)

    def _own_crs(self, column: Column) -> Crs:
        if column.system not in self._systems:
            with (
                sample_of(self._sampled, column.table, True) as file,
                bare_layer(str(file)) as layer,
            ):
                if not (layer.isValid() and layer.isSpatial()):
                    raise unreadable(column.table, say("QGIS cannot open the table"))
                self._systems[column.system] = whole_crs(layer)
        return self._systems[column.system]

    def _tiles(self, entry: Entry) -> Table:
        name = entry.name
        has_heights = holds_heights(self._database, name)
        with sample_of(self._sampled, name, False) as sample:
            account = tile_account(sample, name, self._given_crs(name), has_heights)
        table = self._routed(entry, replace(account, name=name), [RESAMPLED])
        if table.route:
            refuse_patchy(self._database, name)
        return replace(table, has_heights=has_heights)

    def _routed(self, entry: Entry, account: Account, doubts: Sequence[FitWarning]) -> Table:
        route = self._gate(account)
        if route is None:
            return Table(replace(entry, reason=_IN_TARGET))
        query = "SELECT min_x, max_x, min_y, max_y FROM gpkg_contents WHERE table_name = ?"
        box = np.array(self._database.execute(query, [entry.name]).fetchone() or [None] * 4, float)
        corners = np.array([(x, y, np.nan) for x in box[:2] for y in box[2:]])
        if route.parameters.source.holds_xyz or not np.isfinite(box).all():
            corners = account.sample
        corners = np.where(np.isnan(corners), route.height, corners)
        outlook = route.outlook(corners) if len(corners) else []
        warnings = (*entry.warnings, *route.warnings, *doubts, *outlook)
        return Table(
            replace(entry, status=Status.MOVED, warnings=warnings), route, expected=outlook
        )

    def _uses_of(self, name: str) -> list[Use]:
        """A layer that names no table shows the first."""
        first = next(iter(self._spatial if name in self._spatial else self._tiled))
        return [use for use in self._uses if (use.table or first).lower() == name.lower()]

    def _given_crs(self, name: str) -> Crs | None:
        given = [use.crs for use in self._uses_of(name) if use.crs.isValid()]
        if not all(same_crs(crs, given[0]) for crs in given):
            raise DatumFitError(
                say("The layers of {0} have different CRSs. Give them all the true one.", name)
            )
        return given[0] if given else None

    def _styles(self, name: str) -> list[str]:
        """Those of its layers, and those that the file stores."""
        styles = [self._style, *(use.style for use in self._uses_of(name))]
        if definition_of(self._database, "layer_styles"):
            query = "SELECT styleQML FROM layer_styles WHERE f_table_name = ? COLLATE NOCASE"
            styles += [style for (style,) in self._database.execute(query, [name])]
        return list(dict.fromkeys(filter(None, styles)))

    def _count(self, name: str) -> int | None:
        """None for what needs an extension of SQLite."""
        try:
            return int(self._database.execute(sql("SELECT count(*) FROM {}", name)).fetchone()[0])
        except sqlite3.OperationalError:
            return None


def _read_by(uri: str, view: str) -> tuple[set[tuple[str, str]], bool]:
    """The tables and columns that a view reads, and whether SQLite alone can run it."""
    read, lacking = set(), set()

    def note(action: int, table: str | None, column: str | None, *_: object) -> int:
        if action == sqlite3.SQLITE_READ and table and column:
            read.add((table, column.lower()))
        return sqlite3.SQLITE_OK

    with closing(sqlite3.connect(uri, uri=True)) as own:
        own.set_authorizer(note)
        while True:
            try:
                own.execute(sql("EXPLAIN SELECT * FROM {}", view))
            except sqlite3.OperationalError as error:
                function = str(error).partition("no such function: ")[2]
                if not function or function in lacking:
                    return read, False
                lacking.add(function)
                own.create_function(function, -1, lambda *_: None)
            else:
                return read, not lacking

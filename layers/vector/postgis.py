"""Writing a PostGIS table as a draft, which one transaction then puts in the old one's place."""

from __future__ import annotations

import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import partial
from typing import Any

from qgis.core import (
    QgsDataSourceUri,
    QgsException,
    QgsProviderConnectionException,
    QgsProviderRegistry,
    QgsVectorLayerExporter,
    QgsWkbTypes,
)

from ...formats.atomic import hand_over
from ...solver import DatumFitError, FitWarning
from ...solver.messages import say
from ..crs.systems import same_crs
from ..features import Snapshot, bare_layer, postgis_place
from ..gdal_calls import as_clause
from .belongings import Part, dropped
from .output import Layout, Output
from .postgis_parts import statement_for
from .sqlite import sql

_LONGEST_NAME = 63  # bytes, beyond which PostgreSQL cuts a name short
_REMEDY = say(
    "Check the connection and your rights, that the data suits the table, and that no view, "
    "foreign key or open transaction needs the old one."
)
# Statements that are sent together are one transaction.
_DROP = "SET LOCAL lock_timeout = '10s'; DROP TABLE IF EXISTS {0}.{1}; "


class _Table(Output):
    def __init__(self, sink: QgsVectorLayerExporter, id_: str, uri: QgsDataSourceUri) -> None:
        super().__init__(sink, id_)
        self._uri = uri

    def _failure(self) -> DatumFitError:
        return _failure(self._uri, self._sink.errorMessage())  # `id` may hold a password


@contextmanager
def postgis_output(
    uri: QgsDataSourceUri,
    id_: str,
    layout: Layout,
    origin: Snapshot | None,
    parts: Sequence[Part],
    check: Callable[[], None],
    warn: Callable[[list[FitWarning]], None],
) -> Iterator[Output]:
    """The table at `uri`, which appears or changes only if the block succeeds, with `parts`."""
    table, name = uri.table(), f"datumfit_{uuid.uuid4().hex[:12]}"
    if not 0 < len(table.encode()) <= _LONGEST_NAME:
        raise _failure(uri, say("its name must have 1 to {0} bytes", _LONGEST_NAME))
    schema = uri.schema() or _run(uri, "SELECT current_schema()")[0][0] or "public"
    _run(uri, sql(_DROP + "ROLLBACK", schema, table))  # to learn now whether it can be replaced
    draft = QgsDataSourceUri(uri)
    column = "" if layout[1] == QgsWkbTypes.Type.NoGeometry else uri.geometryColumn() or "geom"
    draft.setDataSource(schema, name, column, "", uri.keyColumn() or (origin.key if origin else ""))
    try:
        exporter = QgsVectorLayerExporter(draft.uri(False), "postgres", *layout)
        with closing(_Table(exporter, id_, uri)) as output:
            if exporter.errorMessage():
                raise _failure(uri, exporter.errorMessage())
            yield output
            output.flush()
        ((count,),) = _run(uri, sql("SELECT count(*) FROM {}.{}", schema, name))
        if int(count) != output.count:
            raise _failure(uri, say("{0} of {1} features arrived", count, output.count))
        warn(_losses(draft, layout) if column and output.count else [])
        lost = []
        for part in parts:
            check()
            statement = statement_for(part, sql("{}.{}", schema, name), layout[0].names())
            lost += [] if statement and _succeeds(uri, statement) else [part]
        warn(dropped(lost, table))
        check()
        swap = sql(_DROP + "ALTER TABLE {0}.{2} RENAME TO {1}", schema, table, name)
        hand_over(postgis_place(uri).table, partial(_run, uri, swap))
    except BaseException:
        with suppress(DatumFitError):  # the first failure is the one to report
            _run(uri, sql(_DROP, schema, name))
        raise


def _losses(draft: QgsDataSourceUri, layout: Layout) -> list[FitWarning]:
    with bare_layer(draft.uri(False), "postgres") as layer:
        is_kept = same_crs(layer.crs(), layout[2])
    message = say("The table does not keep the CRS. Add it to spatial_ref_sys, or use GeoPackage.")
    return [] if is_kept else [FitWarning("lossy-format", message)]


def _succeeds(uri: QgsDataSourceUri, statement: str) -> bool:
    with suppress(DatumFitError):
        _run(uri, statement)
        return True
    return False


def _run(uri: QgsDataSourceUri, statements: str) -> Any:
    provider = QgsProviderRegistry.instance().providerMetadata("postgres")
    try:
        return provider.createConnection(uri.connectionInfo(False), {}).executeSql(statements)
    except (QgsException, QgsProviderConnectionException) as error:
        raise _failure(uri, str(error)) from None


def _failure(uri: QgsDataSourceUri, reason: str) -> DatumFitError:
    said = as_clause(reason)
    if uri.password() and uri.password() in said:
        said = said.replace(uri.password(), "…")
    return DatumFitError(say("Cannot write {0}: {1}. {2}", postgis_place(uri).table, said, _REMEDY))

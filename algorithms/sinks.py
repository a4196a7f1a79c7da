"""Feature outputs that appear whole or not at all.

Processing's own sink replaces the destination before the first feature is written. Here a file
is written as a draft, read back, and only then moved into place.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsWkbTypes,
)

from ..formats.atomic import staged
from ..formats.pointfile.write import inert
from ..layers.features import progress_of, stop_if_cancelled
from ..layers.points import PointFeatures
from ..layers.vector.files import REMEDY, Layout, Output, copy_database, open_writer, read_back
from ..solver import DatumFitError
from .base import GEOPACKAGE_TABLE, Algorithm, Values

_OTHER_PROVIDER = re.compile(r"\w{3,}:")
_STALE_SIDECARS = (".prj", ".qpj", ".qix", ".sbn", ".sbx")


@contextmanager
def feature_output(
    algorithm: Algorithm,
    parameters: Values,
    name: str,
    context: QgsProcessingContext,
    feedback: QgsProcessingFeedback,
    layout: Layout,
) -> Iterator[Output]:
    """Open the output `name`, with the fields, geometry type and CRS in `layout`.

    Nothing is kept if the block raises.
    """
    check = partial(stop_if_cancelled, feedback)
    pending = context.layersToLoadOnCompletion()
    destination = _destination(algorithm, parameters, name, context)
    table = GEOPACKAGE_TABLE.match(destination)
    try:
        if not destination or (not table and _OTHER_PROVIDER.match(destination)):
            context.setLayersToLoadOnCompletion(pending)
            yield from _provider_output(algorithm, parameters, name, context, layout)
            return
        path = Path(table[1] if table else destination.removeprefix("ogr:"))
        if not path.suffix:
            path = path.with_suffix(".gpkg")
        algorithm.protect_inputs(path, table[2] if table else "")
        id_ = f"{path}|layername={table[2]}" if table else str(path)
        with staged(path) as draft:
            writer = open_writer(path, draft, table[2] if table else "", context, layout, check)
            output = Output(writer, id_, draft, table[2] if table else draft.stem)
            with closing(output):
                yield output
            if layout[1] != QgsWkbTypes.Type.NoGeometry:
                output.finish(check)
            uri = f"{draft}|layername={table[2]}" if table else str(draft)
            algorithm.warn(feedback, read_back(uri, output, layout, check))
            check()
            if table and path.exists():
                copy_database(draft, path, check)
                draft.unlink()
            elif draft.suffix.lower() == ".shp":
                for suffix in _STALE_SIDECARS:
                    path.with_suffix(suffix).unlink(missing_ok=True)
            else:  # SQLite would replay an earlier database's journal into the new one
                for suffix in ("-wal", "-shm"):
                    Path(f"{path}{suffix}").unlink(missing_ok=True)
        loading = context.layersToLoadOnCompletion()
        if destination in loading:
            loading[id_] = loading.pop(destination)
            context.setLayersToLoadOnCompletion(loading)
    except BaseException:
        context.setLayersToLoadOnCompletion(pending)
        raise


def write_points(
    algorithm: Algorithm,
    parameters: Values,
    name: str,
    context: QgsProcessingContext,
    feedback: QgsProcessingFeedback,
    made: PointFeatures,
    drafts: ExitStack,
) -> str:
    """Write the output `name`, which stays a draft until `drafts` closes, and return its id."""
    layout = (made.fields, made.kind, made.crs)
    output = drafts.enter_context(
        feature_output(algorithm, parameters, name, context, feedback, layout)
    )
    if output.id.lower().endswith(".csv"):
        columns = {
            field: [inert(value) if isinstance(value, str) else value for value in values]
            for field, values in made.columns.items()
        }
        made = replace(made, columns=columns)
    for batch in made.batches():
        output.add(batch)
        progress_of(feedback)(output.count / len(made.points))
    return output.id


def _destination(
    algorithm: Algorithm, parameters: Values, name: str, context: QgsProcessingContext
) -> str:
    """The destination's text, or nothing for a temporary layer."""
    value = parameters.get(name)
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        if value.useRemapping():
            raise DatumFitError(
                "DatumFit does not append to a layer, since a failed run could not be undone. "
                "Write to a new layer."
            )
        value = value.sink.valueAsString(context.expressionContext())[0]
    if value == "TEMPORARY_OUTPUT":
        return ""
    return str(algorithm.parameterAsOutputLayer(parameters, name, context))


def _provider_output(
    algorithm: Algorithm,
    parameters: Values,
    name: str,
    context: QgsProcessingContext,
    layout: Layout,
) -> Iterator[Output]:
    """A temporary layer or a database table, through Processing's own sink."""
    sink, id_ = algorithm.parameterAsSink(parameters, name, context, *layout)
    if sink is None:
        raise QgsProcessingException(algorithm.invalidSinkError(parameters, name))
    layer = context.temporaryLayerStore().mapLayer(id_)
    if layer is not None:
        layer.setCrs(layout[2])  # a temporary layer with no CRS would claim WGS 84
    yield Output(sink, id_)
    if not sink.flushBuffer():
        raise DatumFitError(f"Cannot write to {id_}: {sink.lastError()} {REMEDY}")

"""Feature outputs that appear whole or not at all.

Processing's own sink replaces the destination before the first feature is written. Here a file
or a PostGIS table is written as a draft, counted, and only then moved into place.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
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

from ..formats.atomic import hand_over, identity, staged
from ..formats.pointfile.write import inert
from ..layers.crs.whole import give_crs
from ..layers.features import Place, Snapshot, progress_of, stop_if_cancelled
from ..layers.points import PointFeatures
from ..layers.vector.belongings import Belongings, dropped
from ..layers.vector.files import copy_database, open_draft, read_back
from ..layers.vector.heights import restore_heights
from ..layers.vector.keeping import keep_beside, keep_in_geopackage
from ..layers.vector.output import Layout, Output
from ..layers.vector.postgis import postgis_output
from ..layers.vector.stored import address, filled_table
from ..layers.vector.writer import Format, restore_name
from ..solver import DatumFitError, FitWarning
from ..solver.messages import say
from .base import Algorithm, Values
from .destinations import destination_text, file_format, file_place, postgis_uri

_STALE_SIDECARS = (".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx")


@contextmanager
def feature_output(
    algorithm: Algorithm,
    parameters: Values,
    name: str,
    context: QgsProcessingContext,
    feedback: QgsProcessingFeedback,
    layout: Layout,
    belongings: Belongings | None = None,
) -> Iterator[Output]:
    """Open the output `name`, with the fields, geometry type and CRS in `layout`.

    Nothing is kept if the block raises. The features keep the keys of the vector input `INPUT`.
    The table gets the `belongings` that it can hold, and a warning names the rest.
    """
    check, warn = partial(stop_if_cancelled, feedback), partial(algorithm.warn, feedback)
    origin, belongings = algorithm.layers.get("INPUT"), belongings or Belongings()
    pending = context.layersToLoadOnCompletion()
    destination = _destination(algorithm, parameters, name, context)
    uri, place = postgis_uri(destination), file_place(destination, "gpkg")
    try:
        if uri is not None:
            opened = postgis_output(uri, destination, layout, origin, belongings.parts, check, warn)
        elif place is not None:
            format_ = file_format(destination, place)
            opened = _file_output(place, format_, context, layout, origin, belongings, check, warn)
        else:
            context.setLayersToLoadOnCompletion(pending)
            opened = _provider_output(algorithm, parameters, name, context, layout)
        with opened as output:
            yield output
        if uri is None and place is None:
            warn(dropped(belongings.parts, say("The output")))
        loading = context.layersToLoadOnCompletion()
        if destination in loading:
            loading[output.id] = loading.pop(destination)
            context.setLayersToLoadOnCompletion(loading)
    except BaseException:
        context.setLayersToLoadOnCompletion(pending)
        raise


@contextmanager
def _file_output(
    place: Place,
    format_: Format,
    context: QgsProcessingContext,
    layout: Layout,
    origin: Snapshot | None,
    belongings: Belongings,
    check: Callable[[], None],
    warn: Callable[[list[FitWarning]], None],
) -> Iterator[Output]:
    path = Path(place.file)
    stale = map(path.with_suffix, _STALE_SIDECARS if path.suffix.lower() == ".shp" else ())
    with staged(path, stale) as draft:
        output = open_draft(place, format_, draft, context, layout, origin, belongings, check)
        with closing(output):
            yield output
            output.flush()
        restore_name(draft)
        if layout[1] != QgsWkbTypes.Type.NoGeometry:
            output.finish(check)
            restore_heights(draft, layout[2])
        table = place.table or filled_table(draft)
        output.id = address(path, table)
        lost = belongings.parts
        if format_.driver == "GPKG":
            lost = keep_in_geopackage(draft, output.table, lost, layout[2], check)
        warn(read_back(table, output, layout, check))
        if format_.driver != "GPKG" and not place.table:
            lost = keep_beside(draft, path, lost, layout[2])
        warn(dropped(lost, place.table or path.name))
        check()
        if place.table and path.exists():
            hand_over(identity(path), partial(copy_database, draft, path, check))
            for file in draft.parent.iterdir():
                file.unlink()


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
    if isinstance(value, QgsProcessingOutputLayerDefinition) and value.useRemapping():
        raise DatumFitError(
            say(
                "DatumFit does not append to a layer, since a failed run could not be undone. "
                "Write to a new layer."
            )
        )
    if destination_text(value, context) == "TEMPORARY_OUTPUT":
        return ""
    return str(algorithm.parameterAsOutputLayer(parameters, name, context))


@contextmanager
def _provider_output(
    algorithm: Algorithm,
    parameters: Values,
    name: str,
    context: QgsProcessingContext,
    layout: Layout,
) -> Iterator[Output]:
    """A temporary layer or another kind of database, through Processing's own sink."""
    sink, id_ = algorithm.parameterAsSink(parameters, name, context, *layout)
    if sink is None:
        raise QgsProcessingException(algorithm.invalidSinkError(parameters, name))
    layer = context.temporaryLayerStore().mapLayer(id_)
    if layer is not None:
        give_crs(layer, layout[2])  # a temporary layer with no CRS would claim WGS 84
    output = Output(sink, id_)
    yield output
    output.flush()

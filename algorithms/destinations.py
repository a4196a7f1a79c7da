"""Where an algorithm's outputs go, and whether they can, found out before the work starts."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsDataSourceUri,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsProperty,
)

from ..formats.atomic import Handover, identity, refuse_overwrite, refuse_unreplaceable
from ..layers.features import Place, postgis_place
from ..layers.fields import is_blank
from ..layers.loaded import is_loaded, while_closed
from ..layers.vector.writer import Format, format_of
from ..solver import DatumFitError
from ..solver.messages import say

_TABLE = re.compile(r"ogr:dbname='(.+?)' table=\"(.+?)\"")
_POSTGIS = re.compile(r"(?:postgres://|postgres:|postgis:)(.*)", re.DOTALL)
_SPATIALITE = re.compile(r"spatialite:(?://)?(.*)", re.DOTALL)
_NO_FILE = re.compile(r"$|TEMPORARY_OUTPUT$|(?!ogr:)\w{3,}:")


def destination_text(value: Any, context: QgsProcessingContext) -> str:
    """An output's value as text. Unlike Processing's own reading, it marks nothing for loading."""
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    if isinstance(value, QgsProperty):
        value = value.valueAsString(context.expressionContext())[0]
    return "" if is_blank(value) else str(value)


def file_place(text: str, extension: str = "") -> Place | None:
    """The file that a destination names, if it names one. A bare name gets the extension."""
    if (uri := _spatialite_uri(text)) is not None:
        return Place(uri.database(), uri.table() or Path(uri.database()).stem)
    if _NO_FILE.match(text):
        return None
    table = _TABLE.match(text)
    path = table[1] if table else text.removeprefix("ogr:")
    is_bare = extension and not Path(path).suffix
    return Place(f"{path}.{extension}" if is_bare else path, table[2] if table else "")


def file_format(text: str, place: Place) -> Format:
    """The format of the file that a destination names."""
    uri = _spatialite_uri(text)
    if uri is None:
        return format_of(Path(place.file))
    return Format("SpatiaLite", [f"GEOMETRY_NAME={uri.geometryColumn() or 'geom'}"])


def _spatialite_uri(text: str) -> QgsDataSourceUri | None:
    found = _SPATIALITE.match(text)
    return QgsDataSourceUri(found[1]) if found else None


def postgis_uri(text: str) -> QgsDataSourceUri | None:
    """The PostGIS table that a destination names, if it names one."""
    found = _POSTGIS.match(text)
    return QgsDataSourceUri(found[1]) if found else None


def refuse_input(output: Place, inputs: Sequence[Place]) -> None:
    """Raise if writing there would replace one of the inputs."""
    for place in inputs:
        if not output.file and place == output:
            raise DatumFitError(
                say(
                    "The output {0} is also an input, and inputs are never changed. Choose "
                    "another table.",
                    output.table,
                )
            )
        if not output.table or place.table.lower() in ("", output.table.lower()):
            refuse_overwrite(output.file, place.file)


def claim_outputs(
    definitions: Iterable[Any],
    parameters: dict[str, Any],
    context: QgsProcessingContext,
    inputs: Sequence[Place],
) -> dict[str, Handover]:
    """Raise for an output that cannot be written. Returns those that the project has open."""
    project = context.project() or QgsProject.instance()
    held: dict[str, Handover] = {}
    for definition in definitions:
        text = destination_text(parameters.get(definition.name()), context)
        uri = postgis_uri(text)
        place = postgis_place(uri) if uri else file_place(text, definition.defaultFileExtension())
        if place is None or definition.type() == "folderDestination":
            continue
        refuse_input(place, inputs)
        is_open = is_loaded(project, place)
        if place.file:
            # A table is copied into its file, which may stay open.
            refuse_unreplaceable(place.file, is_open or bool(place.table))
        if is_open or place.table:
            name = identity(place.file) if place.file else place.table
            held[name] = partial(while_closed, project, place) if is_open else lambda do: do()
    return held

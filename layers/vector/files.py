"""Writing features into a draft file, and checking that they arrived."""

from __future__ import annotations

import sqlite3
from collections.abc import Callable
from contextlib import closing
from itertools import islice
from pathlib import Path

import numpy as np
from qgis.core import QgsProcessingContext, QgsWkbTypes

from ...solver import DatumFitError, FitWarning
from ...solver.messages import Length, say, sentences
from ..crs.systems import same_crs
from ..crs.whole import whole_crs
from ..features import Place, Snapshot, bare_layer
from ..gdal_calls import quiet
from .belongings import Belongings
from .geopackage import GeoPackageDraft, geopackage_crs
from .output import REMEDY, Draft, Extent, Layout
from .spatialite import SqliteDraft
from .stored import TOLERANCE, address, metres_in, stored_geometries
from .trial import try_format
from .writer import Format, create_writer


def open_draft(
    place: Place,
    format_: Format,
    draft: Path,
    context: QgsProcessingContext,
    layout: Layout,
    origin: Snapshot | None,
    belongings: Belongings,
    check: Callable[[], None],
) -> Draft:
    """An output on the draft of a file, if its format can hold the layout.

    A table joins those that the file has. A GeoPackage keeps the keys of `origin`, the layer that
    its features come from, and the names in its `belongings`. It raises OSError.
    """
    path, table, operations = Path(place.file), place.table, context.transformContext()
    fields, kind, crs = layout
    is_geopackage, conversion = format_.driver == "GPKG", None
    # Where the source has no key, a field called fid stays an attribute: it need not be unique.
    key = origin.key if origin and origin.key else "fid"
    while not (origin and origin.key) and fields.lookupField(key) >= 0:
        key += "_"
    if is_geopackage:
        format_ = Format("GPKG", [f"FID={key}", f"GEOMETRY_NAME={belongings.geometry or 'geom'}"])
        crs, table = geopackage_crs(crs), table or belongings.name or draft.stem
    else:
        if origin and Path(origin.place.file).name.lower() == path.name.lower():
            format_ = format_._replace(encoding=belongings.encoding)
            table = table or belongings.inner_name
        conversion = try_format(path, format_, layout, operations)
        crs = crs if conversion is None else conversion.destinationCrs()
    is_renamed = format_.driver == "SpatiaLite" and draft.suffix.lower() != ".sqlite"
    file = Path(f"{draft}.sqlite") if is_renamed else draft  # as QGIS will, until `restore_name`
    if place.table and path.exists():
        copy_database(path, file, check)
    writer = create_writer(file, table, format_, (fields, kind, crs), operations)
    made = (writer, address(path, place.table), draft, table, kind, conversion)
    if not is_geopackage:
        return (SqliteDraft if format_.driver in ("SQLite", "SpatiaLite") else Draft)(*made)
    return GeoPackageDraft(
        *made, key=fields.lookupField(key), origin=origin.place if origin else Place("")
    )


def copy_database(source: Path, target: Path, check: Callable[[], None]) -> None:
    """Copy in one transaction, which is safe while QGIS has either file open."""
    try:
        with closing(sqlite3.connect(source)) as start, closing(sqlite3.connect(target)) as end:
            start.backup(end, pages=5000, progress=lambda _, left, __: check() if left else None)
    except sqlite3.Error as error:
        raise DatumFitError(
            say("Cannot copy {0} to {1}: {2}. {3}", source, target, error, REMEDY)
        ) from None


def read_back(
    table: str, output: Draft, layout: Layout, check: Callable[[], None]
) -> list[FitWarning]:
    """Closing a file can fail without a word, so count what is in it, and see what it lost."""
    _, kind, crs = layout
    crs = crs if output.conversion is None else output.conversion.destinationCrs()
    count, shapes, extent = 0, 0, Extent()
    with quiet(), bare_layer(address(output.file, table)) as layer:
        is_counted = layer.isValid() and (output.copied or layer.storageType() == "GPKG")
        if is_counted:
            count, shapes = layer.featureCount(), output.shapes
        stored_kind, stored_crs = layer.wkbType(), whole_crs(layer)
    if not is_counted:  # a header may count features that are not there
        with closing(stored_geometries(output.file, table)) as geometries:
            while batch := list(islice(geometries, 200)):
                check()
                count += len(batch)
                shapes += sum(not geometry.isEmpty() for geometry in batch)
                extent.include(batch)
    if shapes > output.shapes or 0 < count == output.shapes < output.count:
        raise DatumFitError(
            say(
                "Cannot write {0}: its format cannot hold features that have no geometry. Leave "
                "them out, or use GeoPackage.",
                output.id,
            )
        )
    if count != output.count:
        raise DatumFitError(
            say(
                "Cannot write {0}: {1} of {2} features arrived. {3}",
                output.id,
                count,
                output.count,
                REMEDY,
            )
        )
    if shapes < output.shapes:
        raise DatumFitError(
            say(
                "Cannot write {0}: its format lost {1} of {2} geometries. Use GeoPackage.",
                output.id,
                output.shapes - shapes,
                output.shapes,
            )
        )
    gap = (np.abs(extent.corners - output.extent.corners) * metres_in(crs)[:2]).max()
    if gap > TOLERANCE and not output.extent.has_curves:  # as lines, curves have other vertices
        raise DatumFitError(
            say(
                "Cannot write {0}: its format changed coordinates by {1}. Use GeoPackage.",
                output.id,
                Length(gap),
            )
        )
    tests = {
        say("The format of {0} does not keep M.", output.id): QgsWkbTypes.hasM,
        say("The format of {0} does not keep curves.", output.id): QgsWkbTypes.isCurvedType,
    }
    lost = [what for what, has in tests.items() if count and has(kind) and not has(stored_kind)]
    if output.reshaped and not lost:
        lost.append(
            say(
                "The format of {0} does not keep which features have Z and M ({1} differ from "
                "their layer).",
                output.id,
                output.reshaped,
            )
        )
    if output.conversion is not None:
        lost.append(
            say(
                "{0} can hold only WGS 84 longitude and latitude. The data was converted with "
                "QGIS's own datum shift, which can be metres out.",
                output.id,
            )
        )
    elif not same_crs(stored_crs, crs):
        found = stored_crs.authid() or say("another or none")
        lost.append(
            say("The format of {0} does not keep the CRS (it reads back as {1}).", output.id, found)
        )
    return [FitWarning("lossy-format", sentences(*lost, say("Use GeoPackage.")))] * bool(lost)

"""What GeoPackages need beyond QGIS's writer."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from qgis.core import QgsFeature, QgsProject, QgsVectorFileWriter, QgsVectorLayer

from ...formats.atomic import staged
from ...solver import DatumFitError
from ...solver.messages import say
from ..crs.systems import Crs
from ..crs.whole import whole_crs
from ..features import Place
from .geopackage_shapes import StoredShapes
from .heights import restore_heights, stand_in
from .output import REMEDY, Draft, dimensions
from .spatial_index import add_spatial_index
from .sqlite import read_only, spatial_columns, sql, transaction

_UNDEFINED_CARTESIAN = 'LOCAL_CS["Undefined Cartesian SRS",UNIT["metre",1]]'
_OPTIONAL = 2  # as a table declares Z or M


class GeoPackageDraft(Draft):
    """QGIS writes an empty geometry for none, and adds or drops Z and M to suit the layer's type.

    Such features wait in a temporary database until `finish` puts them right. `key` is the index
    of the field that holds the keys, or -1, and `origin` is where the features were read.
    One that `is_temporary` stands in for a layer in memory, and like that has no spatial index.
    """

    def __init__(self, *draft: Any, key: int, origin: Place) -> None:
        super().__init__(*draft)
        self._key, self._origin = key, origin
        self.is_temporary = False
        self._highest = 0
        self._keyless: list[QgsFeature] = []
        self._optional = [False, False]
        self._odd = sqlite3.connect("")
        self._odd.execute("CREATE TABLE odd (key, shape)")

    def add(self, features: Sequence[QgsFeature]) -> None:
        keys: Sequence[int] = range(self.count + 1, self.count + 1 + len(features))
        if self._key >= 0:
            # Unsaved features come first and have no key yet. They get theirs last.
            self._keyless += [QgsFeature(f) for f in features if not isinstance(f[self._key], int)]
            if self._keyless:
                features = [f for f in features if isinstance(f[self._key], int)]
            keys = [feature[self._key] for feature in features]
            self._highest = max([self._highest, *keys])
        for row, geometry in self._write(features).items():
            if not geometry.isNull():
                pairs = zip(self._optional, dimensions(geometry.wkbType()), self._dimensions)
                self._optional = [seen or own != usual for seen, own, usual in pairs]
            try:
                self._odd.execute(
                    "INSERT INTO odd VALUES (?, ?)", [keys[row], geometry.asWkb().data()]
                )
            except sqlite3.Error as error:
                raise DatumFitError(
                    say("Cannot write {0}: {1}. {2}", self.id, error, REMEDY)
                ) from None

    def flush(self) -> None:
        waiting, self._keyless = self._keyless, []
        for key, feature in enumerate(waiting, self._highest + 1):
            feature.setAttribute(self._key, key)
        if waiting:
            self.add(waiting)

    def close(self) -> None:
        super().close()
        if self.is_temporary and not self.count:  # about to be filled: large pages halve the time
            with transaction(self.file) as database:
                database.executescript("PRAGMA page_size = 32768; VACUUM; BEGIN")

    def finish(self, check: Callable[[], None]) -> None:
        """After `close`, restore the odd geometries, declare Z and M, and add the index."""
        with closing(self._odd), transaction(self.file) as database:
            key, geometry, system = spatial_columns(database, self.table)
            update = sql("UPDATE {} SET {} = ? WHERE {} = ?", self.table, geometry, key)
            rows = self._odd.execute("SELECT key, shape FROM odd")
            while batch := rows.fetchmany(200):
                check()
                keys, blobs = zip(*batch)
                shapes = StoredShapes.of_wkb(blobs)
                database.executemany(update, zip(shapes.stored(shapes.points, system)[0], keys))
            declare = "UPDATE gpkg_geometry_columns SET {} = ? WHERE table_name = ?"
            for axis, seen, before in zip("zm", self._optional, _declared(self._origin)):
                if seen or before == _OPTIONAL:
                    database.execute(sql(declare, axis), [_OPTIONAL, self.table])
        if not self.is_temporary:
            add_spatial_index(self.file, self.table, check)


def _declared(place: Place) -> tuple[int, int]:
    """How a GeoPackage table declares Z and M; zeros for any other place."""
    if Path(place.file).suffix.lower() != ".gpkg":
        return 0, 0
    query = "SELECT z, m FROM gpkg_geometry_columns WHERE lower(?) IN ('', lower(table_name))"
    try:
        with closing(sqlite3.connect(read_only(place.file), uri=True)) as database:
            return database.execute(query, [place.table]).fetchone() or (0, 0)
    except sqlite3.Error:
        return 0, 0  # such as one inside a zip file


def geopackage_crs(crs: Crs) -> Crs:
    """With no CRS the file would say "undefined geographic", and QGIS draw metres as degrees."""
    return stand_in(crs) if crs.isValid() else Crs.fromWkt(_UNDEFINED_CARTESIAN)


def save_layers(layers: Sequence[QgsVectorLayer], path: str) -> list[QgsVectorLayer]:
    """Write a table for each layer, and return the layers on those tables."""
    if os.path.lexists(path):
        raise DatumFitError(say("{0} exists already. Choose a new name.", path))
    writer, context = QgsVectorFileWriter, QgsProject.instance().transformContext()
    with staged(path) as draft:
        for index, layer in enumerate(layers):
            options = writer.SaveVectorOptions()
            options.driverName, options.layerName = "GPKG", f"points_{index + 1}"
            if index:
                options.actionOnExistingFile = writer.ActionOnExistingFile.CreateOrOverwriteLayer
            crs = whole_crs(layer)
            layer.setCrs(geopackage_crs(crs))
            status, said, *_ = writer.writeAsVectorFormatV3(layer, str(draft), context, options)
            layer.setCrs(crs)
            if status != writer.WriterError.NoError:
                raise OSError(said)
            restore_heights(draft, crs)
    return [
        QgsVectorLayer(f"{path}|layername=points_{index + 1}", layer.name())
        for index, layer in enumerate(layers)
    ]

"""Choosing a way into a file of the input's own format, past QGIS's reader and writer."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

from qgis.core import QgsVectorLayer

from ..features import Place
from .coordinate_fields import CoordinateFields
from .geojson_members import Members
from .geopackage import GeoPackageDraft
from .move import FeatureMover
from .ogr_copy import copy_file, plain_file
from .output import Draft
from .shapefile import copy_shapefile, plain_shapefile, shapefile_of
from .table_copy import copy_table, plain_table

Copy = Callable[[FeatureMover, Callable[[float], None]], int]  # which gives the count of features


class Direct:
    """Make it on the layer's thread. With no layer, as for a selection, there is no such way."""

    def __init__(self, layer: QgsVectorLayer | None, fields: CoordinateFields) -> None:
        self._fields, self.members = fields, Members()
        self._file = None if layer is None else plain_file(layer)
        is_bare = layer is not None and not fields.rewrites
        self.table = plain_table(layer) if is_bare else None
        self._shapefile = shapefile_of(layer) if is_bare else None

    def makes_fields(self, place: Place | None) -> bool:
        """Whether the copy to this place makes its own table, with any ids that features have."""
        if self._file is None or place is None or place.table:
            return False
        return Path(place.file).suffix == self._file.suffix.lower()

    def copy_into(self, output: Draft, place: Place | None, gains_z: bool) -> Copy | None:
        """What fills this draft once it is closed, if anything can."""
        if self._file and self.makes_fields(place):
            name = output.table or output.file.stem
            return partial(copy_file, self._file, output.file, name, self._fields, self.members)
        if gains_z:
            return None
        if self.table and isinstance(output, GeoPackageDraft):
            return partial(copy_table, self.table, output.file, output.table)
        is_shapefile = output.file.suffix == ".shp"
        records = plain_shapefile(self._shapefile) if self._shapefile and is_shapefile else None
        return partial(copy_shapefile, records, output.file) if records else None

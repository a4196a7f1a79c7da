"""Putting a vertical CRS into the files that older QGIS writes without it."""

from __future__ import annotations

from pathlib import Path

from ...core.proj import proj
from ..crs.systems import Crs, loses_heights, system_of
from .sqlite import columns_of, sql, transaction

_STAND_IN = "DatumFit draft"
_SYSTEMS = "gpkg_spatial_ref_sys"


def stand_in(crs: Crs) -> Crs:
    """What QGIS is to write into a GeoPackage: an entry that no other table shares, if need be."""
    if not (loses_heights(crs) and proj().spell(system_of(crs).wkt, "wkt1")):
        return crs
    made = Crs.fromWkt(f'LOCAL_CS["{_STAND_IN}",UNIT["metre",1]]')
    made.setCoordinateEpoch(crs.coordinateEpoch())
    return made


def restore_heights(file: Path, crs: Crs) -> None:
    """State the whole CRS in a closed shapefile, or in a GeoPackage's stand-in."""
    if not loses_heights(crs):
        return
    system, suffix = system_of(crs), file.suffix.lower()
    if suffix == ".shp" and (text := proj().spell(system.wkt, "esri")):
        file.with_suffix(".prj").write_text(text, "utf-8")
    elif suffix == ".gpkg":
        values = {
            "definition": proj().spell(system.wkt, "wkt1"),
            "definition_12_063": system.wkt,
            "srs_name": system.definition.get("name", "unknown"),  # last: it finds the entry
        }
        with transaction(file) as database:
            for column in filter(columns_of(database, _SYSTEMS).__contains__, values):
                update = sql("UPDATE {} SET {} = ? WHERE srs_name = ?", _SYSTEMS, column)
                database.execute(update, [values[column], _STAND_IN])

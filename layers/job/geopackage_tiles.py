"""Moving a GeoPackage's tile sets and elevation grids, by way of a GeoTIFF."""

from __future__ import annotations

import math
from pathlib import Path
from tempfile import TemporaryDirectory

from osgeo import gdal
from qgis.core import QgsFeedback

from ...core.crs.account import Account
from ...core.route import Route
from ...solver import DatumFitError, FitWarning
from ...solver.messages import say
from ..crs.systems import Crs, from_wkt
from ..features import stop_if_cancelled
from ..raster.account import raster_account
from ..raster.files import Draft, match_overviews, reading, writing
from ..raster.move import RasterOptions, transform_raster
from ..vector.sqlite import columns_of, sql, transaction
from .geopackage_file import Database, definition_of, state_place

_COVERAGES, _COVERAGE_TILES = "gpkg_2d_gridded_coverage_ancillary", "gpkg_2d_gridded_tile_ancillary"
_HEIGHTS = ("height", "elevation", "altitude", "z")
_MOST_BLANKS = 10_000  # tiles that the finest level lacks, beyond ten for each that it has
_UNITS = {"metre": "m", "foot": "[ft_i]", "US survey foot": "[ft_us]"}  # as UCUM codes
# For the new corners of a grid. GeoPackage has no masks, and allows no NaN.
_NO_DATA = {gdal.GDT_Int16: -32768, gdal.GDT_UInt16: 65535, gdal.GDT_Float32: -(2.0**127)}
RESAMPLED = FitWarning(
    "resampling",
    say(
        "The tiles are resampled from the finest zoom level, and the coarser levels are made from "
        "that. Pictures are stored as PNG, and those with no transparency may get black corners."
    ),
)


def holds_heights(database: Database, table: str) -> bool:
    """Whether a tile set is a grid whose values are named as heights, or not named."""
    if not definition_of(database, _COVERAGES):
        return False
    rows = database.execute(
        sql("SELECT * FROM {} WHERE tile_matrix_set_name = ?", _COVERAGES), [table]
    )
    names = [column[0] for column in rows.description]
    meanings = (dict(zip(names, row)).get("field_name") or "height" for row in rows.fetchall())
    return any(meaning.lower() in _HEIGHTS for meaning in meanings)


def tile_account(file: Path, table: str, crs: Crs | None, has_heights: bool) -> Account:
    """With no `crs`, the table's own holds."""
    path, wkt = _as_raster(file, table, file.parent)
    return raster_account(path, from_wkt(wkt) if crs is None else crs, has_heights)


def refuse_patchy(database: Database, table: str) -> None:
    """Raise if the finest zoom level cannot stand for the whole tile set."""
    levels = database.execute(
        sql(
            "SELECT zoom_level, pixel_x_size * tile_width, pixel_y_size * tile_height, "
            "(SELECT count(*) FROM {} t WHERE t.zoom_level = m.zoom_level) AS tiles "
            "FROM gpkg_tile_matrix m WHERE table_name = ? AND tiles ORDER BY zoom_level",
            table,
        ),
        [table],
    ).fetchall()
    if not levels:
        return
    finest, width, height, count = levels.pop()
    area = "SELECT (max_x - min_x) * (max_y - min_y) FROM gpkg_contents WHERE table_name = ?"
    blanks = (database.execute(area, [table]).fetchone()[0] or 0) / (width * height) - 10 * count
    alone = sql(
        "SELECT 1 FROM {0} a WHERE zoom_level = :level AND NOT EXISTS (SELECT 1 FROM {0} b "
        "WHERE b.zoom_level = :finest "
        "AND b.tile_column BETWEEN a.tile_column * :x - 1 AND (a.tile_column + 1) * :x "
        "AND b.tile_row BETWEEN a.tile_row * :y - 1 AND (a.tile_row + 1) * :y)",
        table,
    )
    steps = [
        {"level": z, "finest": finest, "x": x / width, "y": y / height} for z, x, y, _ in levels
    ]
    if blanks > _MOST_BLANKS or any(database.execute(alone, step).fetchone() for step in steps):
        raise DatumFitError(
            say(
                "The finest zoom level covers only part of this tile set. Export its levels as "
                "GeoTIFFs, and remove it from the GeoPackage."
            )
        )


def move_tiles(
    draft: Path, table: str, route: Route, has_heights: bool, system: int, feedback: QgsFeedback
) -> list[FitWarning]:
    """Replace the tiles and their lattice. All else that the file says of the table stays."""
    with TemporaryDirectory(dir=draft.parent) as name:
        folder = Path(name)
        source, moved = _as_raster(draft, table, folder)[0], str(folder / "moved.tif")
        options = RasterOptions(has_heights, north_up=True)
        _, warnings = transform_raster(source, moved, route, options, feedback)
        tiled = str(folder / "moved.gpkg")
        unit = _write_tiles(source, moved, tiled, table, feedback)
        with transaction(draft, tiled) as database:
            _take_tiles(database, table, system)
            if has_heights and unit in _UNITS and "uom" in columns_of(database, _COVERAGES):
                update = sql(
                    "UPDATE main.{} SET uom = ? WHERE tile_matrix_set_name = ?", _COVERAGES
                )
                database.execute(update, [_UNITS[unit], table])
    return warnings


def _as_raster(file: Path, table: str, folder: Path) -> tuple[str, str]:
    """A path that opens the tile set whatever its name, and its CRS as WKT."""
    path = str(folder / "tiles.vrt")
    with reading(table):
        tiles = gdal.OpenEx(str(file), gdal.OF_RASTER, open_options=[f"TABLE={table}"])
        if tiles is None:
            raise RuntimeError(say("it has no tiles"))
        first = tiles.GetRasterBand(1)
        no_data = first.GetNoDataValue()
        if no_data is None or math.isnan(no_data):
            no_data = _NO_DATA.get(first.DataType)
        gdal.Translate(path, tiles, format="VRT", noData=no_data)
        reference = tiles.GetSpatialRef()
        return path, reference.ExportToWkt(["FORMAT=WKT2_2019"]) if reference else ""


def _write_tiles(source: str, moved: str, tiled: str, table: str, feedback: QgsFeedback) -> str:
    """Cut the GeoTIFF into a GeoPackage of its own, and return the unit of its values."""
    with writing(table):
        raster, draft = gdal.Open(moved), Draft()
        first = raster.GetRasterBand(1)
        is_float = first.DataType in (gdal.GDT_Float32, gdal.GDT_Float64)
        draft.raster = gdal.Translate(
            tiled,
            raster,
            format="GPKG",
            maskBand="none",
            outputType=gdal.GDT_Float32 if is_float else first.DataType,
            creationOptions=[
                f"RASTER_TABLE={table}",
                f"TILE_FORMAT={'TIFF' if is_float else 'PNG'}",
            ],
            callback=lambda *_: not feedback.isCanceled(),
        )
        stop_if_cancelled(feedback)
        try:
            if draft.raster is not None:
                match_overviews(gdal.Open(source), draft, feedback)
        finally:
            del draft.raster
        return str(first.GetUnitType())


def _take_tiles(database: Database, table: str, system: int) -> None:
    """Put the attached file's tiles in place of the table's."""
    database.execute(sql("DELETE FROM main.{}", table))
    names = ["id", "zoom_level", "tile_column", "tile_row", "tile_data"]
    database.execute(sql("INSERT INTO main.{0} ({1}) SELECT {1} FROM old.{0}", table, names))
    registers = {"gpkg_tile_matrix_set": "table_name", "gpkg_tile_matrix": "table_name"}
    query = "SELECT data_type, min_x, min_y, max_x, max_y FROM old.gpkg_contents"
    kind, *box = database.execute(query).fetchone()
    if kind != "tiles":
        registers[_COVERAGE_TILES] = "tpudt_name"
        database.execute(
            sql(
                "UPDATE main.{0} SET ({1}) = (SELECT {1} FROM old.{0}) "
                "WHERE tile_matrix_set_name = ?",
                *(_COVERAGES, ["datatype", "scale", "offset", "data_null"]),
            ),
            [table],
        )
    for register, owner in registers.items():
        theirs = [row[1] for row in database.execute(sql("PRAGMA old.table_info({})", register))]
        names = [name for name in columns_of(database, register) if name in theirs and name != "id"]
        database.execute(sql("DELETE FROM main.{} WHERE {} = ?", register, owner), [table])
        database.execute(sql("INSERT INTO main.{0} ({1}) SELECT {1} FROM old.{0}", register, names))
    update = "UPDATE main.gpkg_tile_matrix_set SET srs_id = ? WHERE table_name = ?"
    database.execute(update, [system, table])
    state_place(database, table, system, box)

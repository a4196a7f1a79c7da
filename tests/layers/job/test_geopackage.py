"""A whole GeoPackage, held against PROJ, OGR, SQLite's own checks and GDAL's validator."""

import re
import shutil
import sqlite3
import struct
import tracemalloc
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, ogr, osr
from pyproj import Transformer
from qgis.core import (
    QgsFeedback,
    QgsPalLayerSettings,
    QgsProperty,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtXml import QDomDocument

from datumfit.core.crs.system import System
from datumfit.core.door.data import route_for
from datumfit.formats.parameter_file import read_parameters
from datumfit.layers.crs.systems import Crs
from datumfit.layers.job.geopackage import move_geopackage, plan_geopackage
from datumfit.layers.job.items import Use
from datumfit.solver import DatumFitError
from support.jobs import SITE, Cancelling, define, estimate, full_disk, shift
from support.layers import point_layer
from support.rasters import write_raster

pytestmark = pytest.mark.usefixtures("provider")

OLD, NEW = "EPSG:23032", "EPSG:25832"
HELMERT = "+proj=helmert +x=-87 +y=-98 +z=-121 +rz=1.5 +s=2 +convention=position_vector"
BY_PROJ = Transformer.from_pipeline(
    "+proj=pipeline +step +inv +proj=utm +zone=32 +ellps=intl +step +proj=cart +ellps=intl "
    f"+step {HELMERT} +step +inv +proj=cart +ellps=GRS80 +step +proj=utm +zone=32 +ellps=GRS80"
).transform
X, Y = 500_000, 5_400_000
ODD = 'odd "name"|; é'
WELLS = np.random.default_rng(0).uniform(0, 900, (300, 3)) + np.array([X, Y, 0])


def reference(crs):
    made = osr.SpatialReference()
    made.SetFromUserInput(crs)
    return made


def gate_of(file):
    parameters = read_parameters(file)
    source, target = parameters.source.system, parameters.target.system

    def gate(account):
        stays = account.system and account.system.same_as(target) and not source.same_as(target)
        return None if stays else route_for(parameters, account)

    return gate


@pytest.fixture(scope="module")
def gate(provider):
    return gate_of(define(PROJ=HELMERT, SOURCE_CRS=OLD, TARGET_CRS=NEW))


def add_table(path, name, kind, shapes, crs=OLD, options=(), **columns):
    driver = ogr.GetDriverByName("GPKG")
    book = ogr.Open(str(path), 1) if path.exists() else driver.CreateDataSource(str(path))
    table = book.CreateLayer(name, reference(crs), kind, list(options))
    kinds = {int: ogr.OFTInteger, float: ogr.OFTReal, str: ogr.OFTString}
    for column, cells in columns.items():
        table.CreateField(ogr.FieldDefn(column, kinds[type(cells[0])]))
    book.StartTransaction()
    for row, wkt in enumerate(shapes):
        feature = ogr.Feature(table.GetLayerDefn())
        feature.SetFID(3 * row + 5)
        feature.SetGeometry(wkt and ogr.CreateGeometryFromWkt(wkt))
        for column, cells in columns.items():
            feature.SetField(column, cells[row])
        table.CreateFeature(feature)
    book.CommitTransaction()
    return path


def add_wells(path, name="wells", **values):
    shapes = [f"POINT Z ({x} {y} {z})" for x, y, z in WELLS]
    return add_table(path, name, ogr.wkbPoint25D, shapes, **values)


def connect(path):
    database = sqlite3.connect(path, isolation_level=None)
    for name in ("IsEmpty", "MinX", "MaxX", "MinY", "MaxY"):  # which the index's triggers name
        database.create_function(f"ST_{name}", 1, lambda _: 0)
    return closing(database)


def script(path, text):
    with connect(path) as database:
        database.executescript(text)


def rows(path, query):
    with connect(path) as database:
        return database.execute(query).fetchall()


def add_view(path, name, query):
    script(
        path,
        f"""CREATE VIEW {name} AS {query};
        INSERT INTO gpkg_contents (table_name, data_type, identifier, srs_id)
            VALUES ('{name}', 'features', '{name}', 23032);
        INSERT INTO gpkg_geometry_columns VALUES ('{name}', 'geom', 'POINT', 23032, 1, 0);""",
    )


def shapes_of(path, name, within=None):
    book = ogr.Open(str(path))
    table = book.GetLayer(name)
    if within:
        table.SetSpatialFilterRect(*within)
    return [f.GetGeometryRef() and f.GetGeometryRef().Clone() for f in table]


def points_of(path, name):
    return np.array([shape.GetPoint() for shape in shapes_of(path, name)])


def crs_in(path, name):
    book = ogr.Open(str(path))
    return book.GetLayer(name).GetSpatialRef().Clone()


def expected(points):
    return np.column_stack(BY_PROJ(*np.transpose(points)))


def validate(path):
    assert rows(path, "PRAGMA integrity_check") == [("ok",)]
    assert rows(path, "PRAGMA foreign_key_check") == []
    query = "SELECT rtreecheck(name) FROM sqlite_master WHERE sql LIKE '%USING rtree%'"
    assert set(rows(path, query)) <= {("ok",)}
    pytest.importorskip("osgeo_utils.samples.validate_gpkg").check(str(path))


def move(path, gate, uses=(), feedback=None):
    output = path.parent / "out" / path.name
    output.parent.mkdir(exist_ok=True)
    entries = move_geopackage(path, output, gate, uses, feedback or QgsFeedback())
    return output, {entry.name: entry for entry in entries}


def outcomes(entries):
    return {entry.name: (entry.status, entry.count) for entry in entries}


def codes(entry):
    return [warning.code for warning in entry.warnings]


def files_in(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}


@pytest.fixture
def book(tmp_path):
    return add_wells(tmp_path / "a job #1.gpkg", label=[f"W{row}" for row in range(len(WELLS))])


def test_all_but_the_coordinates_stays(book, gate):
    add_wells(book, ODD, options=["SPATIAL_INDEX=NO", "DESCRIPTION=Unindexed", "FID=key"])
    add_wells(book, "new", crs=NEW)
    add_view(book, "early", "SELECT fid, geom FROM wells WHERE fid < 30")
    script(
        book,
        """CREATE TABLE photos (id INTEGER PRIMARY KEY, well INTEGER NOT NULL REFERENCES wells,
            data BLOB DEFAULT x'00' CHECK (length(data) < 9));
        INSERT INTO photos VALUES (7, 8, x'ff00ff');
        CREATE TABLE changes (well);
        CREATE UNIQUE INDEX labels ON wells (label);
        CREATE VIEW counted AS SELECT count(*) FROM wells;
        CREATE TRIGGER audit AFTER UPDATE ON wells BEGIN INSERT INTO changes VALUES (1); END;
        CREATE TRIGGER news AFTER INSERT ON gpkg_contents
            BEGIN INSERT INTO changes VALUES (2); END;""",
    )
    before = files_in(book.parent)
    plan = plan_geopackage(book, gate, []).entries
    output, entries = move(book, gate)
    assert files_in(book.parent) == before
    assert list(files_in(output.parent)) == [book.name]
    assert outcomes(plan) == outcomes(entries.values())
    assert outcomes(plan) == {
        **dict.fromkeys(["wells", ODD], ("moved", 300)),
        **dict.fromkeys(["photos", "counted"], ("copied", 1)),
        "new": ("copied", 300),
        "changes": ("copied", 0),
        "early": ("moved", 9),
    }
    for query in (
        "SELECT type, name, sql FROM sqlite_master ORDER BY name",
        "SELECT name FROM sqlite_master WHERE type = 'trigger'",
        "SELECT table_name, identifier, description FROM gpkg_contents",
        "SELECT fid, label FROM wells",
        *(f"SELECT * FROM {name}" for name in ("photos", "changes", "new", "gpkg_extensions")),
        *(f"SELECT * FROM {name}" for name in ("gpkg_ogr_contents", "sqlite_sequence")),
    ):
        assert rows(output, query) == rows(book, query)
    for name, count in (("wells", 300), (ODD, 300), ("early", 9)):
        points = expected(WELLS[:count])
        assert points_of(output, name) == pytest.approx(points, abs=1e-6, rel=0)
        assert crs_in(output, name).GetAuthorityCode(None) == "25832"
        query = f"SELECT min_x, min_y, max_x, max_y FROM gpkg_contents WHERE table_name = '{name}'"
        box = (*points.min(axis=0)[:2], *points.max(axis=0)[:2])
        assert rows(output, query)[0] == pytest.approx(box, abs=1e-6, rel=0)
    inside = (
        (expected(WELLS)[:, :2] > (X, Y)) & (expected(WELLS)[:, :2] < (X + 300, Y + 300))
    ).all(1)
    assert len(shapes_of(output, "wells", (X, Y, X + 300, Y + 300))) == inside.sum() > 0
    validate(output)


SHAPES = {
    "POINT (1 2)": "POINT (8 21)",
    "POINT ZM (1 2 3 4)": "POINT ZM (8 21 33 4)",
    "LINESTRING M (0 0 7,5 0 8)": "LINESTRING M (10 20 7,10 25 8)",
    "CIRCULARSTRING (-5 0,3 4,5 0)": "CIRCULARSTRING (10 15,6 23,10 25)",
    "GEOMETRYCOLLECTION (POINT (0 0),POLYGON ((0 0,1 0,1 1,0 0)))": (
        "GEOMETRYCOLLECTION (POINT (10 20),POLYGON ((10 20,10 21,9 21,10 20)))"
    ),
    **{same: same for same in ("POINT EMPTY", "POLYGON EMPTY", None)},
}


@pytest.fixture(scope="module")
def quarter_turn(provider):
    return gate_of(shift((10, 20, 30), turn=np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1.0]])))


LOCAL = 'LOCAL_CS["Undefined Cartesian SRS"]'


@pytest.mark.parametrize("columns", [{}, {"unit_xy": ["m"] * len(SHAPES)}])
def test_every_kind_of_geometry_keeps_its_kind(tmp_path, quarter_turn, columns):
    path = add_table(tmp_path / "in.gpkg", "mixed", ogr.wkbUnknown, SHAPES, LOCAL, **columns)
    big = struct.pack(">2sBBiBIdd", b"GP", 0, 0, -1, 0, 1, 1, 2).hex()
    script(path, f"UPDATE mixed SET geom = x'{big}' WHERE fid = 5")
    output, _ = move(path, quarter_turn)
    for shape, wkt in zip(shapes_of(output, "mixed"), SHAPES.values()):
        assert (shape and rounded(shape.ExportToIsoWkt())) == wkt
    query = "SELECT * FROM gpkg_geometry_columns"
    assert rows(output, query) == rows(path, query)
    # The arc reaches X = 5, and none of its vertices does.
    assert rows(output, "SELECT min_x FROM gpkg_contents")[0][0] == pytest.approx(5)
    assert len(shapes_of(output, "mixed", (4.9, 19, 5.3, 21))) == 1
    assert rows(output, "SELECT count(*) FROM rtree_mixed_geom") == [(5,)]


def rounded(wkt):
    return re.sub(r"[\d.]+", lambda number: f"{float(number[0]):.8g}", wkt)


@pytest.mark.parametrize("state", ["closed", "open", "copied without its index"])
def test_a_log_is_read_and_left_as_it_is(book, gate, state):
    with connect(book) as database:
        database.executescript("PRAGMA journal_mode = WAL; DELETE FROM wells WHERE fid > 5")
        if state == "closed":
            database.close()
        elif state != "open":
            (folder := book.parent / "copy").mkdir()
            shutil.copy(f"{book}-wal", folder)
            book = Path(shutil.copy(book, folder))
        before = files_in(book.parent)
        assert outcomes(plan_geopackage(book, gate, []).entries) == {"wells": ("moved", 1)}
        output, _ = move(book, gate)
        after = files_in(book.parent)
    for files in (before, after):  # where an open file's readers leave their marks
        files[f"{book.name}-shm"] = f"{book.name}-shm" in files
    assert after == before
    assert list(files_in(output.parent)) == [book.name]
    assert points_of(output, "wells") == pytest.approx(expected(WELLS[:1]), abs=1e-6, rel=0)


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE second SET geom = substr(geom, 1, 20) WHERE fid = 800",
        "UPDATE second SET geom = 'text' WHERE fid = 800",
        "UPDATE gpkg_geometry_columns SET srs_id = 4326 WHERE table_name = 'second'",
    ],
)
def test_one_bad_table_leaves_the_earlier_output(book, gate, damage):
    output, _ = move(book, gate)
    before = output.read_bytes()
    script(add_wells(book, "second"), damage)
    with pytest.raises(DatumFitError, match="The table second cannot be moved"):
        move(book, gate)
    assert [file.read_bytes() for file in output.parent.iterdir()] == [before]


def test_a_cancel_a_full_disk_and_a_wrong_file_leave_nothing(book, gate):
    for after in (0, 50):
        with pytest.raises(DatumFitError, match=r"^Cancelled"):
            move(book, gate, feedback=Cancelling(after))
    with full_disk(20_000), pytest.raises(DatumFitError, match="free space"):
        move(book, gate)
    with pytest.raises(DatumFitError, match="also an input"):
        move_geopackage(book, book, gate, [], QgsFeedback())
    book.write_text("No database")
    for work in (lambda: move(book, gate), lambda: plan_geopackage(book, gate, [])):
        with pytest.raises(DatumFitError, match="Cannot read"):
            work()
    assert not list((book.parent / "out").iterdir())


def test_a_layers_crs_holds_against_its_tables(tmp_path, gate):
    path = add_wells(tmp_path / "in.gpkg", crs="EPSG:4326")
    assert (
        plan_geopackage(path, gate, [Use(tmp_path / "other", "", Crs(OLD))]).entries[0].status
        == "failed"
    )
    output, _ = move(path, gate, [Use(path, "", Crs(OLD))])
    assert points_of(output, "wells") == pytest.approx(expected(WELLS), abs=1e-6, rel=0)
    with pytest.raises(DatumFitError, match="different CRSs"):
        move(path, gate, [Use(path, "wells", Crs(OLD)), Use(path, "WELLS", Crs(NEW))])


@pytest.mark.parametrize(
    ("crs", "epoch"),
    [
        ("EPSG:5555", None),
        ("EPSG:25832+7837", None),
        ("EPSG:4937", None),
        ("EPSG:4936", None),
        ("EPSG:7912", 2021.5),
        ("+proj=tmerc +lon_0=9.1 +ellps=GRS80 +units=us-ft +type=crs", None),
    ],
)
def test_the_whole_crs_is_stated(book, crs, epoch):
    add_table(book, "flat", ogr.wkbPoint, [f"POINT ({X} {Y})"])
    rates = " +dx=0.01 +t_epoch=2010" * bool(epoch)
    wanted = reference(crs)
    wkt = wanted.ExportToWkt(["FORMAT=WKT2_2019"])
    file = define(PROJ=HELMERT + rates, SOURCE_CRS=OLD, TARGET_CRS=Crs.fromWkt(wkt))
    parameters = read_parameters(file)
    system = System(wkt)  # which older QGIS hands on without its vertical part
    parameters = replace(parameters, target=replace(parameters.target, system=system))
    output, _ = move(book, lambda account: route_for(parameters, account.told(epoch=epoch)))
    stated = crs_in(output, "wells")
    wanted.SetCoordinateEpoch(epoch or 0)
    assert stated.IsSame(wanted, ["IGNORE_DATA_AXIS_TO_SRS_AXIS_MAPPING=YES"])
    assert stated.GetCoordinateEpoch() == (epoch or 0)
    assert shapes_of(output, "flat")[0].Is3D() == stated.IsGeocentric()
    validate(output)


def style(angle=None, label=()):
    layer = QgsVectorLayer("Point", "", "memory")
    if angle:
        layer.renderer().symbol().setDataDefinedAngle(QgsProperty.fromExpression(angle))
    settings, keys = QgsPalLayerSettings(), QgsPalLayerSettings.Property
    for key, name in zip((keys.PositionX, keys.PositionY), label):
        settings.dataDefinedProperties().setProperty(key, QgsProperty.fromField(name))
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    document = QDomDocument()
    layer.exportNamedStyle(document)
    return document.toString()


def test_fields_follow_by_their_values_and_by_every_style(tmp_path, quarter_turn):
    count = 1100
    x, y = np.arange(count) * 7 % 90 + 1, np.arange(count) % 70 + 1
    columns = {"easting": x, "northing": y, "lx": x + 2.5, "ly": y + 4.5, "a": x + 100, "b": x + 9}
    path = add_table(
        *(tmp_path / "in.gpkg", "signs", ogr.wkbPoint, map("POINT ({} {})".format, x, y), LOCAL),
        **{name: cells.tolist() for name, cells in columns.items()},
    )
    script(
        path,
        """UPDATE signs SET easting = NULL, northing = NULL WHERE fid < 5 + 3 * 1050;
        CREATE INDEX by_easting ON signs (easting);
        CREATE TABLE layer_styles (f_table_name TEXT, styleQML TEXT);""",
    )
    with connect(path) as database:
        database.execute("INSERT INTO layer_styles VALUES ('signs', ?)", [style('"a"')])
    styles = style(label=["lx", "ly"]), style('"b"'), style('-"b"')
    output, entries = move(path, quarter_turn, [Use(path, "signs", Crs(), xml) for xml in styles])
    found = np.array(rows(output, f"SELECT {', '.join(columns)} FROM signs"), float)
    wanted = np.column_stack([10 - y, 20 + x, 5.5 - y, 22.5 + x, x + 10, x + 9]).astype(float)
    wanted[:1050, :2] = np.nan
    assert found == pytest.approx(wanted, abs=1e-6, nan_ok=True)
    (doubt,) = (w for w in entries["signs"].warnings if w.code == "coordinate-fields")
    assert "field b," in doubt.message
    kinds = dict(rows(output, "SELECT name, type FROM pragma_table_info('signs')"))
    assert [kinds[name] for name in columns] == ["REAL"] * 5 + ["MEDIUMINT"]
    assert rows(output, "PRAGMA integrity_check") == [("ok",)]


def test_a_style_for_one_kind_of_a_mixed_table_and_text_that_is_not_utf8(tmp_path, quarter_turn):
    shapes = ["LINESTRING (1 1, 2 2)", "POINT (3 4)"]
    path = add_table(tmp_path / "in.gpkg", "a", ogr.wkbUnknown, shapes, LOCAL, a=[100.0, 120.0])
    script(
        add_table(path, "b", ogr.wkbPoint, shapes[1:], LOCAL, n=["x"]),
        "UPDATE b SET n = x'fc' || ''",
    )
    output, _ = move(path, quarter_turn, [Use(path, "a", Crs(), style('"a"'))])
    assert np.ravel(rows(output, "SELECT a FROM a")) == pytest.approx([10, 30])
    assert rows(output, "SELECT hex(n), typeof(n) FROM b") == [("FC", "text")]


def test_a_plan_serves_only_while_its_file_is_as_it_was(book, gate, tmp_path):
    plan, output = plan_geopackage(book, gate, []), tmp_path / "moved.gpkg"
    move_geopackage(book, output, pytest.fail, [], QgsFeedback(), plan)
    add_wells(book, "later")
    move_geopackage(book, output, gate, [], QgsFeedback(), plan)
    assert points_of(output, "later") == pytest.approx(expected(WELLS), abs=1e-6, rel=0)


def test_sql_functions_a_tin_and_an_empty_table_in_another_crs_stop_nothing(book, gate):
    ring = f"{X} {Y} 5, {X + 1} {Y} 5, {X} {Y + 1} 5, {X} {Y} 5"
    add_table(book, "ground", ogr.wkbUnknown, [f"TIN Z ((({ring})))"])
    add_table(book, "errors", ogr.wkbPoint, [], "EPSG:4326")
    ogr.Open(str(book), 1).ExecuteSQL(
        "CREATE INDEX west ON wells (ST_MinX(geom), ST_IsEmpty(geom))"
    )
    output, entries = move(book, gate)
    assert entries["errors"].status == "copied"
    (tin,) = shapes_of(output, "ground")
    assert tin.GetGeometryName() == "TIN"
    corner = tin.GetGeometryRef(0).GetGeometryRef(0).GetPoint(0)
    assert corner == pytest.approx(expected([(X, Y, 5)])[0], abs=1e-6, rel=0)
    moved = ogr.Open(str(output))  # GDAL has those functions, and compares the index with them
    verdict = moved.ExecuteSQL("PRAGMA integrity_check")
    assert [row[0] for row in verdict] == ["ok"]
    moved.ReleaseResultSet(verdict)


def test_old_coordinates_in_a_plain_table_or_as_text_are_named(tmp_path):
    old = SITE + np.array([X, Y, 0])
    gate = gate_of(estimate(point_layer(old, OLD), point_layer(expected(old), NEW))["PARAMETERS"])
    path = add_table(
        tmp_path / "in.gpkg", "a", ogr.wkbPoint, [f"POINT ({X} {Y})"], w=["POINT (1 2)"]
    )
    script(
        path,
        f"""CREATE TABLE named (easting, northing); INSERT INTO named VALUES (1, 2);
        CREATE TABLE near (u, v); INSERT INTO near VALUES ({X + 5.5}, {Y + 9});
        CREATE TABLE costs (n, total); INSERT INTO costs VALUES (123456, {X});""",
    )
    found = {name: set(codes(entry)) for name, entry in move(path, gate)[1].items()}
    assert found["named"] == found["near"] == {"not-moved"} and not found["costs"]
    assert "coordinate-fields" in found["a"]


@pytest.mark.parametrize("columns", ["", ", easting REAL, northing REAL"])
@pytest.mark.parametrize("key", ["id TEXT PRIMARY KEY) WITHOUT ROWID", "id INT PRIMARY KEY)"])
def test_a_key_that_is_no_integer_is_refused(book, gate, key, columns):
    values = ", ST_MinX(geom), ST_MinY(geom)" * bool(columns)
    source = ogr.Open(str(book), 1)
    for statement in (
        f"CREATE TABLE odd (geom POINT{columns}, {key}",
        f"INSERT INTO odd SELECT geom{values}, 'P' || fid FROM wells",
        "INSERT INTO gpkg_contents (table_name, data_type) VALUES ('odd', 'features')",
        "INSERT INTO gpkg_geometry_columns VALUES ('odd', 'geom', 'POINT', 23032, 1, 0)",
    ):
        source.ExecuteSQL(statement)
    del source
    with pytest.raises(DatumFitError, match="Cannot read odd"):
        move(book, gate)


def test_attachments_are_not_held_while_fields_move(tmp_path, gate):
    path = add_wells(tmp_path / "in.gpkg", x=WELLS[:, 0].tolist(), y=WELLS[:, 1].tolist())
    script(path, "ALTER TABLE wells ADD photo BLOB; UPDATE wells SET photo = zeroblob(100000)")
    move(path, gate)  # which loads all that is loaded once
    tracemalloc.start()
    output, _ = move(path, gate)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100_000 * len(WELLS) / 10
    found = np.array(rows(output, "SELECT x, y, length(photo) FROM wells"))
    assert found[:, :2] == pytest.approx(expected(WELLS)[:, :2], abs=1e-6, rel=0)
    assert (found[:, 2] == 100_000).all()


def test_a_rule_that_new_values_break_drops_no_row(book, gate):
    add_wells(book, "ruled", easting=WELLS[:, 0].tolist(), northing=WELLS[:, 1].tolist())
    script(book, f"ALTER TABLE ruled ADD COLUMN mark CHECK (northing >= {Y})")
    with pytest.raises(DatumFitError, match=r"ruled cannot be moved.*break a rule"):
        move(book, gate)


def test_the_plan_gives_the_error_to_expect(tmp_path):
    shapes = [f"POINT Z ({x} {y} {z})" for x, y, z in SITE]
    path = add_table(tmp_path / "in.gpkg", "site", ogr.wkbPoint25D, shapes, LOCAL)
    parameters = estimate(point_layer(SITE), point_layer(SITE + WELLS[:5] % 0.02))["PARAMETERS"]
    (planned,) = plan_geopackage(path, gate_of(parameters), []).entries
    for entry in (planned, move(path, gate_of(parameters))[1]["site"]):
        assert sum("expect" in warning.message.lower() for warning in entry.warnings) == 1


def test_what_cannot_follow_is_named(book, gate):
    add_view(book, "buffered", "SELECT fid, ST_Centroid(geom) AS geom FROM wells")
    add_view(book, "made", "SELECT fid, MakePoint(fid, fid) AS geom FROM wells")
    script(
        book,
        """CREATE TABLE qgis_projects (name TEXT, metadata BLOB, content BLOB);
        CREATE TABLE loose (shape MULTIPOLYGON);
        CREATE TABLE drawn (tile_data BLOB);
        INSERT INTO gpkg_contents (table_name, data_type) VALUES ('drawn', 'vector-tiles');""",
    )
    output, entries = move(book, gate)
    assert {name: e.status for name, e in entries.items() if "not-moved" in codes(e)} == {
        **dict.fromkeys(["made", "qgis_projects", "loose"], "copied"),
        "buffered": "moved",
        "drawn": "skipped",
    }
    query = "SELECT table_name, srs_id FROM gpkg_geometry_columns"
    assert dict(rows(output, query)) == {"wells": 25832, "buffered": 25832, "made": 23032}


def add_tiles(path, name, values):
    source = write_raster(path.with_suffix(".tif"), values, (X, 2, 0, Y, 0, -2), OLD)
    options = [f"RASTER_TABLE={name}", "APPEND_SUBDATASET=YES", "RASTER_DESCRIPTION=Kept"]
    options += ["TILE_FORMAT=PNG"] * (values.dtype == np.uint8)
    tiles = gdal.Translate(str(path), source, format="GPKG", creationOptions=options)
    tiles.BuildOverviews("AVERAGE", [2])


def test_tiles_and_terrain_move_too(book, gate):
    row, column = np.mgrid[:300, :400]
    chequers = ((row // 20 * 20 + column // 20) % 256).astype(np.uint8)
    add_tiles(book, "photo: 1", np.stack([chequers] * 3))
    add_tiles(book, "grey", chequers)
    for name in ("terrain", "warmth"):
        add_tiles(book, name, (200 + row + column).astype(np.int16))
    script(
        book,
        "UPDATE gpkg_2d_gridded_coverage_ancillary SET field_name = 'Temperature' "
        "WHERE tile_matrix_set_name = 'warmth'",
    )
    output, entries = move(book, gate)
    assert {entry.status for entry in entries.values()} == {"moved"}
    x, y, z = expected([[X + 2 * 130.5, Y - 2 * 270.5, 600]])[0]
    values = {
        "terrain": z,
        "warmth": 600,
        **dict.fromkeys(["photo: 1", "grey"], chequers[270, 130]),
    }
    for name, value in values.items():
        tiles = gdal.OpenEx(str(output), open_options=[f"TABLE={name}"], nOpenFlags=gdal.OF_RASTER)
        cell = gdal.ApplyGeoTransform(gdal.InvGeoTransform(tiles.GetGeoTransform()), x, y)
        slope = (np.array(cell) % 1 - 0.5).sum() * (name == "terrain")
        band = tiles.GetRasterBand(1)
        assert band.ReadAsArray(*map(int, cell), 1, 1)[0, 0] + slope == pytest.approx(
            value, abs=0.01
        )
        assert tiles.GetSpatialRef().GetAuthorityCode(None) == "25832"
        assert tiles.GetMetadataItem("DESCRIPTION") == "Kept"
        assert band.GetOverview(0).ReadAsArray().max() > 0
        assert "resampling" in codes(entries[name])
    validate(output)
    with pytest.raises(DatumFitError, match=r"^Cancelled"):
        move(book, gate, feedback=Cancelling(99))


def test_a_tile_set_with_a_patchy_finest_level_is_refused(tmp_path, gate):
    path = tmp_path / "in.gpkg"
    add_tiles(path, "photo", np.full((3, 200, 1500), 9, np.uint8))
    finest = "(SELECT max(zoom_level) FROM photo)"
    script(path, f"DELETE FROM photo WHERE tile_column AND zoom_level = {finest}")
    (entry,) = plan_geopackage(path, gate, []).entries
    assert entry.status == "failed"
    assert "only part" in entry.reason

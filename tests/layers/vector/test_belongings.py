"""A table keeps what its output can hold, and the rest is named."""

import sqlite3
from contextlib import closing

import pytest
from osgeo import gdal, ogr, osr
from qgis.core import (
    QgsLayerMetadata,
    QgsProcessingFeatureSourceDefinition,
    QgsProperty,
    QgsProviderRegistry,
    QgsVectorLayer,
)

from support.jobs import define, transform, warned

pytestmark = pytest.mark.usefixtures("provider")
NAME = "man holes"
SOURCE = """CREATE TABLE "man holes" (key INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, shape POINT,
    tag TEXT NOT NULL UNIQUE, kind MEDIUMINT DEFAULT 2, -- CHECK (a comment)
    note TEXT DEFAULT 'it''s (new' CHECK (note != ')'), a REAL DEFAULT -1.5, b REAL,
    seen DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')), UNIQUE (kind, a))"""


@pytest.fixture(scope="module")
def parameters():
    return define(TX=100, SOURCE_CRS="EPSG:23032", TARGET_CRS="EPSG:25832")


def query(path, *statements):
    with closing(sqlite3.connect(path)) as database, database:
        return [database.execute(statement).fetchall() for statement in statements][-1]


def fill(table):
    for row in (1, 2, 3):
        feature = ogr.Feature(table.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkt(f"POINT ({500000 + row} {5400000 + row})"))
        for name, value in {"tag": f"M{row}", "kind": row}.items():
            feature.SetField(name, value)
        table.CreateFeature(feature)


def utm():
    reference = osr.SpatialReference()
    reference.ImportFromEPSG(23032)
    return reference


@pytest.fixture
def rich(tmp_path):
    path = str(tmp_path / "in.gpkg")
    book = gdal.GetDriverByName("GPKG").Create(path, 0, 0, 0, gdal.GDT_Unknown)
    options = ["FID=key", "GEOMETRY_NAME=shape", "SPATIAL_INDEX=NO", "DESCRIPTION=Covers"]
    book.CreateLayer(NAME, utm(), ogr.wkbPoint, [*options, "IDENTIFIER=Sewer"])
    codes = {"1": "foul", "2": "storm", "3": "both"}
    book.AddFieldDomain(ogr.CreateCodedFieldDomain("kinds", "", ogr.OFTInteger, 0, codes))
    del book
    query(
        path,
        f'DROP TABLE "{NAME}"',
        SOURCE,
        f'CREATE INDEX "by (note" ON "{NAME}" (lower(note) DESC) WHERE kind > 1',
        f"INSERT INTO gpkg_data_columns VALUES ('{NAME}', 'kind', 'Use', NULL, 'O', NULL, 'kinds')",
        "DELETE FROM gpkg_ogr_contents",
    )
    book = ogr.Open(path, 1)
    fill(book.GetLayer(0))
    book.GetLayer(0).SetMetadataItem("OWNER", "City")
    del book
    layer, metadata = QgsVectorLayer(path), QgsLayerMetadata()
    layer.setOpacity(0.25)
    layer.saveStyleToDatabase("pale", "", True, "")
    metadata.setRights(["Open"])
    metadata.setCrs(layer.crs())
    QgsProviderRegistry.instance().saveLayerMetadata("ogr", f"{path}|layername={NAME}", metadata)
    return path


@pytest.mark.parametrize("by_features", [False, True])
def test_a_geopackage_keeps_everything(tmp_path, rich, parameters, by_features):
    output = str(tmp_path / "out.gpkg")
    source = QgsProcessingFeatureSourceDefinition(rich, False, 9) if by_features else rich
    result = transform(source, parameters, OUTPUT=output)
    assert set(warned(result)) <= {"assumed-height"}
    for same in (
        f'PRAGMA table_info("{NAME}")',
        f'SELECT key, tag, kind, note, a FROM "{NAME}"',
        f"SELECT name, \"unique\", partial FROM pragma_index_list('{NAME}') ORDER BY 1",
        "SELECT table_name, identifier, description FROM gpkg_contents ORDER BY 1",
        "SELECT * FROM gpkg_data_columns",
        "SELECT * FROM gpkg_data_column_constraints ORDER BY 1, 3",
        "SELECT f_table_name, f_geometry_column, styleName, styleQML FROM layer_styles",
        "PRAGMA integrity_check",
    ):
        assert query(output, same) == query(rich, same)
    with closing(sqlite3.connect(output)) as database:
        (text,) = database.execute(
            "SELECT sql FROM sqlite_master WHERE name = ?", [NAME]
        ).fetchone()
    assert text.count("CHECK") == 1 and "CHECK (note != ')')" in text
    book = gdal.OpenEx(output)
    table = book.GetLayer(0)
    assert (table.GetName(), table.GetMetadataItem("OWNER")) == (NAME, "City")
    assert table.schema[0].IsUnique() and table.schema[1].GetDomainName() == "kinds"
    assert book.GetFieldDomain("kinds").GetEnumeration()["2"] == "storm"
    layer = QgsVectorLayer(result["OUTPUT"])
    assert (layer.opacity(), layer.featureCount()) == (0.25, 3)
    assert len(list(layer.getFeatures(layer.extent().buffered(1)))) == 3
    assert (layer.metadata().rights(), layer.metadata().crs().authid()) == (["Open"], "EPSG:25832")


def test_a_temporary_layer_keeps_it_too(rich, parameters):
    result = transform(rich, parameters)
    assert result["OUTPUT"].opacity() == 0.25 and "lossy-format" not in warned(result)


def test_a_second_copy_in_one_file_gets_names_of_its_own(tmp_path, rich, parameters):
    output = tmp_path / "out.gpkg"
    transform(rich, parameters, OUTPUT=str(output))
    query(rich, "UPDATE gpkg_data_column_constraints SET description = 'x' WHERE value = '1'")
    for _ in range(2):
        result = transform(rich, parameters, OUTPUT=f"ogr:dbname='{output}' table=\"b\" (geom)")
    assert "table: title. " in result["log"].warning("lossy-format")
    assert query(output, "SELECT constraint_name FROM gpkg_data_columns") == [
        ("kinds",),
        ("kinds_2",),
    ]
    assert query(output, "SELECT f_table_name FROM layer_styles") == [(NAME,), ("b",)]
    assert len(query(output, "SELECT 1 FROM sqlite_master WHERE name LIKE 'by (note%'")) == 2


def test_a_shapefile_names_what_it_drops_and_has_its_style_beside_it(tmp_path, rich, parameters):
    query(rich, f'ALTER TABLE "{NAME}" DROP COLUMN seen')
    for _ in range(2):
        result = transform(rich, parameters, OUTPUT=str(tmp_path / "out.shp"))
        said = result["log"].warning("lossy-format")
        for words in ("description", "domains (kind)", "NULL constraints (tag)", "(by (note)"):
            assert words in said
        assert "styles" not in said
    back = transform(result["OUTPUT"], parameters, INVERSE=True, OUTPUT=str(tmp_path / "b.gpkg"))
    layer = QgsVectorLayer(back["OUTPUT"])
    assert (layer.opacity(), layer.metadata().crs().authid()) == (0.25, "EPSG:23032")
    (tmp_path / "c.qml").write_text("mine")
    result = transform(rich, parameters, OUTPUT=str(tmp_path / "c.shp"))
    assert "styles (pale)" in result["log"].warning("lossy-format")
    assert (tmp_path / "c.qml").read_text() == "mine"


def test_what_cannot_hold_after_the_move_is_named(tmp_path, rich, parameters):
    book = ogr.Open(rich, 1)
    for statement in (
        'ALTER TABLE "{}" ADD east REAL CHECK (east BETWEEN 500000 AND 500004)',
        'ALTER TABLE "{}" ADD north REAL',
        'ALTER TABLE "{0}" ADD parent INTEGER REFERENCES "{0}" (key)',
        'UPDATE "{}" SET east = ST_MinX(shape), north = ST_MinY(shape)',
        'CREATE INDEX west ON "{}" (ST_MinX(shape))',
        'CREATE TRIGGER audit AFTER DELETE ON "{}" BEGIN SELECT 1; END',
        "INSERT INTO gpkg_data_columns VALUES ('{}', 'north', NULL, NULL, NULL, NULL, 'kinds')",
    ):
        book.ExecuteSQL(statement.format(NAME))
    del book
    result = transform(rich, parameters, OUTPUT=str(tmp_path / "out.gpkg"))
    assert (
        "table: field domains (north); CHECK constraints (east BETWEEN 500000 AND 500004); "
        "indexes (west); foreign keys (parent); triggers (audit). "
    ) in result["log"].warning("lossy-format")


def test_a_stored_style_turns_its_field(tmp_path, rich):
    layer = QgsVectorLayer(rich)
    layer.renderer().symbol().setDataDefinedAngle(QgsProperty.fromField("a"))
    layer.saveNamedStyle(str(tmp_path / "in.qml"))
    query(rich, "DELETE FROM layer_styles")
    zones = define(TX=0, SOURCE_CRS="EPSG:23032", TARGET_CRS="EPSG:23033")
    output = transform(rich, zones, OUTPUT=str(tmp_path / "out.gpkg"))["OUTPUT"]
    # Six degrees west of the central meridian, at 48.75° north: atan(tan 6° sin 48.75°)
    assert query(output, f'SELECT a FROM "{NAME}"')[0][0] == pytest.approx(-1.5 + 4.518, abs=2e-3)


@pytest.mark.parametrize("name", ["GPKG", "SQLite", "OpenFileGDB", "GML"])
def test_other_tables_are_named(tmp_path, parameters, name):
    driver = gdal.GetDriverByName(name)
    if not driver.GetMetadataItem("DCAP_CREATE"):
        pytest.skip("This GDAL cannot write the format")
    path = str(tmp_path / f"in.{name.lower().removeprefix('openfile')}")
    book = driver.Create(path, 0, 0, 0, gdal.GDT_Unknown)
    has_domains = name in ("GPKG", "OpenFileGDB")
    if has_domains:
        book.AddFieldDomain(
            ogr.CreateRangeFieldDomain("few", "", ogr.OFTInteger, 0, 1, True, 5, True)
        )
    for table in ("first", "second", "third"):
        layer, kind = book.CreateLayer(table, utm(), ogr.wkbPoint), ogr.FieldDefn("kind", 0)
        kind.SetDefault("4")
        kind.SetDomainName("few" * has_domains)
        layer.CreateField(kind)
        layer.CreateField(ogr.FieldDefn("tag"))
        fill(layer)
    del layer, book
    output = str(tmp_path / "out.gpkg")
    assert "second, third" in transform(path, parameters, OUTPUT=output)["log"].warning(
        "other-tables"
    )
    result = transform(f"{path}|layername=second", parameters, OUTPUT=output)
    assert "other-tables" not in warned(result)
    book = gdal.OpenEx(output)
    table = book.GetLayer("out" if name == "GML" else "second")
    kind = next(column for column in table.schema if column.GetName() == "kind")
    assert kind.GetDefault() == (None if name == "GML" else "4")
    assert not has_domains or book.GetFieldDomain(kind.GetDomainName()).GetMaxAsDouble() == 5

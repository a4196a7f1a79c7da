"""A GeoPackage's keys, its declared Z and its odd geometries, on each path that writes one."""

import sqlite3
from contextlib import closing

import pytest
from osgeo import gdal, ogr
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)

from datumfit.layers.gdal_calls import quiet
from support.jobs import define, run, shift, transform

pytestmark = pytest.mark.usefixtures("provider")
PATHS = ["copy", "features", "table"]


def stored(path, kind, shapes, key="fid", z=None):
    book = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    sheet = book.CreateLayer("plots", None, kind, [f"FID={key}"])
    sheet.CreateField(ogr.FieldDefn("note", ogr.OFTString))
    for number, wkt in shapes.items():
        feature = ogr.Feature(sheet.GetLayerDefn())
        feature.SetFID(number)
        feature.SetField("note", f"was {number}")
        feature.SetGeometry(wkt and ogr.CreateGeometryFromWkt(wkt))
        with quiet():
            sheet.CreateFeature(feature)
    del sheet, book
    if z is not None:
        query(path, f"UPDATE gpkg_geometry_columns SET z = {z}")
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(str(path)))
    layer.setCrs(type(layer.crs())())
    return layer


@pytest.fixture(autouse=True)
def empty_project():
    yield
    QgsProject.instance().clear()


def query(path, text):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(text).fetchall()


def moved(layer, folder, way):
    path = folder / "out.gpkg"
    source = QgsProcessingFeatureSourceDefinition(layer.id()) if way == "features" else layer
    if way == "table":
        gdal.VectorTranslate(str(path), layer.source(), layerName="other")
    output = f"ogr:dbname='{path}' table=\"plots\" (geom)" if way == "table" else str(path)
    assert not transform(source, define(TX=100, TZ=1), OUTPUT=output)["log"].warnings[1:]
    return path


def shapes_in(path):
    book = ogr.Open(str(path))
    sheet = book.GetLayerByName("plots")
    return {f.GetFID(): f.geometry() and f.geometry().ExportToIsoWkt() for f in sheet}


@pytest.mark.parametrize("way", PATHS)
@pytest.mark.parametrize("key", ["fid", "parcel no"])
def test_keys_are_kept(tmp_path, way, key):
    shapes = {7: "POINT (1 2)", 20: None, 33: "POINT (3 4)", 2**40: "POINT (5 6)"}
    path = moved(stored(tmp_path / "in.gpkg", ogr.wkbPoint, shapes, key), tmp_path, way)
    expected = ["POINT (101 2)", None, "POINT (103 4)", "POINT (105 6)"]
    assert shapes_in(path) == dict(zip(shapes, expected))
    assert query(path, f'SELECT "{key}", note FROM plots') == [(n, f"was {n}") for n in shapes]
    assert [row[1] for row in query(path, "PRAGMA table_info(plots)")] == [key, "geom", "note"]


@pytest.mark.parametrize("way", PATHS)
@pytest.mark.parametrize("kind", [ogr.wkbPoint25D, ogr.wkbUnknown])
@pytest.mark.parametrize("first", ["POINT (1 2)", "POINT Z (1 2 0)"])
def test_an_optional_z_stays_optional(tmp_path, way, kind, first):
    layer = stored(tmp_path / "in.gpkg", kind, {3: first, 5: "POINT Z (3 4 5)"}, z=2)
    path = moved(layer, tmp_path, way)
    expected = "POINT Z (101 2 1)" if "Z" in first else "POINT (101 2)"
    assert shapes_in(path) == {3: expected, 5: "POINT Z (103 4 6)"}
    declared = "SELECT z, m FROM gpkg_geometry_columns WHERE table_name = 'plots'"
    assert query(path, declared) == [(2, 0)]


@pytest.mark.parametrize("way", PATHS)
def test_a_stray_multipoint_gets_its_true_box(tmp_path, way):
    shapes = {1: "POINT (1 2)", 2: "MULTIPOINT ((10 20), (30 40))", 3: "MULTIPOINT ((5 6))"}
    path = moved(stored(tmp_path / "in.gpkg", ogr.wkbPoint, shapes), tmp_path, way)
    boxes = [
        v for row in query(path, "SELECT * FROM rtree_plots_geom ORDER BY id") for v in row[1:]
    ]
    expected = [101, 101, 2, 2, 110, 130, 20, 40, 105, 105, 6, 6]
    assert boxes == pytest.approx(expected, abs=1e-4)


def test_an_unsaved_feature_takes_no_saved_ones_key(tmp_path):
    layer = stored(tmp_path / "in.gpkg", ogr.wkbPoint, {1: "POINT (1 2)", 7: "POINT (3 4)"})
    layer.startEditing()
    feature = QgsFeature(layer.fields())
    feature.setAttributes(["Autogenerate", "new"])
    feature.setGeometry(QgsGeometry.fromWkt("POINT (5 6)"))
    layer.addFeature(feature)
    found = shapes_in(moved(layer, tmp_path, "features"))
    layer.rollBack()
    assert found == {1: "POINT (101 2)", 7: "POINT (103 4)", 8: "POINT (105 6)"}


def test_another_algorithm_keeps_them_too(tmp_path):
    layer = stored(tmp_path / "in.gpkg", ogr.wkbPoint25D, {7: "POINT Z (1 2 3)"})
    path = tmp_path / "plots.gpkg"
    run("datumfit:predicterror", INPUT=layer, PARAMETERS=shift(1), OUTPUT=str(path))
    assert list(shapes_in(path)) == [7]


def test_a_format_that_drops_some_features_z_says_so(tmp_path):
    shapes = {1: "LINESTRING (1 2, 3 4)", 2: "POINT Z (3 4 5)"}
    layer = stored(tmp_path / "in.gpkg", ogr.wkbUnknown, shapes, z=2)
    result = transform(layer, shift(1), OUTPUT=str(tmp_path / "out.csv"))
    assert "POINT (4" in (tmp_path / "out.csv").read_text()
    assert "1 differ" in result["log"].warning("lossy-format")

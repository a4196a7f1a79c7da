"""GeoPackage to GeoPackage has a path of its own, which is held to the general one."""

import os
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from osgeo import ogr, osr
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)

from datumfit.layers.vector import spatial_index
from datumfit.layers.vector.geopackage import save_layers
from datumfit.layers.vector.sqlite import sql
from datumfit.layers.vector.table_copy import plain_table
from support.geodesy import rotation
from support.jobs import SITE, Cancelling, Log, define, full_disk, shift, transform
from support.layers import point_layer, vertices

pytestmark = pytest.mark.usefixtures("provider")

SHAPES = {
    ogr.wkbPoint: ["POINT (1 2)", "POINT EMPTY", None, "POINT (30 40)"],
    ogr.wkbPoint25D: ["POINT Z (1 2 3)", None, "POINT Z (30 40 50)"],
    ogr.wkbLineStringZM: ["LINESTRING ZM (1 2 3 4, 50 6 7 8)", "LINESTRING ZM EMPTY"],
    ogr.wkbMultiPolygon25D: [
        "MULTIPOLYGON Z (((0 0 1, 9 0 2, 9 9 3, 0 0 1), (5 1 1, 7 1 1, 7 3 1, 5 1 1)), "
        "((20 0 1, 29 0 2, 29 9 3, 20 0 1)))",
        "POLYGON Z ((0 0 1, 9 0 2, 9 9 3, 0 0 1))",
    ],
    ogr.wkbMultiPointM: ["MULTIPOINT M ((1 2 3), (4 5 6))"],
}
VALUES = {
    'say "{}"': (ogr.OFTString, "é'); --"),
    "big": (ogr.OFTInteger64, 2**60),
    "real": (ogr.OFTReal, 0.1),
    "day": (ogr.OFTDate, "2020-02-29"),
    "time": (ogr.OFTDateTime, "2020-02-29T12:30:05"),
}


def table(path, kind):
    reference = osr.SpatialReference()
    reference.ImportFromEPSG(23032)
    book = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    sheet = book.CreateLayer('odd "name"', reference, kind)
    for name, (field_type, _) in VALUES.items():
        sheet.CreateField(ogr.FieldDefn(name, field_type))
    book.StartTransaction()
    for row, wkt in enumerate(SHAPES[kind] * 30):
        feature = ogr.Feature(sheet.GetLayerDefn())
        feature.SetFID(3 * row + 5)
        feature.SetGeometry(wkt and ogr.CreateGeometryFromWkt(wkt))
        for name, (_, value) in VALUES.items() if row % 2 else ():
            feature.SetField(name, value)
        sheet.CreateFeature(feature)
    book.CommitTransaction()
    del sheet, book
    return QgsVectorLayer(str(path))


def contents(path):
    layer = QgsVectorLayer(path)
    features = list(layer.getFeatures())
    middle = next(f.geometry().boundingBox() for f in features if not f.geometry().isEmpty())
    with closing(sqlite3.connect(path)) as database:
        schema = sorted(database.execute("SELECT name, sql FROM sqlite_master"), key=str)
        (tree,) = (name for name, text in schema if text and "USING rtree" in text)
        index = database.execute(sql("SELECT * FROM {} ORDER BY id", tree)).fetchall()
        assert database.execute("SELECT rtreecheck(?)", [tree]).fetchall() == [("ok",)]
    return {
        "schema": schema,
        "index": index,
        "layer": (
            layer.wkbType(),
            layer.crs().authid(),
            layer.featureCount(),
            layer.extent().toString(6),
        ),
        "rows": [(f.id(), f.attributes(), f.geometry().asWkt(8)) for f in features],
        "found": sorted(f.id() for f in layer.getFeatures(QgsRectangle(middle).buffered(0.1))),
    }


@pytest.mark.parametrize("kind", SHAPES, ids=ogr.GeometryTypeToName)
@pytest.mark.parametrize("between_datums", [False, True])
def test_both_paths_write_the_same_file(tmp_path, kind, between_datums):
    layer = QgsProject.instance().addMapLayer(table(tmp_path / "in.gpkg", kind))
    parameters = shift((5e5, 5e6, 7), "EPSG:23032", "EPSG:23032", rotation(1, 2, 30))
    if between_datums:
        parameters = define(
            TX=-87, TY=-98, TZ=-121, SOURCE_CRS="EPSG:23032", TARGET_CRS="EPSG:25832"
        )
    assert plain_table(layer)
    found = []
    for name, source in (
        ("own", layer),
        ("general", QgsProcessingFeatureSourceDefinition(layer.id())),
    ):
        (tmp_path / name).mkdir()
        result = transform(source, parameters, OUTPUT=str(tmp_path / name / "out.gpkg"))
        found.append({**contents(result["OUTPUT"]), "warnings": result["log"].warnings})
    QgsProject.instance().removeMapLayer(layer)
    assert found[0] == found[1] and len(found[0]["found"]) >= 30


@pytest.mark.parametrize(
    ("count", "guarded"), [(0, 0), (51, 0), (52, 0), (2700, 0), (7000, 0), (99, 1)]
)
def test_the_index_is_sound_and_finds_what_a_scan_finds(tmp_path, monkeypatch, count, guarded):
    monkeypatch.setattr(spatial_index, "_BATCH", 1000)
    monkeypatch.setattr(spatial_index, "_SORTED_TOGETHER", 3000)
    if guarded:
        monkeypatch.setattr(spatial_index, "Tree", GuardedTree)
    points, output = np.random.default_rng(0).random((count, 3)) * 100, str(tmp_path / "out.gpkg")
    transform(point_layer(points), define(TX=5e6), OUTPUT=output)
    with closing(sqlite3.connect(output)) as database:
        assert database.execute("SELECT rtreecheck('rtree_out_geom')").fetchall() == [("ok",)]
        assert database.execute("SELECT count(*) FROM rtree_out_geom").fetchall() == [(count,)]
    found = QgsVectorLayer(output).getFeatures(QgsRectangle(5e6 + 20, 30, 5e6 + 70, 45))
    inside = ((points[:, :2] > (20, 30)) & (points[:, :2] < (70, 45))).all(axis=1)
    assert sorted(feature.id() - 1 for feature in found) == np.flatnonzero(inside).tolist()
    assert {name[:8] for name in os.listdir(tmp_path)} == {"out.gpkg"}


class GuardedTree(spatial_index.Tree):
    """On a connection that refuses the first write to the index's own tables."""

    def __init__(self, database, name, check):
        database.set_authorizer(lambda action, *_: int(action == sqlite3.SQLITE_DELETE))
        super().__init__(database, name, check)
        database.set_authorizer(lambda *_: sqlite3.SQLITE_OK)


def test_what_the_layer_shows_counts_and_the_output_can_be_edited(tmp_path):
    (layer,) = save_layers([point_layer(SITE)], str(tmp_path / "in.gpkg"))
    parameters, output = define(TX=1), str(tmp_path / "out.gpkg")
    layer.setSubsetString("id < '3'")
    assert QgsVectorLayer(transform(layer, parameters, OUTPUT=output)["OUTPUT"]).featureCount() == 2
    layer.setSubsetString("")
    layer.startEditing()
    layer.deleteFeature(1)
    assert QgsVectorLayer(transform(layer, parameters, OUTPUT=output)["OUTPUT"]).featureCount() == 4
    layer.rollBack()

    beside = f"ogr:dbname='{tmp_path / 'in.gpkg'}' table=\"moved\" (geom)"
    moved = QgsVectorLayer(transform(layer, parameters, OUTPUT=beside)["OUTPUT"])
    feature = QgsFeature(moved.fields())
    feature.setGeometry(QgsGeometry.fromWkt("POINT Z (900 900 1)"))
    assert moved.dataProvider().addFeature(feature)
    assert [f.id() for f in moved.getFeatures(QgsRectangle(899, 899, 901, 901))] == [6]
    assert vertices(moved)[:5] == pytest.approx(SITE + np.array([1, 0, 0]))
    assert vertices(layer) == pytest.approx(SITE)


@pytest.mark.parametrize("fault", ["Cancelled", "free space"])
def test_a_cancel_or_a_full_disk_leaves_nothing(tmp_path, fault):
    (layer,) = save_layers([point_layer(np.tile(SITE, (2000, 1)))], str(tmp_path / "in.gpkg"))
    (tmp_path / "out").mkdir()
    log, parameters = Cancelling(after=10) if fault == "Cancelled" else Log(), define(TX=1)
    room = 10**9 if fault == "Cancelled" else 300_000
    with pytest.raises(QgsProcessingException, match=fault), full_disk(room):
        transform(layer, parameters, log=log, OUTPUT=str(tmp_path / "out" / "out.gpkg"))
    assert not os.listdir(tmp_path / "out")


@pytest.mark.parametrize("cut", ["in.shp", "in.dbf", "in.gpkg", "in.fgb"])
def test_a_truncated_input_is_an_error_and_no_short_layer(tmp_path, cut):
    path, parameters = tmp_path / cut.replace(".dbf", ".shp"), define(TX=1)
    transform(point_layer(np.tile(SITE, (2000, 1))), parameters, OUTPUT=str(path))
    os.truncate(tmp_path / cut, os.path.getsize(tmp_path / cut) * 9 // 10)
    with pytest.raises(QgsProcessingException):
        transform(str(path), parameters, OUTPUT=str(tmp_path / "out.gpkg"))
    assert not (tmp_path / "out.gpkg").exists()

"""A job's layers in formats other than GeoPackage, as a project shows them before and after."""

import json
import sqlite3
from contextlib import closing, suppress

import numpy as np
import pytest
from osgeo import gdal, ogr, osr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingException,
    QgsProject,
    QgsProperty,
    QgsVectorLayer,
    QgsVectorLayerJoinInfo,
)

from support.jobs import SITE, estimate, run
from support.layers import point_layer, vertices
from support.rasters import write_raster

pytestmark = pytest.mark.usefixtures("provider")
CRS, OLD = "EPSG:23032", SITE + np.array([500_000, 5_400_000, 300])
NEW = np.column_stack([5_900_000 - OLD[:, 1], 4_900_000 + OLD[:, 0], OLD[:, 2]])  # a quarter left


@pytest.fixture(scope="module")
def parameters(provider):
    layers = point_layer(OLD, CRS), point_layer(NEW, "EPSG:25832")
    return estimate(*layers, SOURCE_FRAME=2, TARGET_FRAME=2)["PARAMETERS"]


@pytest.fixture
def job(tmp_path):
    (tmp_path / "job").mkdir()
    return tmp_path / "job"


def write(path, driver, table="trees", options=(), **more):
    reference = osr.SpatialReference()
    reference.SetFromUserInput(CRS)
    data = ogr.GetDriverByName(driver).CreateDataSource(str(path), list(options))
    layer = data.CreateLayer(table, reference, ogr.wkbPoint)
    columns = {
        "name": ["QQQQQQ"] * len(OLD),
        "a": [100.0] * len(OLD),
        "b": [130.0] * len(OLD),
        **more,
    }
    for name in columns:
        layer.CreateField(ogr.FieldDefn(name, ogr.OFTString if name == "name" else ogr.OFTReal))
    for row, (x, y, _) in enumerate(OLD):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetFID(100 + row if driver == "SQLite" else -1)
        feature.SetGeometry(ogr.CreateGeometryFromWkt(f"POINT ({x} {y})"))
        for name, cells in columns.items():
            feature[name] = cells[row]
        layer.CreateFeature(feature)
    return path


def shown(source, provider="ogr", angle=""):
    layer = QgsVectorLayer(str(source), "layer", provider)
    layer.setCrs(QgsCoordinateReferenceSystem(CRS))
    if angle:
        layer.renderer().symbol().setDataDefinedAngle(QgsProperty.fromField(angle))
    return layer


def move(job, parameters, *layers):
    """The account's items, and a project on the moved layers."""
    project, new = QgsProject(), job.parent / "moved"
    if layers:
        assert len(project.addMapLayers(layers)) == len(layers)
        project.write(str(job / "map.qgs"))
        project.clear()
    before = {file: file.read_bytes() for file in job.iterdir()}
    with suppress(QgsProcessingException):
        run("datumfit:transformjob", INPUT=str(job), PARAMETERS=parameters, OUTPUT=str(new))
    assert {file: file.read_bytes() for file in job.iterdir()} == before
    assert not layers or project.read(str(new / "map.qgs"))
    items = json.loads((new / "datumfit-job.json").read_text(encoding="utf-8"))["items"]
    return {item["path"]: item for item in items}, project


def only_layer(project):
    (layer,) = project.mapLayers().values()
    assert layer.isValid() and layer.crs().authid() == "EPSG:25832"
    return layer


@pytest.mark.parametrize(
    ("name", "driver", "source", "written"),
    [
        ("a.geojson", "GeoJSON", "{}|layername=trees", "a.geojson"),
        ("a.gml", "GML", "{}|layername=trees", "a.gml"),
        ("a.fgb", "FlatGeobuf", "{}|layername=trees", "a.fgb"),
        ("a.mif", "MapInfo File", "{}|layername=a", "a.gpkg"),
        ("a.sqlite", "SQLite", "{}|layername=trees", "a.gpkg"),
    ],
)
def test_the_project_finds_its_table_again(job, parameters, name, driver, source, written):
    items, project = move(job, parameters, shown(source.format(write(job / name, driver))))
    assert written in [file["path"] for file in items[name]["outputs"]]
    found = sorted(vertices(only_layer(project))[:, :2].round(3).tolist())
    assert found == sorted(NEW[:, :2].round(3).tolist())


def test_spatialite_keeps_its_keys_and_filter_and_loses_no_table(job, parameters):
    path = write(job / "a.sqlite", "SQLite", options=["SPATIALITE=YES"])
    with closing(
        sqlite3.connect(write(job / "b.sqlite", "SQLite", options=["SPATIALITE=YES"]))
    ) as b:
        b.execute("CREATE TABLE idx_of_visits (day)")
    source = f"dbname='{path}' table=\"trees\" (geometry) sql=ogc_fid > 102"
    items, project = move(job, parameters, shown(source, "spatialite"))
    assert [feature.id() for feature in only_layer(project).getFeatures()] == [103, 104]
    assert items["b.sqlite"]["status"] == "failed" and "several" in items["b.sqlite"]["reason"]


@pytest.mark.parametrize("in_project", [True, False])
def test_text_in_an_undeclared_code_page_survives_rewritten_fields(job, parameters, in_project):
    path = write(job / "a.shp", "ESRI Shapefile", x=OLD[:, 0], y=OLD[:, 1])
    table = bytearray(path.with_suffix(".dbf").read_bytes())
    table[29] = 0
    path.with_suffix(".dbf").write_bytes(table.replace(b"QQQQQQ", "Москва".encode("cp1251")))
    layers = [shown(path)] if in_project else []
    for layer in layers:
        layer.setProviderEncoding("windows-1251")
    _, project = move(job, parameters, *layers)
    layer = only_layer(project) if in_project else QgsVectorLayer(str(job.parent / "moved/a.shp"))
    if not in_project:
        layer.setProviderEncoding("windows-1251")
    first = next(layer.getFeatures())
    assert (first["name"], first["x"]) == ("Москва", pytest.approx(NEW[0, 0], abs=1e-4, rel=0))


@pytest.mark.parametrize(("name", "driver"), [("a.shp", "ESRI Shapefile"), ("a.gpkg", "GPKG")])
def test_every_style_of_every_layer_turns_its_field(job, parameters, name, driver):
    path = write(job / name, driver, c=[160.0] * len(OLD), d=[1.0] * len(OLD))
    plain, first, second = shown(path), shown(path, angle="a"), shown(path, angle="b")
    second.styleManager().addStyleFromLayer("print")
    second.renderer().symbol().setDataDefinedAngle(QgsProperty())
    shown(path, angle="c").saveNamedStyle(str(job / "a.qml"))
    _, project = move(job, parameters, plain, first, second)
    feature = next(next(iter(project.mapLayers().values())).getFeatures())
    assert [feature[field] for field in "abcd"] == pytest.approx([10, 40, 70, 1], abs=1e-5)


def test_fields_that_no_mover_reaches_are_named(job, parameters):
    rows = (f"QQQQQQ,{x:.3f},{y:.3f},30,{x + 5:.3f},{y + 5:.3f}\n" for x, y, _ in OLD)
    (job / "a.csv").write_text("name,x,y,spin,x_end,y_end\n" + "".join(rows))
    text = shown(f"{job.as_uri()}/a.csv?xField=x&yField=y", "delimitedtext", "spin")
    joined, join = (
        shown(write(job / "b.shp", "ESRI Shapefile"), angle="j_spin"),
        QgsVectorLayerJoinInfo(),
    )
    join.setJoinLayer(text)
    join.setJoinFieldName("name")
    join.setTargetFieldName("name")
    join.setPrefix("j_")
    joined.addJoin(join)
    items, _ = move(job, parameters, text, joined)
    said = {name: " ".join(w["message"] for w in item["warnings"]) for name, item in items.items()}
    assert "x_end, y_end" in said["a.csv"]
    assert ": spin." in said["map.qgs"] and ": j_spin." in said["map.qgs"]


def test_numeric_ids_of_geojson_are_named_as_lost(job, parameters):
    path = write(job / "a.geojson", "GeoJSON")
    whole = json.loads(path.read_text())
    for number, feature in enumerate(whole["features"]):
        feature["id"] = 7 * number
    (job / "b.geojson").write_text(json.dumps(whole))
    items, _ = move(job, parameters)
    said = [str(items[name]["warnings"]) for name in ("a.geojson", "b.geojson")]
    assert ["feature ids" in text for text in said] == [False, True]


def test_any_raster_that_gdal_knows_moves_and_what_only_looks_like_data_is_copied(job, parameters):
    cells = np.arange(600, dtype=np.float32).reshape(20, 30) % 7
    source = write_raster(job.parent / "a.tif", cells, (500_000, 2, 0, 5_400_040, 0, -2), CRS)
    for name, driver in (("a.bt", "BT"), ("b.dat", "ENVI"), ("c.ers", "ERS"), ("d.img", "HFA")):
        gdal.Translate(str(job / name), source, format=driver)
    (job / "d.img.vat.dbf").write_bytes(b"classes")
    (job / "._a.shp").write_bytes(b"\0\5\26\7" + bytes(100))
    (job / "legend.map").write_text("MAP\nEND\n")
    items, _ = move(job, parameters)
    assert items["._a.shp"]["status"] == items["legend.map"]["status"] == "copied"
    assert (job.parent / "moved/d.tif.vat.dbf").read_bytes() == b"classes"
    for stem in "abcd":
        moved = gdal.Open(str(job.parent / f"moved/{stem}.tif"))
        corner = gdal.ApplyGeoTransform(moved.GetGeoTransform(), 0, 0)
        assert corner == pytest.approx([499_960, 5_400_000], abs=1e-3, rel=0)


def test_a_fault_of_the_program_in_one_file_does_not_stop_the_rest(job, parameters, monkeypatch):
    write(job / "b.shp", "ESRI Shapefile")
    (job / "a.dxf").write_text("0\nEOF\n")
    monkeypatch.setattr("datumfit.layers.job.plan.check_drawing", lambda path: 1 / 0)
    items, _ = move(job, parameters)
    assert "ZeroDivisionError" in items["a.dxf"]["reason"] and items["b.shp"]["status"] == "moved"

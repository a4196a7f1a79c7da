"""A job's layers in formats other than GeoPackage, as a project shows them before and after."""

import gc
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

from support.jobs import SITE, define, estimate, full_disk, run, transform, warned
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
    yield tmp_path / "job"
    QgsProject.instance().clear()
    gc.collect()  # QGIS crashes if a layer outlives it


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
    project, new = QgsProject.instance(), job.parent / "moved"
    if layers:
        project.clear()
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


@pytest.mark.parametrize("has_fields", [False, True])
def test_geojson_keeps_all_but_its_coordinates(job, parameters, has_fields):
    whole = json.loads(write(job / "a.geojson", "GeoJSON").read_text())
    whole["licence"] = {"name": "CC0"}
    odd = {"at": "2015-04-22T10:00:00.123+07:00", "time": "12:30", "in": {"a": [1, {}]}, "no": []}
    for number, (feature, (x, y, _)) in enumerate(zip(whole["features"], OLD)):
        places = {"east": int(x), "north": int(y)} if has_fields else {}
        feature.update(id=50 - 7 * number, note="kept", properties={**odd, **places})
    (job / "a.geojson").write_text(json.dumps(whole))
    items, _ = move(job, parameters)
    assert items["a.geojson"]["reason"] is None
    assert [warning["code"] for warning in items["a.geojson"]["warnings"]] == ["assumed-height"]
    moved = json.loads((job.parent / "moved/a.geojson").read_text())
    assert moved.pop("crs")["properties"]["name"].endswith("25832") and whole.pop("crs")
    for old, place in zip(whole["features"], NEW[:, :2]):
        old["geometry"]["coordinates"] = pytest.approx(list(place), abs=1e-6, rel=0)
        for name, value in zip(("east", "north") * has_fields, place):
            old["properties"][name] = pytest.approx(value, abs=1e-6, rel=0)
    moved.pop("xy_coordinate_resolution", None)  # which GDAL adds from 3.9
    assert moved == whole


def test_ids_that_another_format_cannot_keep_are_named(job, parameters):
    whole = json.loads(write(job / "plain.geojson", "GeoJSON").read_text())
    for number, feature in enumerate(whole["features"]):
        feature["id"] = 7 * number
    (job / "ids.geojson").write_text(json.dumps(whole))
    assert "lossy-format" not in warned(transform(str(job / "plain.geojson"), parameters))
    result = transform(str(job / "ids.geojson"), parameters)
    assert "feature ids" in result["log"].warning("lossy-format")


def test_geojson_keeps_no_old_crs_and_names_its_other_positions(job, parameters):
    whole = json.loads(write(job / "a.geojson", "GeoJSON").read_text())
    whole["center"] = [500000, 5400000.5]
    for feature in whole["features"]:
        inner = {**feature["geometry"], "crs": whole["crs"]}
        feature.update(crs=whole["crs"], anchor=dict(feature["geometry"]), tags=["a", "b"])
        feature["geometry"] = inner
    feature["geometry"] = {"type": "GeometryCollection", "geometries": [inner]}
    (job / "a.geojson").write_text(json.dumps(whole))
    items, _ = move(job, parameters)
    assert ": center, anchor." in str(items["a.geojson"]["warnings"])
    text = (job.parent / "moved/a.geojson").read_text()
    assert "23032" not in text and text.count("25832") == 1


@pytest.mark.parametrize("name", ["a.fgb", "a.geojson"])
def test_a_full_disk_that_cuts_off_the_last_bytes_keeps_the_earlier_output(job, parameters, name):
    source = str(
        write(job.parent / "a.geojson", "GeoJSON", **{f"f{n}": OLD[:, 2] + 99 for n in range(300)})
    )
    gdal.VectorTranslate(str(job / name), source)
    output = job.parent / f"out-{name}"
    transform(str(job / name), parameters, OUTPUT=str(output))
    before = output.read_bytes()
    with full_disk(len(before) - 9), pytest.raises(QgsProcessingException, match="free space"):
        transform(str(job / name), parameters, OUTPUT=str(output))
    assert output.read_bytes() == before


def test_collections_that_qgis_shows_as_a_plain_table_are_refused_as_such(job, parameters):
    whole = json.loads(write(job / "a.geojson", "GeoJSON").read_text())
    for feature in whole["features"]:
        feature["geometry"] = {"type": "GeometryCollection", "geometries": [feature["geometry"]]}
    (job / "a.geojson").write_text(json.dumps(whole))
    assert "Save them as GeoPackage" in move(job, parameters)[0]["a.geojson"]["reason"]


def test_flatgeobuf_keeps_a_time_zone(job, parameters):
    whole = json.loads(write(job.parent / "a.geojson", "GeoJSON").read_text())
    for feature in whole["features"]:
        feature["properties"]["at"] = "2015-04-22T10:00:00.123+07:00"
    gdal.VectorTranslate(str(job / "a.fgb"), json.dumps(whole))
    move(job, parameters)
    moved = ogr.Open(str(job.parent / "moved/a.fgb"))
    assert {feature["at"] for feature in moved.GetLayer()} == {"2015/04/22 10:00:00.123+07"}


def test_a_time_keeps_its_milliseconds_and_zone_or_they_are_named(job, parameters):
    whole = json.loads(write(job.parent / "a.geojson", "GeoJSON").read_text())
    for feature in whole["features"]:
        feature["properties"].update(at="2015-04-22T10:00:00.123+07:00", day="2015-04-22T10:00:00")
    gdal.VectorTranslate(str(job / "a.sqlite"), json.dumps(whole))
    items, _ = move(job, parameters)
    moved = ogr.Open(str(job.parent / "moved/a.gpkg"))
    whole = {"2015/04/22 10:00:00.123+07", "2015/04/22 03:00:00.123+00"}
    is_kept = {feature["at"] for feature in moved.GetLayer()} <= whole
    assert is_kept != ("time zones (at)" in str(items["a.sqlite"]["warnings"]))


def test_a_second_run_follows_the_project_and_loses_no_output(job, parameters):
    path, new = write(job / "a.shp", "ESRI Shapefile"), job.parent / "moved"
    for name, driver in (("s.sqlite", "SQLite"), ("gone.gpkg", "GPKG"), ("edited.gpkg", "GPKG")):
        write(job / name, driver)
    move(job, parameters, shown(path))
    with closing(sqlite3.connect(new / "edited.gpkg")) as database:
        database.execute("CREATE TABLE mine (note)")
    edited = (new / "edited.gpkg").read_bytes()
    (job / "gone.gpkg").unlink()
    write(job / "s.gpkg", "GPKG", "other")
    items, project = move(job, parameters, shown(path, angle="a"))
    assert next(only_layer(project).getFeatures())["a"] == pytest.approx(10, abs=1e-5)
    assert (new / "edited.gpkg.changed").read_bytes() == edited
    assert [w["code"] for w in items["edited.gpkg"]["warnings"]] == ["changed-output"]
    listed = {file["path"] for item in items.values() for file in item["outputs"]}
    assert {"s.gpkg", "s.sqlite.gpkg", "gone.gpkg"} <= listed
    there = {file.name for file in new.iterdir() if not file.name.startswith("datumfit-job")}
    assert there == listed | {"edited.gpkg.changed"}
    (new / "gone.gpkg").write_bytes(edited)
    move(job, parameters)
    write(job / "gone.gpkg", "GPKG")
    move(job, parameters)
    assert (new / "gone.gpkg.changed").read_bytes() == edited


def test_with_no_control_a_list_moves_only_where_its_crs_is_used(job):
    (job / "here.csv").write_text("east,north\n500000.001,5400000.001\n")
    (job / "far.csv").write_text("east,north\n3500000.001,6700000.001\n")
    items, _ = move(job, define(PROJ="+proj=helmert +x=1", SOURCE_CRS=CRS, TARGET_CRS=CRS))
    assert (items["here.csv"]["status"], items["far.csv"]["status"]) == ("moved", "copied")
    assert items["far.csv"]["warnings"][0]["code"] == "not-moved"


def test_any_raster_that_gdal_knows_moves_and_what_only_looks_like_data_is_copied(job, parameters):
    cells = np.arange(600, dtype=np.float32).reshape(20, 30) % 7
    source = write_raster(job.parent / "a.tif", cells, (500_000, 2, 0, 5_400_040, 0, -2), CRS)
    for name, driver in (("a.bt", "BT"), ("b.dat", "ENVI"), ("c.ers", "ERS"), ("d.img", "HFA")):
        gdal.Translate(str(job / name), source, format=driver)
    (job / "d.img.vat.dbf").write_bytes(b"classes")
    (job / "._a.shp").write_bytes(b"\0\5\26\7" + bytes(100))
    (job / "legend.map").write_text("MAP\nEND\n")
    gdal.Translate(
        str(job / "geoid.gtx"), source, outputSRS="EPSG:4326", outputBounds=(8, 50, 11, 48)
    )
    (job / "log.h5").write_bytes(b"\x89HDF\r\n\x1a\n" + bytes(2000))
    items, _ = move(job, parameters)
    assert items["geoid.gtx"]["status"] == items["log.h5"]["status"] == "copied"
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

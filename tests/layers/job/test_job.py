"""A folder tree of every kind of data, moved by a known shift."""

import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
import time
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    Qgis,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsPalLayerSettings,
    QgsPointCloudLayer,
    QgsProcessingException,
    QgsProject,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from support.jobs import SITE, Cancelling, Log, define, estimate, full_disk, run
from support.layers import point_layer, vertices
from support.rasters import read_cloud, write_cloud, write_raster

pytestmark = pytest.mark.usefixtures("provider")
OLD, SHIFT = SITE + np.array([3_500_000, 5_400_000, 300]), np.array([-3_000_070, -1700, 2])
CARTESIAN = {"SOURCE_FRAME": 2, "TARGET_FRAME": 2}
PLACING = (3_500_000, 2, 0, 5_400_080, 0, -2)
GROUND = (300 + np.add.outer(np.arange(20), np.arange(30)) / 4).astype(np.float32)


@pytest.fixture(scope="module")
def parameters(provider):
    layers = point_layer(OLD, "EPSG:31467"), point_layer(OLD + SHIFT, "EPSG:25832")
    return estimate(*layers, TOLERANCE_H=0.05, **CARTESIAN)["PARAMETERS"]


def save(points, crs, path):
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix[1:])
    context = QgsCoordinateTransformContext()
    QgsVectorFileWriter.writeAsVectorFormatV3(point_layer(points, crs), str(path), context, options)


@pytest.fixture
def job(tmp_path):
    folder = tmp_path / "job"
    for name in ("vectors", "rasters", "notes"):
        (folder / name).mkdir(parents=True)
    for name in ("pipes.shp", "network.gpkg"):
        save(OLD, "EPSG:31467", folder / "vectors" / name)
    save(OLD + SHIFT, "EPSG:25832", folder / "vectors" / "new.shp")
    (folder / "vectors" / "pipes.qml").write_text("<qgis/>")
    write_raster(folder / "rasters" / "ground.tif", GROUND, PLACING, "EPSG:31467")
    index = np.random.default_rng(0).uniform(-1, 1, GROUND.shape).astype(np.float32)
    write_raster(folder / "rasters" / "green.tif", index, PLACING, "EPSG:31467")
    photo = write_raster(tmp_path / "a.tif", np.ones((3, 20, 30), np.uint8), PLACING, "EPSG:31467")
    gdal.Translate(str(folder / "rasters" / "ortho.png"), photo, creationOptions=["WORLDFILE=YES"])
    gdal.Translate(
        str(folder / "notes" / "photo.jpg"), gdal.GetDriverByName("MEM").Create("", 8, 8)
    )
    write_cloud(folder / "scan.las", OLD)
    np.savetxt(folder / "marks.csv", OLD, "%.3f", ",", header="east,north,z", comments="")
    (folder / "notes" / "costs.csv").write_text("item,price,count,total\n1,2.5,4,10\n2,3.5,2,7\n")
    (folder / "notes" / "plan.dwg").write_bytes(b"AC1032")
    return folder


def move(job, parameters, log=None, **values):
    output = job.parent / "moved"
    values = {"INPUT": str(job), "PARAMETERS": parameters, "OUTPUT": str(output), **values}
    run("datumfit:transformjob", log, **values)
    return output


def account(folder):
    whole = json.loads((folder / "datumfit-job.json").read_text(encoding="utf-8"))
    return whole["state"], {item["path"]: item for item in whole["items"]}


def sums(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {
        path.relative_to(folder).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in files
    }


def accounted(job, parameters, log=None):
    """Move a folder, which stays as it is. Each file that goes in or comes out is listed once."""
    before = sums(job)
    new = move(job, parameters, log)
    state, items = account(new)
    assert state == "finished" and sums(job) == before
    written = {k: v for k, v in sums(new).items() if not k.startswith("datumfit-job.")}
    for side, files in (("inputs", before), ("outputs", written)):
        named = [(f["path"], f["sha256"]) for item in items.values() for f in item.get(side, ())]
        assert sorted(named) == sorted(files.items())
    return new, items


def listed(path, row, header=""):
    rows = (row.format(*point, n=n) for n, point in enumerate(OLD, 1))
    path.write_text("\n".join([*filter(None, [header]), *rows]) + "\n")


def test_every_input_is_moved_or_accounted_for(job, parameters):
    log = Log()
    new, items = accounted(job, parameters, log)
    assert (new / "vectors" / "pipes.qml").read_text() == "<qgis/>"
    assert {name for name, item in items.items() if item["status"] == "copied"} == {
        *("vectors/new.shp", "notes/photo.jpg", "notes/costs.csv")
    }
    assert items["notes/plan.dwg"]["status"] == "skipped" and not (new / "notes/plan.dwg").exists()
    for name in ("pipes.shp", "network.gpkg", "new.shp"):
        layer = QgsVectorLayer(str(new / "vectors" / name))
        assert vertices(layer) == pytest.approx(OLD + SHIFT, abs=1e-6)
        assert layer.crs().authid() == "EPSG:25832"
    assert items["vectors/pipes.shp"]["count"] == 5 and items["scan.las"]["error_95"][0] < 1e-6
    assert read_cloud(new / "scan.las")[1] == pytest.approx(OLD + SHIFT, abs=1e-3)
    assert np.loadtxt(new / "marks.csv", delimiter=",", skiprows=1) == pytest.approx(OLD + SHIFT)
    for name, rise in (("ground", 2), ("green", 0)):
        old, moved = (gdal.Open(str(each / "rasters" / f"{name}.tif")) for each in (job, new))
        assert moved.ReadAsArray() == pytest.approx(old.ReadAsArray() + rise, abs=1e-3)
    corner = gdal.Open(str(new / "rasters" / "ortho.tif")).GetGeoTransform()[::3]
    assert corner == pytest.approx(np.add(PLACING[::3], SHIFT[:2]), abs=1e-4)
    assert "rasters/ground.tif" in (new / "datumfit-job.html").read_text(encoding="utf-8")
    assert any("disk space" in line for line in log.info)


def test_the_user_overrules_what_is_terrain_and_can_see_the_plan_alone(job, parameters):
    log = Log()
    assert not move(job, parameters, log, PLAN_ONLY=True).exists()
    assert any(line.startswith("rasters/ground.tif: moved, with its heights") for line in log.info)
    items = account(move(job, parameters, TERRAIN="green.*", IMAGES="rasters/ground.tif"))[1]
    assert [name for name, item in items.items() if item.get("terrain")] == ["rasters/green.tif"]


def test_one_bad_file_fails_the_run_and_not_the_rest(job, parameters):
    (job / "broken.las").write_bytes(b"LASF" + bytes(40))
    save([(9, 48, 0)], "EPSG:4326", job / "elsewhere.shp")
    with pytest.raises(QgsProcessingException, match=r"2 files .* broken.las, elsewhere.shp"):
        move(job, parameters)
    new = job.parent / "moved"
    state, items = account(new)
    assert state == "failed" and "EPSG:4326" in items["elsewhere.shp"]["reason"]
    assert not [*new.glob("broken*"), *new.glob("elsewhere*")]
    stamp = (new / "scan.las").stat().st_mtime_ns
    write_cloud(job / "broken.las", OLD)
    save(OLD, "EPSG:31467", job / "elsewhere.shp")
    assert account(move(job, parameters))[0] == "finished"
    assert (new / "scan.las").stat().st_mtime_ns == stamp


@pytest.mark.parametrize("name", ["map.qgz", "map.qgs"])
def test_a_project_opens_on_the_moved_data(job, parameters, name):
    save(OLD, "EPSG:31467", job.parent / "Bäume 1.shp")
    for part in job.glob("vectors/pipes.*"):
        part.rename(part.with_name(part.name.upper()))
    listed(job / "north.csv", "{n},{1:.3f},{0:.3f},{2:.3f}", "id,X,Y,Z")
    listed(job / "odd.csv", "P{n};{1:.3f};{0:.3f};{2:.3f};1.5", "nr;a;b;c;d")
    listed(job / "two.csv", "1,2,{0:.3f},{1:.3f},{2:.3f}", "east,north,u,v,w")
    project, files = QgsProject(), ("PIPES.SHP", "network.gpkg", "new.shp", "../../Bäume 1.shp")
    layers = [QgsVectorLayer(str((job / "vectors" / file).resolve())) for file in files]
    for file, mark, (x, y, z) in (("north", ",", "YXZ"), ("odd", ";", "bac"), ("two", ",", "uvw")):
        query = f"delimiter={mark}&xField={x}&yField={y}&zField={z}&crs=EPSG:31467"
        layers.append(QgsVectorLayer(f"{job.as_uri()}/{file}.csv?{query}", "", "delimitedtext"))
    gdal.BuildVRT(str(job / "mosaic.vrt"), [str(job / "rasters" / "ground.tif")]).FlushCache()
    mosaic = QgsRasterLayer(str(job / "mosaic.vrt"))
    project.addMapLayers([*layers, mosaic])
    project.setCrs(layers[0].crs())
    project.write(str(job / name))
    before, log, reopened = sums(job), Log(), QgsProject()
    new = job.parent / "moved"
    move(job / name, parameters, log, OUTPUT=str(new))
    assert sums(job) == before and not (new / "scan.las").exists()
    assert [text for text in log.warnings if "two.csv" not in text] == []
    assert reopened.read(str(new / name)) and reopened.crs().authid() == "EPSG:25832"
    for layer in reopened.mapLayers().values():
        assert str(new) in layer.source() and layer.crs().authid() == "EPSG:25832"
    for layer in layers:
        assert vertices(reopened.mapLayer(layer.id())) == pytest.approx(OLD + SHIFT, abs=1e-3)
    west = reopened.mapLayer(mosaic.id()).extent().xMinimum()
    assert west == pytest.approx(PLACING[0] + SHIFT[0], abs=1e-3)


def test_no_old_coordinates_come_along_unremarked(tmp_path, parameters):
    job = tmp_path / "job"
    job.mkdir()
    listed(job / "points.koo", "{n} {1:.3f} {0:.3f}")
    listed(job / "shapes.csv", "{n};POINT ({0:.0f} {1:.0f})", "id;geom")
    (job / "far.csv").write_text("id,east,north\n1,3509000.5,5409000.5\n")
    save(OLD, "EPSG:31467", tmp_path / "a.geojson")
    (tmp_path / "a.geojson").rename(job / "a.json")
    for name, member in (("sheet.xlsx", "sheet1.xml"), ("roads.zip", "roads.shp")):
        with zipfile.ZipFile(job / name, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(member, '<c r="A1"><v>3500010.5</v></c><c r="B1"><v>5400020</v></c>')
    shutil.copy(Path(__file__).parents[2] / "formats/pointfile/instruments/samples/job.rw5", job)
    (job / "pipes.qlr").write_text("<qlr/>")
    # A mosaic that has the new CRS, over a tile that moves from under it.
    tile = write_raster(job / "dem.tif", GROUND, PLACING, "EPSG:31467")
    gdal.Translate(str(job / "mosaic.vrt"), tile, outputSRS="EPSG:25832").FlushCache()
    (job / "notes.xml").write_text("<order number='3500010' sum='123456.78'/>")
    shutil.copy(parameters, job / "fit.json")
    write_cloud(job / "arrived.las", OLD + SHIFT)
    ends = {}
    for name, item in accounted(job, parameters)[1].items():
        ends.setdefault((item["status"], *(w["code"] for w in item["warnings"])), []).append(name)
    assert ends == {
        ("moved",): ["dem.tif"],
        ("copied",): ["arrived.las", "fit.json", "notes.xml"],
        ("copied", "not-moved"): ["far.csv", "points.koo", "shapes.csv", "sheet.xlsx"],
        ("skipped",): ["a.json", "job.rw5", "mosaic.vrt", "pipes.qlr", "roads.zip"],
    }


def test_side_files_follow_the_file_that_they_belong_to(tmp_path, parameters):
    job = tmp_path / "job"
    job.mkdir()
    for name in ("site.shp", "site.geojson", "bare.gml"):
        save(OLD, "EPSG:31467", job / name)
    (job / "bare.xsd").unlink()  # so that GDAL would write a .gfs
    listed(job / "site.dat", "{0:.3f} {1:.3f} {2:.3f}", "east north z")
    gdal.Translate(str(job / "site.tif"), gdal.GetDriverByName("MEM").Create("", 8, 8))
    write_cloud(job / "scan.las", OLD)
    shutil.copy(job / "site.prj", job / "scan.prj")
    project = QgsProject()
    layer = project.addMapLayer(QgsVectorLayer(str(job / "site.shp")))
    layer.setAuxiliaryLayer(
        project.auxiliaryStorage().createAuxiliaryLayer(layer.fields()[0], layer)
    )
    layer.auxiliaryLayer().addAuxiliaryField(QgsPalLayerSettings.propertyDefinitions()[0])
    layer.auxiliaryLayer().addFeature(QgsFeature(layer.auxiliaryLayer().fields()))
    layer.auxiliaryLayer().save()
    for _ in range(2):  # the second time leaves a backup
        project.write(str(job / "map.qgs"))
    new, items = accounted(job, parameters)
    assert np.loadtxt(new / "site.dat", skiprows=1) == pytest.approx(OLD + SHIFT, abs=1e-3)
    assert all("UTM_Zone_32N" in (new / f"{name}.prj").read_text() for name in ("site", "scan"))
    assert sorted(path.name for path in new.glob("map.*")) == ["map.qgd", "map.qgs"]
    assert not items["scan.las"]["warnings"]


def test_what_is_bound_to_wgs_84_is_copied_and_a_grid_that_poses_as_it_fails(tmp_path, parameters):
    job = tmp_path / "job"
    job.mkdir()
    point = "<Folder><name>{0}</name><Placemark><Point><coordinates>9,4{0}</coordinates></Point>"
    folders = "".join(f"{point.format(number)}</Placemark></Folder>" for number in (7, 8))
    (job / "two.kml").write_text(f"<kml><Document>{folders}</Document></kml>")
    track = "<trk><trkseg><trkpt lat='48' lon='9'/><trkpt lat='48.1' lon='9'/></trkseg></trk>"
    (job / "walk.gpx").write_text(f"<gpx version='1.1' creator=''>{track}</gpx>")
    (job / "web.geojson").write_text('{"type": "Point", "coordinates": [9, 48, 300]}')
    for name, item in accounted(job, parameters)[1].items():
        assert (item["status"], item["warnings"][0]["code"]) == ("copied", "not-moved")
        assert item["inputs"][0]["sha256"] == item["outputs"][0]["sha256"], name
    (job / "grid.geojson").write_text('{"type": "Point", "coordinates": [3500010, 5400020]}')
    with pytest.raises(QgsProcessingException, match=r"1 file .* grid\.geojson"):
        move(job, parameters)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_arcgis_metadata_comes_along(tmp_path, parameters, encoding):
    job = tmp_path / "job"
    job.mkdir()
    save(OLD, "EPSG:31467", job / "pipes.shp")
    (job / "pipes.shp.xml").write_bytes("<metadata>Süd\r\n</metadata>".encode(encoding))
    new, items = accounted(job, parameters)
    assert (new / "pipes.shp.xml").read_bytes() == (job / "pipes.shp.xml").read_bytes()
    assert encoding != "utf-8" or not items["pipes.shp"]["warnings"]


@pytest.mark.skipif(Qgis.QGIS_VERSION_INT < 32600, reason="QGIS reads COPC from 3.26")
def test_a_projects_point_cloud_layer_follows_its_file(tmp_path, shared_data):
    job = tmp_path / "job"
    job.mkdir()
    file = shutil.copyfile(shared_data / "point-clouds/simple.copc.laz", job / "scan.copc.laz")
    project, layer = QgsProject(), QgsPointCloudLayer(str(file), "scan", "copc")
    assert layer.isValid() and project.addMapLayer(layer)
    project.write(str(job / "map.qgs"))
    crss = {"SOURCE_CRS": "EPSG:2991", "TARGET_CRS": "EPSG:2992"}
    new = tmp_path / "moved"
    move(job / "map.qgs", define(PROJ="+proj=helmert +x=0", **crss), OUTPUT=str(new))
    stored = ElementTree.parse(new / "map.qgs").find("projectlayers/maplayer")
    said = [stored.findtext(key) for key in ("id", "datasource", "provider", "srs/*/authid")]
    assert said == [layer.id(), "./scan.laz", "pdal", "EPSG:2992"]
    in_feet = read_cloud(file)[1][:, :2] / 0.3048
    assert read_cloud(new / "scan.laz")[1][:, :2] == pytest.approx(in_feet, abs=0.01)


def test_no_other_folder_is_written_into(job, parameters):
    with pytest.raises(QgsProcessingException, match="inside the input"):
        move(job, parameters, OUTPUT=str(job / "notes" / "new"))
    new = move(job / "vectors" / "network.gpkg", parameters)
    with pytest.raises(QgsProcessingException, match="not empty"):
        move(job / "vectors" / "network.gpkg", parameters, INVERSE=True)
    assert account(new)[0] == "finished"


def many_tiles(job, count):
    for index in range(count):
        write_raster(job / f"tile{index}.tif", np.tile(GROUND, (8, 8)), PLACING, "EPSG:31467")


def assert_carries_on(job, parameters):
    """What stands under its own name is whole, and is not made again."""
    new = job.parent / "moved"
    assert account(new)[0] != "finished"
    early = {k: v for k, v in sums(new).items() if "datumfit-" not in k}
    stamps = {name: (new / name).stat().st_mtime_ns for name in early}
    assert account(move(job, parameters))[0] == "finished" and not list(new.rglob(".datumfit-*"))
    final = sums(new)
    assert early and all(final[name] == early[name] for name in early if "vectors" not in name)
    remade = [name for name in early if (new / name).stat().st_mtime_ns != stamps[name]]
    assert len({name.partition(".")[0] for name in remade}) <= 1, remade  # a project, or the last


def test_it_carries_on_after_a_cancel(job, parameters):
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        move(job, parameters, Cancelling(after=40))
    assert_carries_on(job, parameters)


def test_it_carries_on_after_a_full_disk(job, parameters):
    many_tiles(job, 2)
    with full_disk(120_000), pytest.raises(QgsProcessingException, match=r"tile0\.tif"):
        move(job, parameters)
    assert not (job.parent / "moved" / "tile0.tif").exists()
    assert_carries_on(job, parameters)


def test_it_carries_on_after_being_killed(job, parameters):
    many_tiles(job, 30)
    new = job.parent / "moved"
    script = f"""
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback
application = QgsApplication([], False)
application.initQgis()
from datumfit.algorithms.transformjob import TransformJob
values = dict(INPUT={str(job)!r}, PARAMETERS={parameters!r}, OUTPUT={str(new)!r})
algorithm = TransformJob()
algorithm.initAlgorithm()
algorithm.run(values, QgsProcessingContext(), QgsProcessingFeedback())
"""
    with subprocess.Popen([sys.executable, "-c", script]) as process:
        while not (new / "tile1.tif").exists():
            assert process.poll() is None
            time.sleep(0.002)
        os.kill(process.pid, signal.SIGKILL)
    assert_carries_on(job, parameters)

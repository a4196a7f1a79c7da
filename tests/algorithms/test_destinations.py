"""Outputs that are open in the project, or cannot be replaced."""

import os
import time
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QCoreApplication
from qgis.PyQt.QtGui import QColor

from datumfit.layers import loaded
from support.jobs import SITE, Cancelling, Log, estimate, export, run, shift, transform
from support.layers import point_layer, vertices

pytestmark = pytest.mark.usefixtures("provider")


@pytest.fixture
def project():
    yield QgsProject.instance()
    QgsProject.instance().clear()


@pytest.fixture
def windows_rule(monkeypatch):
    """Python cannot rename, replace or delete a file that this process has open."""

    def guarded(call):
        def refusing(*paths, **options):
            handles = {os.path.realpath(entry) for entry in Path("/proc/self/fd").iterdir()}
            if any(isinstance(path, Path) and str(path) in handles for path in paths):
                raise PermissionError(13, "The file is used by another process")
            return call(*paths, **options)

        return refusing

    for name in ("rename", "replace", "unlink"):
        monkeypatch.setattr(Path, name, guarded(getattr(Path, name)))


def load(project, output):
    path = transform(point_layer(SITE[:2]), shift(0, target_crs="EPSG:25832"), OUTPUT=output)
    layer = project.addMapLayer(QgsVectorLayer(path["OUTPUT"], "shown"))
    assert len(vertices(layer)) == 2
    return layer


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.geojson", "a.fgb", "table"])
def test_a_loaded_layer_shows_the_new_data_in_its_old_style(project, tmp_path, windows_rule, name):
    table = f"ogr:dbname='{tmp_path}/a.gpkg' table=\"b\" (geom)"
    output = table if name == "table" else str(tmp_path / name)
    layer = load(project, output)
    layer.renderer().symbol().setColor(QColor("#123456"))
    source = layer.source()
    transform(point_layer(SITE), shift(500, target_crs="EPSG:25833"), OUTPUT=output)
    assert np.sort(vertices(layer), axis=0) == pytest.approx(np.sort(SITE, axis=0) + 500)
    assert (layer.featureCount(), layer.extent().xMinimum()) == pytest.approx((5, 500))
    assert (layer.name(), layer.source(), layer.crs().authid()) == ("shown", source, "EPSG:25833")
    assert layer.renderer().symbol().color().name() == "#123456"


def test_a_loaded_text_layer_shows_the_new_data(project, tmp_path, windows_rule):
    path = tmp_path / "a.csv"
    path.write_text("x,y\n1,2\n")
    uri = f"{path.as_uri()}?xField=x&yField=y"
    layer = project.addMapLayer(QgsVectorLayer(uri, "", "delimitedtext"))
    assert layer.extent().xMinimum() == 1 and len(vertices(layer)) == 1
    source = point_layer(SITE, x=SITE[:, 0], y=SITE[:, 1])
    transform(source, shift(500), OUTPUT=str(path), X_FIELD="x", Y_FIELD="y")
    assert vertices(layer)[:, :2] == pytest.approx(SITE[:, :2] + 500)
    assert layer.extent().xMinimum() == pytest.approx(500)


def test_a_loaded_raster_shows_the_new_data(project, tmp_path):
    source, output = str(tmp_path / "in.tif"), str(tmp_path / "out.tif")
    for path, value in ((source, 9), (output, 1)):
        image = gdal.GetDriverByName("GTiff").Create(path, 4, 4)
        image.SetGeoTransform((0, 1, 0, 4, 0, -1))
        image.GetRasterBand(1).Fill(value)
        del image
    layer = project.addMapLayer(QgsRasterLayer(output))
    layer.renderer().setOpacity(0.5)
    assert layer.dataProvider().bandStatistics(1).maximumValue == 1
    run("datumfit:transformraster", INPUT=source, PARAMETERS=shift(50), OUTPUT=output)
    assert layer.extent().xMinimum() == pytest.approx(50) and layer.renderer().opacity() == 0.5
    assert layer.dataProvider().bandStatistics(1).maximumValue == 9


@pytest.mark.parametrize("main_thread_waits", [False, True])
def test_a_task_in_the_background_does_the_same(
    provider, project, tmp_path, monkeypatch, main_thread_waits
):
    monkeypatch.setattr(loaded, "_PATIENCE", 0.1 if main_thread_waits else 30)
    layer, source = load(project, str(tmp_path / "a.gpkg")), project.addMapLayer(point_layer(SITE))
    values = {"INPUT": source.id(), "PARAMETERS": shift(500), "OUTPUT": layer.source()}
    context, log, ended = QgsProcessingContext(), Log(), []
    context.setProject(project)
    task = QgsProcessingAlgRunnerTask(provider.algorithm("transformvector"), values, context, log)
    task.executed.connect(lambda succeeded, _: ended.append(succeeded))
    before, deadline = os.stat(layer.source()).st_ino, time.monotonic() + 30
    QgsApplication.taskManager().addTask(task)
    while not ended and time.monotonic() < deadline:
        time.sleep(0.01)
        if not (
            main_thread_waits and log.progress() and os.stat(values["OUTPUT"]).st_ino == before
        ):
            QCoreApplication.processEvents()
    assert ended == [True] and layer.featureCount() == 5
    assert vertices(layer) == pytest.approx(SITE + 500)


def test_a_cancel_leaves_the_layer_as_it_was(project, tmp_path):
    layer = load(project, str(tmp_path / "a.gpkg"))
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        transform(point_layer(SITE), shift(5), OUTPUT=layer.source(), log=Cancelling())
    assert vertices(layer) == pytest.approx(SITE[:2], abs=1e-9)


def test_a_file_that_another_program_also_holds_stays_whole(project, tmp_path, windows_rule):
    layer = load(project, str(tmp_path / "a.shp"))
    layer.setCrs(type(layer.crs())("EPSG:2056"))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with open(tmp_path / "a.dbf"), pytest.raises(QgsProcessingException, match="another process"):
        transform(point_layer(SITE), shift(5), OUTPUT=layer.source())
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    assert (len(vertices(layer)), layer.crs().authid()) == (2, "EPSG:2056")


def refused(said, work, *arguments, **values):
    log = Log()
    with pytest.raises(QgsProcessingException, match=said):
        work(*arguments, log=log, **values)
    return not log.info and not log.progress()


def test_edits_and_other_tables_are_not_put_at_risk(project, tmp_path):
    layer = load(project, f"ogr:dbname='{tmp_path}/a.gpkg' table=\"roads\" (geom)")
    job = (transform, point_layer(SITE), shift(5))
    assert refused("table roads would be lost", *job, OUTPUT=str(tmp_path / "a.gpkg"))
    layer = load(project, str(tmp_path / "b.shp"))
    layer.startEditing()
    assert refused("layer shown, which is being edited", *job, OUTPUT=layer.source())
    layer.rollBack()


@pytest.mark.parametrize(
    "fault", ["read-only", "another process", "ordinary file", "folder exists"]
)
def test_what_cannot_be_replaced_is_noticed_first(tmp_path, windows_rule, fault):
    layer, parameters = point_layer(SITE), shift(5)
    earlier = tmp_path / "earlier.csv"
    earlier.write_text("earlier")
    earlier.chmod(0o444 if fault == "read-only" else 0o644)
    (tmp_path / "folder.csv").mkdir()
    names = {"ordinary file": "folder.csv", "folder exists": "nowhere/a.csv"}
    path = str(tmp_path / names.get(fault, earlier.name))
    with open(earlier if fault == "another process" else os.devnull):
        assert refused(fault, transform, layer, parameters, OUTPUT=path)
        assert refused(fault, estimate, layer, layer, REPORT=path)
        assert refused(fault, export, parameters, "proj", OUTPUT=path)
    assert earlier.read_text() == "earlier" and len(os.listdir(tmp_path)) == 2

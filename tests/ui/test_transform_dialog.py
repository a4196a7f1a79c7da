import re

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor

from datumfit.layers.vector.geopackage import save_layers
from support.dialog import MOVED, answering, file_named, press, shown, trigger, until
from support.jobs import SITE, define
from support.layers import point_layer, vertices
from support.rasters import read_cloud, write_cloud, write_raster


def opened(dialog, *layers):
    QgsProject.instance().addMapLayers(layers)
    press(dialog, "Transform Layers…")
    return dialog.transformer


def item(form, name):
    (found,) = form.layers.findItems(name, Qt.MatchFlag.MatchExactly)
    return found


def tick(form, name, column=0, state=Qt.CheckState.Checked):
    item(form, name).setCheckState(column, state)


def run(form):
    form.run_button.click()
    until(lambda: not form.jobs.busy)
    return form.log.toPlainText()


def named(name):
    (layer,) = QgsProject.instance().mapLayersByName(name)
    return layer


def test_a_drawing_a_terrain_model_and_a_scan_move_in_one_go(dialog, tmp_path):
    drawing = point_layer(SITE, name="a/../drawing")
    drawing.renderer().symbol().setColor(QColor("#123456"))
    drawing.setFieldAlias(0, "Number")
    path = write_raster(tmp_path / "dem.tif", np.full((4, 4), 5, "f4"), (0, 1, 0, 4, 0, -1))
    terrain = QgsRasterLayer(path, "dem")
    terrain.renderer().setOpacity(0.25)
    form = opened(dialog, drawing, terrain)
    answering(file_named(write_cloud(tmp_path / "cloud.las", SITE)))
    form.cloud_button.click()
    for name, column in (("a/../drawing", 0), ("dem", 0), ("dem", 1)):
        tick(form, name, column)
    (tmp_path / "out").mkdir()
    earlier = tmp_path / "out" / "dem_transformed.tif"
    earlier.write_text("earlier")
    form.folder_box.setFilePath(str(tmp_path / "out"))
    log = run(form)

    moved = named("a/../drawing (transformed)")
    assert vertices(moved) == pytest.approx(MOVED) and moved.crs().authid() == "EPSG:25832"
    assert (moved.renderer().symbol().color().name(), moved.attributeAlias(1)) == (
        "#123456",
        "Number",
    )
    assert moved.source().startswith(str(tmp_path / "out" / "a_drawing"))
    assert named("dem (transformed)").renderer().opacity() == 0.25
    assert gdal.Open(named("dem (transformed)").source()).ReadAsArray() == pytest.approx(35)
    assert earlier.read_text() == "earlier"
    assert read_cloud(tmp_path / "out" / "cloud_transformed.las")[1] == pytest.approx(MOVED)
    assert log.count("expect 95% of errors") == log.count("Saved") >= 3


def test_a_layer_on_the_wrong_side_has_no_tick_box_until_the_direction_changes(dialog):
    form = opened(dialog)
    assert item(form, "<i>grid").data(0, Qt.ItemDataRole.CheckStateRole) is None
    assert "inverse" in item(form, "<i>grid").text(2)
    form.inverse_box.setChecked(True)
    tick(form, "<i>grid")
    assert re.fullmatch(r"<i>grid: At the worst .* Added as a temporary layer\.", run(form))
    assert vertices(named("<i>grid (transformed)")) == pytest.approx(SITE, abs=1e-9)


def test_the_preview_writes_nothing_and_follows_the_fit(dialog, tmp_path):
    path = write_raster(tmp_path / "photo.tif", np.zeros((4, 6), "u1"), (0, 1, 0, 4, 0, -1))
    form = opened(dialog, QgsRasterLayer(path, "photo"))
    tick(form, "photo")
    form.preview_box.setChecked(True)
    outline, points = (band.asGeometry() for band in form.preview.bands)
    assert outline.boundingBox().toRectF().getRect() == pytest.approx((10, 20, 6, 4))
    assert np.array([(v.x(), v.y()) for v in points.vertices()]) == pytest.approx(MOVED[:, :2])
    assert len(QgsProject.instance().mapLayers()) == 3
    dialog.target.layer_box.setLayer(None)
    assert shown(dialog) and not form.preview.bands and not form.run_button.isEnabled()


@pytest.mark.parametrize("how", ["cancel", "remove"])
def test_stopping_a_run_leaves_no_file(dialog, tmp_path, how):
    many = point_layer(np.random.default_rng(0).random((20_000, 3)), name="a")
    (layer,) = save_layers([many], str(tmp_path / "many.gpkg"))
    form = opened(dialog, layer)
    tick(form, "a")
    if how == "remove":
        tick(form, "scan", state=Qt.CheckState.Unchecked)
    form.folder_box.setFilePath(str(tmp_path))
    form.run_button.click()
    if how == "cancel":
        form.cancel_button.click()
    else:
        QgsProject.instance().removeMapLayer(layer)
    until(lambda: not form.jobs.busy)
    assert "Cancelled" in form.log.toPlainText()
    assert [p.name for p in tmp_path.iterdir() if not p.name.startswith("many.gpkg")] == []


def test_a_failed_layer_is_reported_and_the_next_goes_on(dialog, tmp_path):
    path = write_raster(tmp_path / "rgb.tif", np.zeros((3, 4, 4), "u1"), (0, 1, 0, 4, 0, -1))
    form = opened(dialog, QgsRasterLayer(path, "rgb"))
    tick(form, "rgb")
    tick(form, "rgb", 1)
    assert run(form).startswith("rgb: The elevation option needs one band")
    assert isinstance(named("scan (transformed)"), QgsVectorLayer)


def test_published_parameters_open_straight_into_the_transform(blank, provider):
    QgsProject.instance().addMapLayer(point_layer(SITE, name="site"))
    trigger(blank.open_button, "Parameter File", file_named(define(TX=10, TY=20, TZ=30)))
    tick(blank.transformer, "site")
    run(blank.transformer)
    assert vertices(named("site (transformed)")) == pytest.approx(MOVED)

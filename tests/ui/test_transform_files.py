"""Drawings and point lists in the dialog's transform step."""

import ezdxf
import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import Qt

from datumfit.formats.drawing.units import UnitRule
from datumfit.formats.parameter_file import read_parameters
from support.dialog import answering, file_named, press, until
from support.geodesy import rotation
from support.jobs import SITE, define, shift, transform
from support.layers import dated, point_layer, vertices


@pytest.fixture
def form(dialog):
    """With no layer ticked."""
    press(dialog, "Transform Layers…")
    made = dialog.transformer
    made.layers.findItems("scan", Qt.MatchFlag.MatchExactly)[0].setCheckState(
        0, Qt.CheckState.Unchecked
    )
    return made


def add(button, path):
    answering(file_named(path))
    button.click()


def previewed(form):
    form.preview_box.setChecked(True)
    shapes = [band.asGeometry() for band in form.preview.bands]
    return np.array([(v.x(), v.y()) for shape in shapes for v in shape.vertices()])


def run(form):
    form.run_button.click()
    until(lambda: not form.jobs.busy)
    return form.log.toPlainText()


def test_a_drawing_is_previewed_saved_and_shown(form, tmp_path):
    drawing = ezdxf.new(units=5)
    drawing.modelspace().add_line((0, 0), (300, 400))
    drawing.saveas(tmp_path / "plan.dxf")
    assert not form.options.unit_box.isVisible()
    add(form.drawing_button, tmp_path / "plan.dxf")
    assert form.options.unit_box.isVisible()
    form.options.unit_box.set_value(UnitRule.HEADER)
    form.options.flat_box.setChecked(False)
    assert previewed(form) == pytest.approx(np.array([(10, 20), (13, 24)]))
    form.folder_box.setFilePath(str(tmp_path))
    said = run(form)
    assert said.startswith("plan: Converted to match the control: X and Y from centimetres")
    assert "Entities moved: 1. The worst error of shape is 0.0 mm." in said and "Saved" in said
    (line,) = ezdxf.readfile(tmp_path / "plan_transformed.dxf").modelspace()
    assert line.dxf.end.xyz == pytest.approx((13, 24, 30))
    (layer,) = (x for x in QgsProject.instance().mapLayers().values() if "plan" in x.name())
    assert (layer.name(), layer.crs().authid()) == ("plan (transformed), lines", "EPSG:25832")


def test_a_dwg_is_not_listed(form, tmp_path):
    (tmp_path / "plan.dwg").write_bytes(b"AC1032")
    add(form.drawing_button, tmp_path / "plan.dwg")
    assert "Save it as DXF" in form.messages.currentItem().text()
    assert not form.run_button.isEnabled()


@pytest.fixture
def point_list(form, tmp_path):
    (tmp_path / "stakes.csv").write_text("id,x,y,z\n007,1.000,2.000,3.000\n")
    add(form.points_button, tmp_path / "stakes.csv")


def test_a_point_list_is_previewed(form, point_list):
    assert previewed(form) == pytest.approx(np.array([(11, 22)]))


def test_a_point_list_keeps_its_layout(form, point_list, tmp_path):
    form.folder_box.setFilePath(str(tmp_path))
    assert run(form).startswith("stakes: At the worst part of the data, expect")
    assert (
        tmp_path / "stakes_transformed.csv"
    ).read_text() == "id,x,y,z\n007,11.000,22.000,33.000\n"


def listed(form, layer):
    QgsProject.instance().addMapLayer(layer)
    return form.layers.findItems(layer.name(), Qt.MatchFlag.MatchExactly)[0]


def output_of(name):
    (layer,) = QgsProject.instance().mapLayersByName(f"{name} (transformed)")
    return layer


def test_the_layers_of_a_dxf_move_as_one_drawing(form, tmp_path):
    drawing = ezdxf.new(units=6)
    drawing.modelspace().add_circle((1, 2), 5)
    drawing.modelspace().add_text("A")
    drawing.saveas(tmp_path / "plan.dxf")
    for kind in ("LineString", "Point"):
        layer = QgsVectorLayer(f"{tmp_path / 'plan.dxf'}|geometrytype={kind}", kind)
        listed(form, layer).setCheckState(0, Qt.CheckState.Checked)
    (tmp_path / "out").mkdir()
    form.folder_box.setFilePath(str(tmp_path / "out"))
    run(form)
    (path,) = (tmp_path / "out").iterdir()
    circle, text = ezdxf.readfile(path).modelspace()
    assert circle.dxf.center.xyz == pytest.approx((11, 22, 0)) and text.dxf.text == "A"
    shown = form.layers.findItems("(transformed), lines", Qt.MatchFlag.MatchEndsWith)[0]
    assert "switch the direction" in shown.text(2)


def test_each_layer_has_its_own_coordinate_fields(form, provider):
    form.follow(read_parameters(shift((10, 20, 30), turn=rotation(90, 0, 0))))  # Y becomes Z
    for name in ("a", "b"):
        layer = point_layer([(1, 2)], name=name, e=[1.0], n=[2.0], h=[50.0])
        item = listed(form, layer)
        item.setCheckState(0, Qt.CheckState.Checked)
    form.layers.setCurrentItem(item)
    for box, name in zip(form.options.fields.boxes, "enh"):
        box.setCurrentText(name)
    assumed = 20 + SITE[:, 2].mean()
    assert previewed(form) == pytest.approx(np.array([(11, assumed), (11, 70)]))
    run(form)
    for name, values in (("a", [11, assumed, 50]), ("b", [11, 70, 28])):
        assert next(output_of(name).getFeatures()).attributes()[1:] == pytest.approx(values)


def test_each_layer_has_its_own_directions(form, provider):
    form.follow(read_parameters(shift(0, turn=np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]]))))
    for name in "ab":
        item = listed(form, point_layer([(1, 2)], name=name, way=[150.0]))
        item.setCheckState(0, Qt.CheckState.Checked)
    items = [form.layers.findItems(name, Qt.MatchFlag.MatchExactly)[0] for name in "ab"]
    form.layers.setCurrentItem(items[0])
    row = form.options.angles
    row.fields_box.setCheckedItems(["way"])
    row.sense_box.setCurrentIndex(1)
    row.unit_box.setCurrentText("gon")
    form.layers.setCurrentItem(items[1])
    assert not row.fields_box.checkedItems()
    run(form)
    assert [next(output_of(n).getFeatures())["way"] for n in "ab"] == pytest.approx([50, 150])


def test_a_large_table_goes_to_a_temporary_geopackage(form, provider, monkeypatch, tmp_path):
    stored = transform(point_layer(SITE), shift(0), OUTPUT=str(tmp_path / "a.gpkg"))["OUTPUT"]
    monkeypatch.setattr("datumfit.algorithms.transformvector._LARGE", len(SITE))
    form.follow(read_parameters(shift(5)))
    listed(form, QgsVectorLayer(stored, "large")).setCheckState(0, Qt.CheckState.Checked)
    assert "temporary layer" in run(form)
    layer = output_of("large")
    assert layer.storageType() == "GPKG" and layer.isTemporary()
    assert vertices(layer) == pytest.approx(SITE + 5)
    assert layer.extent().xMaximum() == pytest.approx(SITE[:, 0].max() + 5)


def test_rates_ask_for_an_epoch(form, provider):
    assert not form.options.epoch_box.isVisible()
    form.follow(read_parameters(define(PROJ="+proj=helmert +dx=0.1 +t_epoch=2000")))
    assert "needs the epoch" in listed(form, point_layer([(0, 0, 0)], name="undated")).text(2)
    layer = dated(point_layer([(1, 2, 3)], "EPSG:32632", "dated"), 2010)
    listed(form, layer).setCheckState(0, Qt.CheckState.Checked)
    assert previewed(form) == pytest.approx(np.array([(2, 2)]))
    form.options.epoch_box.setValue(2030)
    assert previewed(form) == pytest.approx(np.array([(4, 2)]))
    run(form)
    assert vertices(output_of("dated")) == pytest.approx(np.array([(4, 2, 3)]))


def test_a_new_project_inherits_no_layer_and_no_file(form, canvas, tmp_path):
    (tmp_path / "old.csv").write_text("id,x,y,z\nA,1,2,3\n")
    add(form.points_button, tmp_path / "old.csv")
    form.layers.findItems("scan", Qt.MatchFlag.MatchExactly)[0].setCheckState(
        0, Qt.CheckState.Checked
    )
    form.reject()
    QgsProject.instance().clear()
    canvas.setDestinationCrs(QgsCoordinateReferenceSystem("EPSG:27700"))
    form.open_with(read_parameters(shift((1, 2, 3))), None)
    assert form.layers.topLevelItemCount() == 0


def test_a_mesh_takes_an_offset_and_a_text_cloud_none(form, tmp_path):
    (tmp_path / "scan.pts").write_text("1\n1.5 2.5 3.5 7\n")
    (tmp_path / "rock.obj").write_text("v 1 2 3\n")
    add(form.points_button, tmp_path / "scan.pts")
    assert not form.options.offset_box.isVisible()
    add(form.model_button, tmp_path / "rock.obj")
    assert form.options.offset_box.isVisible()
    form.options.offset_box.setText("10, 20")
    form.folder_box.setFilePath(str(tmp_path))
    assert "has the offset 10 20 0" in run(form)
    assert (tmp_path / "rock_transformed.obj").read_text().endswith("v 1.0000 2.0000 33.0000\n")
    assert (tmp_path / "scan_transformed.pts").read_text() == "1\n11.5000 22.5000 33.5000 7\n"

"""Drawings and point lists in the dialog's transform step."""

import ezdxf
import numpy as np
import pytest
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import Qt

from datumfit.formats.drawing.units import UnitRule
from support.dialog import answering, file_named, press, until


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
    assert run(form).startswith(
        "plan: Entities moved: 1. The worst error of shape is 0.0 mm. Saved"
    )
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


def test_a_point_list_keeps_its_layout(form, point_list, provider, tmp_path):
    if QgsApplication.processingRegistry().algorithmById("datumfit:transformpoints") is None:
        pytest.skip("datumfit:transformpoints is not registered")
    form.folder_box.setFilePath(str(tmp_path))
    assert run(form).startswith("stakes: Saved")
    assert (
        tmp_path / "stakes_transformed.csv"
    ).read_text() == "id,x,y,z\n007,11.000,22.000,33.000\n"

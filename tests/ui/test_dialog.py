import json

import numpy as np
import pytest
from qgis.core import QgsGeometry, QgsPoint, QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QFileDialog, QLineEdit

from datumfit.ui.dialog import FitDialog
from support.jobs import SITE
from support.layers import point_layer, vertices

IDS = ["<b>A", "B", "C", "D", "E"]
MOVED = SITE + np.array([10, 20, 30])


@pytest.fixture
def dialog(qgis_new_project):
    made = FitDialog()
    made.show()
    source = point_layer(SITE[:, :2], name="scan", id=IDS, height=SITE[:, 2])
    target = point_layer(MOVED, "EPSG:25832", name="<i>grid", id=IDS, w=[1, 1, 1, 1, 0])
    for box, layer in ((made.source, source), (made.target, target)):
        box.layer_box.setLayer(QgsProject.instance().addMapLayer(layer))
    yield made
    sip.delete(made)


def shown(dialog):
    QTest.qWait(20)
    return dialog.results.overview.toPlainText()


def spoil_last_point(layer):
    layer.startEditing()
    layer.changeGeometry(5, QgsGeometry(QgsPoint(*(MOVED[4] + (3, 0, 0)).tolist())))


def test_picking_layers_shows_the_fit_with_text_as_text(dialog):
    assert all(text in shown(dialog) for text in ("20.0000 m", "coordinate frame", "<i>grid"))
    table = dialog.results.table.model()
    assert [table.index(row, 0).data() for row in range(table.rowCount())] == IDS
    dialog.convention_box.setCurrentIndex(1)
    assert "position vector" in shown(dialog)


def test_edits_and_weights_refit_and_the_table_sorts(dialog):
    spoil_last_point(dialog.target.layer)
    assert "10.0000 m" not in shown(dialog)
    dialog.target.weight_box.setField("w")
    assert "10.0000 m" in shown(dialog)
    dialog.results.table.sortByColumn(4, Qt.SortOrder.DescendingOrder)
    assert [dialog.results.table.model().index(0, c).data() for c in (0, 4)] == ["E", "3.0000"]
    dialog.target.layer.rollBack()


def test_selected_features_only(dialog):
    dialog.source.selected_box.setChecked(True)
    assert "nothing is selected" in shown(dialog) and not dialog.save_button.isEnabled()
    dialog.source.layer.selectByIds([1, 2, 3, 4])
    assert "left out: E" in shown(dialog) and dialog.save_button.isEnabled()


def test_the_residual_layer_is_added(dialog):
    shown(dialog)
    QTest.mouseClick(dialog.residuals_button, Qt.MouseButton.LeftButton)
    (layer,) = QgsProject.instance().mapLayersByName("Residuals")
    assert layer.crs().authid() == "EPSG:25832"
    assert vertices(layer) == pytest.approx(MOVED)


def test_the_parameters_are_saved(dialog, tmp_path):
    def choose():
        chooser = dialog.findChild(QFileDialog)
        chooser.findChild(QLineEdit, "fileNameEdit").setText(str(tmp_path / "site"))
        chooser.accept()

    shown(dialog)
    QTimer.singleShot(0, choose)
    dialog.save_button.click()
    assert json.loads((tmp_path / "site.json").read_text())["translation"] == pytest.approx(
        [10, 20, 30]
    )


def test_removing_the_layers_leaves_no_stale_result(dialog):
    shown(dialog)
    QgsProject.instance().removeMapLayer(dialog.target.layer)
    assert "Choose a source and a target" in shown(dialog)
    assert not dialog.transform_button.isEnabled()

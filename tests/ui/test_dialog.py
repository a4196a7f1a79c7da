import json

import numpy as np
import pytest
from qgis.core import QgsApplication, QgsCoordinateTransform, QgsGeometry, QgsPoint, QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QFileDialog, QInputDialog, QLineEdit

from datumfit.ui.dialog import FitDialog
from datumfit.ui.export_dialog import ExportDialog
from support.geodesy import cct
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
    assert all(text in shown(dialog) for text in ("20.0000 ±", "coordinate frame", "<i>grid"))
    table = dialog.results.table.model()
    assert [table.index(row, 0).data() for row in range(table.rowCount())] == IDS
    dialog.options.convention_box.setCurrentIndex(1)
    assert "position vector" in shown(dialog)


def test_edits_and_weights_refit_and_the_table_sorts(dialog):
    spoil_last_point(dialog.target.layer)
    assert "10.0000 ±" not in shown(dialog)
    assert dialog.results.table.model().index(4, 0).data() == "⚠ E"
    dialog.target.weight_box.setField("w")
    assert "10.0000 ±" in shown(dialog)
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


def test_the_parameters_and_the_report_are_saved(dialog, tmp_path):
    def choose():
        chooser = dialog.findChildren(QFileDialog)[-1]
        chooser.findChild(QLineEdit, "fileNameEdit").setText(str(tmp_path / "site"))
        chooser.accept()

    shown(dialog)
    QTimer.singleShot(0, choose)
    dialog.save_button.click()
    QTimer.singleShot(0, choose)
    dialog.report_button.click()
    assert "20.0000 ±" in (tmp_path / "site.html").read_text(encoding="utf-8")
    assert json.loads((tmp_path / "site.json").read_text())["translation"] == pytest.approx(
        [10, 20, 30]
    )


def test_removing_the_layers_leaves_no_stale_result(dialog):
    shown(dialog)
    QgsProject.instance().removeMapLayer(dialog.target.layer)
    assert "Choose a source and a target" in shown(dialog)
    assert not dialog.transform_button.isEnabled()


def test_an_export_is_checked_and_copied_or_refused(dialog):
    seen = []

    def use():
        exporter = dialog.findChild(ExportDialog)
        exporter.copy_button.click()
        seen.append(exporter.verdict.text())
        exporter.format_box.setCurrentText("towgs84")
        seen.extend([exporter.verdict.text(), exporter.copy_button.isEnabled()])
        exporter.reject()

    shown(dialog)
    QTimer.singleShot(0, use)
    dialog.export_button.click()
    assert cct(QApplication.clipboard().text(), SITE) == pytest.approx(MOVED)
    assert "0.000 mm" in seen[0] and "datum shift" in seen[1] and not seen[2]


def test_a_custom_crs_is_saved(dialog):
    shown(dialog)
    QTimer.singleShot(0, lambda: dialog.findChild(QInputDialog).accept())
    dialog.crs_button.click()
    registry = QgsApplication.coordinateReferenceSystemRegistry()
    saved = registry.userCrsList()[-1]
    move = QgsCoordinateTransform(saved.crs, dialog.target.layer.crs(), QgsProject.instance())
    registry.removeUserCrs(saved.id)
    assert list(move.transform(0, 0)) == pytest.approx([10, 20], abs=1e-4)


def test_the_project_takes_the_transformation(dialog):
    source, target = dialog.source.layer, dialog.target.layer
    source.setCrs(type(target.crs())("EPSG:23032"))
    for box in (dialog.source, dialog.target):
        box.frame_box.setCurrentText("cartesian")
    shown(dialog)
    dialog.project_button.click()
    move = QgsCoordinateTransform(source.crs(), target.crs(), QgsProject.instance())
    assert list(move.transform(0, 0)) == pytest.approx([10, 20], abs=1e-6)


def test_model_sigmas_roles_and_robust_reach_the_fit(dialog):
    spoil_last_point(dialog.target.layer)
    dialog.options.model_box.setCurrentText("levelled")
    dialog.options.scale_box.setValue(1)
    dialog.target.sigma_box.setExpression("0.01")
    assert "global test failed" in shown(dialog) and "Point E is off" in shown(dialog)
    dialog.options.robust_box.setChecked(True)
    assert "10.0000 ±" in shown(dialog) and "(fixed)" in shown(dialog)
    dialog.target.role_box.setExpression("if(id = 'E', 'check', 'control')")
    assert "largest 3.0000 m" in shown(dialog) and "Models compared" in shown(dialog)
    dialog.target.layer.rollBack()

"""What the dialog opens, saves and puts into the project."""

import json
from pathlib import Path

import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtWidgets import QApplication

from datumfit.formats.exports.catalogue import FORMATS
from datumfit.formats.parameter_file import parameters_json
from datumfit.layers.fields import is_blank
from datumfit.layers.vector.geopackage import save_layers
from datumfit.ui.setup.choices import Setup
from support.dialog import (
    IDS,
    MOVED,
    answering,
    choose,
    file_named,
    message,
    press,
    shown,
    trigger,
    type_in,
)
from support.geodesy import cct
from support.jobs import SITE, estimate
from support.layers import EXAMPLES, point_layer, vertices

SAMPLES = Path(__file__).parent.parent / "formats" / "samples"


def test_the_residual_layer_is_added(dialog):
    trigger(dialog.residuals_button, "Add as a Layer")
    (layer,) = QgsProject.instance().mapLayersByName("Residuals")
    assert layer.crs().authid() == "EPSG:25832"
    assert vertices(layer) == pytest.approx(MOVED)


def test_residuals_go_into_the_edit_buffer_as_one_undo_step(blank, tmp_path):
    target = np.vstack([(0, 0, 0), MOVED[::-1]])
    target[1, 0] += 3
    layer = point_layer(target, id=["alone", *map(str.lower, IDS[::-1])], weight=[1, 0, 1, 1, 1, 1])
    (layer,) = save_layers([layer], str(tmp_path / "grid.gpkg"))
    choose(blank, point_layer(SITE, id=IDS), layer)
    trigger(blank.residuals_button, "Target Layer")
    alone, *values = (feature["res_dx"] for feature in layer.getFeatures())
    assert is_blank(alone) and values == pytest.approx([3, 0, 0, 0, 0], abs=1e-9)
    assert "res_dx" not in QgsVectorLayer(layer.source()).fields().names()
    layer.undoStack().undo()
    assert "res_dx" not in layer.fields().names() and not layer.isModified()
    layer.rollBack()


def test_a_layer_that_cannot_take_residuals_says_so(blank):
    press(blank, "Load the Example")
    trigger(blank.residuals_button, "Source Layer")
    assert "cannot be edited" in message(blank)
    choose(blank, point_layer(SITE, res_dx=list("abcde")), point_layer(MOVED))
    trigger(blank.residuals_button, "Source Layer")
    assert "Rename it" in message(blank) and not blank.source.layer.isEditable()


def test_the_parameters_the_report_and_the_points_are_saved(dialog, tmp_path):
    dialog.results.unit_box.setCurrentText("gon")
    trigger(dialog.save_button, "HTML", lambda form: form.accept(), file_named(tmp_path / "site"))
    for entry in ("Parameter File", "Georeferencer"):
        trigger(dialog.save_button, entry, file_named(tmp_path / "site"))
    report = (tmp_path / "site.html").read_text(encoding="utf-8")
    assert "20.0000 ±" in report and "gon, coordinate frame" in report
    saved = json.loads((tmp_path / "site.json").read_text())
    assert saved["translation"] == pytest.approx([10, 20, 30])
    assert "10.0,20.0,0.0,0.0,1" in (tmp_path / "site.points").read_text(encoding="utf-8")


def test_an_export_is_checked_and_copied_and_every_other_is_within_reach(dialog):
    trigger(dialog.save_button, "Export")
    press(dialog, "Copy: PROJ pipeline")
    assert "0.000 mm" in message(dialog)
    assert cct(QApplication.clipboard().text(), SITE) == pytest.approx(MOVED)

    def copy_inverse(exporter):
        box = exporter.format_box
        assert {box.itemData(index) for index in range(box.count())} == set(FORMATS)
        box.setCurrentIndex(box.findData("towgs84"))
        assert "datum shift" in exporter.verdict.text() and not exporter.copy_button.isEnabled()
        box.setCurrentIndex(box.findData("proj"))
        exporter.inverse_box.setChecked(True)
        exporter.copy_button.click()
        exporter.reject()

    answering(copy_inverse)
    dialog.results.exports.all_button.click()
    assert cct(QApplication.clipboard().text(), MOVED) == pytest.approx(SITE, abs=1e-9)


def test_a_custom_crs_is_saved(dialog):
    trigger(dialog.use_button, "Custom CRS", lambda asking: asking.accept())
    registry = QgsApplication.coordinateReferenceSystemRegistry()
    saved = registry.userCrsList()[-1]
    move = QgsCoordinateTransform(saved.crs, dialog.target.layer.crs(), QgsProject.instance())
    registry.removeUserCrs(saved.id)
    assert list(move.transform(0, 0)) == pytest.approx([10, 20], abs=1e-4)


def test_the_project_takes_the_transformation(dialog):
    source, target = dialog.source.layer, dialog.target.layer
    source.setCrs(QgsCoordinateReferenceSystem("EPSG:23032"))
    for box in (dialog.source, dialog.target):
        box.frame_box.setCurrentText("cartesian")
    trigger(dialog.use_button, "Reproject")
    move = QgsCoordinateTransform(source.crs(), target.crs(), QgsProject.instance())
    assert list(move.transform(0, 0)) == pytest.approx([10, 20], abs=1e-6)


def test_the_set_up_is_saved_with_the_project(blank, tmp_path):
    project, path = QgsProject.instance(), str(tmp_path / "job.qgz")
    press(blank, "Load the Example")
    blank.options.model_box.set_value("rigid")
    blank.verdict.vertical_box.setValue(0.05)
    shown(blank)
    type_in(blank, "Solitude", "weight", "0.25")
    before, setup = shown(blank), blank.session.setup
    assert project.write(path)
    project.clear()
    assert "Choose a source" in shown(blank) and not project.isDirty()
    assert (
        blank.session.setup.source == Setup().source
        and not project.readEntry("DatumFit", "setup")[1]
    )
    assert project.read(path)
    assert (shown(blank), blank.session.setup) == (before, setup)
    assert (blank.verdict.vertical_box.value(), blank.target.weight_box.currentText()) == (
        0.05,
        "weight",
    )
    assert not blank.pairs.undo_button.isEnabled()


def reopened(dialog, path):
    trigger(dialog.open_button, "Parameter File", file_named(path))
    return json.loads(parameters_json(dialog.session.outcome.solution.parameters))


@pytest.mark.parametrize(
    "values",
    [
        {"SOURCE_SIGMA": "0.02", "TARGET_SIGMA": "0.01", "TARGET_SIGMA_Z": "0.03", "ROBUST": True},
        {"MODEL": 8, "SOURCE_Z_UNIT": 2, "TARGET_USE": "if(id = '2', 'height', 'full')"},
        {
            "SOURCE_FRAME": 2,
            "TARGET_WEIGHT": "to_int(id)",
            "SOURCE_ROLE": "if(id = '1', 'check', '')",
        },
    ],
    ids=list,
)
def test_a_parameter_file_reopens_to_the_same_fit(blank, provider, values):
    points = np.random.default_rng(0).random((9, 3)) * (900, 700, 60) + (500_000, 5_400_000, 200)
    target = cct("+inv +proj=utm +zone=32 +ellps=GRS80", points[:8] + np.eye(8, 3) / 20)
    layers = point_layer(points, "EPSG:23032"), point_layer(target, "EPSG:4258")
    path = estimate(*layers, **values)["PARAMETERS"]
    again, saved = reopened(blank, path), json.loads(Path(path).read_text())
    for point in again["control"]["points"]:
        for key in {"role", "use"} - set(saved["control"]["points"][0]):
            assert point.pop(key) in ("control", "full")
    assert again == saved


def test_a_version_1_file_reopens_and_can_be_reweighted(blank):
    saved = json.loads((SAMPLES / "version-1.json").read_text())
    again = reopened(blank, SAMPLES / "version-1.json")
    assert np.array(again["matrix"]) == pytest.approx(np.array(saved["matrix"]), abs=1e-5)
    type_in(blank, saved["control"]["points"][0]["id"], "weight", "17")
    assert blank.session.outcome.control.weights[0] == 17
    choose(blank, point_layer(SITE), point_layer(MOVED))
    assert "5 used of 5" in shown(blank)


def test_a_point_file_is_previewed_corrected_and_opened(dialog, tmp_path):
    path, seen = tmp_path / "grid.txt", []
    path.write_text("".join(f"{i},{x},{y},{z},pin, bent\n" for i, (x, y, z) in zip(IDS, MOVED)))

    def correct(form):
        seen.append((form.said.text(), form.preview.item(1, 1).text()))
        form.column_boxes[3].set_value("x")
        seen.append(form.said.text())
        form.column_boxes[3].set_value("z")
        form.swap_button.click()
        seen.append(form.said.text())
        form.crs_boxes[0].setCrs(QgsCoordinateReferenceSystem("EPSG:25833"))
        form.file_box.setFilePath(str(tmp_path / "kept"))
        form.accept()

    answering(file_named(path), correct)
    dialog.target.file_button.click()
    assert "PNEZD" in seen[0][0] and seen[0][1] == "10.0"
    assert "two columns for x" in seen[1] and seen[2] == "5 points."
    assert "20.0000 ±" in shown(dialog) and "EPSG:25833" in shown(dialog)
    assert vertices(QgsVectorLayer(str(tmp_path / "kept.gpkg"))).tolist() == MOVED.tolist()


def test_a_file_with_both_sides_fills_both(blank):
    trigger(
        blank.open_button,
        "Source Points",
        file_named(EXAMPLES / "stuttgart.csv"),
        lambda f: f.accept(),
    )
    assert "641.8395 ±" in shown(blank)

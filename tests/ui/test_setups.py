"""A project's set-ups, and the points that it keeps."""

import gc
import hashlib
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsProject

from datumfit.layers.control.opened import mark_opened, start_keeping, stop_keeping
from datumfit.ui.setup.store import store_shelf, stored_shelf
from support.dialog import MOVED, choose, file_named, message, shown, trigger
from support.jobs import SITE
from support.layers import EXAMPLES, point_layer, vertices

SAMPLES = Path(__file__).parent.parent / "formats" / "samples"


def named(name):
    def answer(asking):
        asking.setTextValue(name)
        asking.accept()

    return answer


def shift(dialog):
    shown(dialog)
    return dialog.session.outcome.solution.fit.transform.translation


def stored_again(text):
    project = QgsProject.instance()
    project.writeEntry("DatumFit", "setup", text)
    store_shelf(project, stored_shelf(project))
    return json.loads(project.readEntry("DatumFit", "setup")[0])


def holds(whole, part):
    if isinstance(part, dict):
        return all(holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


def test_set_ups_are_made_switched_renamed_and_deleted_with_undo(dialog):
    menu, session = dialog.setups_button, dialog.session
    dialog.verdict.horizontal_box.setValue(0.02)
    trigger(menu, "New", named("Quay & dock"))
    assert "Choose a source" in shown(dialog) and dialog.verdict.horizontal_box.value() == 0.02
    choose(dialog, point_layer(SITE), point_layer(MOVED + 1))
    dialog.verdict.horizontal_box.setValue(0.07)
    trigger(menu, "Site 1")
    assert shift(dialog) == pytest.approx([10, 20, 30])
    assert dialog.verdict.horizontal_box.value() == 0.02
    trigger(menu, "Rename", named(" Quay & dock "))
    assert "name of its own" in message(dialog)
    trigger(menu, "Rename", named("Yard"))
    trigger(menu, "Duplicate", named("Yard, level"))
    assert list(session.shelf.setups) == ["Yard", "Quay & dock", "Yard, level"]
    assert stored_shelf(QgsProject.instance()) == session.shelf
    for _ in range(2):
        trigger(menu, "Delete")
    assert shift(dialog) == pytest.approx([11, 21, 31]) and "Quay && dock" in menu.text()
    trigger(menu, "Delete")
    assert "Choose a source" in shown(dialog)
    dialog.pairs.undo_button.click()
    assert shift(dialog) == pytest.approx([11, 21, 31])


def test_version_1_opens_whole(canvas):
    text = (SAMPLES / "setup-1.json").read_text()
    old, new = json.loads(text), stored_again(text)
    assert (old.pop("version"), new["version"]) == (1, 3)
    assert holds(new["setups"][new["current"]], old)


def test_version_2_opens_whole(canvas):
    text = (SAMPLES / "setup-2.json").read_text()
    old, new = json.loads(text), stored_again(text)
    assert (old.pop("version"), new["version"]) == (2, 3)
    assert holds(new, old)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('{"version": 4}', "Update DatumFit"),
        ('{"version": 1}', "damaged"),
        ('{"version": 2, "setups": {}, "current": "a"}', "damaged"),
        ("[", "damaged"),
    ],
)
def test_a_newer_or_damaged_set_up_is_reported_and_kept_until_a_new_project(blank, text, said):
    QgsProject.instance().writeEntry("DatumFit", "setup", text)
    blank.session.load()
    assert "Choose a source" in shown(blank) and said in message(blank)
    assert QgsProject.instance().readEntry("DatumFit", "setup")[0] == text
    QgsProject.instance().clear()
    assert not blank.messages.items()


def test_a_geoid_is_found_beside_a_project_that_was_sent_on(dialog, tmp_path):
    project, shelf = QgsProject.instance(), dialog.session.shelf
    (tmp_path / "local.gtx").touch()
    project.setFileName(str(tmp_path / "job.qgz"))
    options = replace(shelf.setup.options, geoid=r"C:\jobs\local.gtx")
    store_shelf(project, shelf.holding(replace(shelf.setup, options=options)))
    assert stored_shelf(project).setup.options.geoid == str(tmp_path / "local.gtx")


@pytest.mark.parametrize("suffix", ["qgz", "qgs"])
def test_opened_points_and_their_edits_travel_with_the_project(blank, tmp_path, suffix):
    def in_grid(form):
        form.crs_boxes[0].setCrs(QgsCoordinateReferenceSystem("EPSG:25832"))
        form.accept()

    project, first = QgsProject.instance(), tmp_path / "first"
    first.mkdir()
    for side, points, answer in (
        ("Source", SITE, lambda f: f.accept()),
        ("Target", MOVED, in_grid),
    ):
        rows = [f"0{n},{x},{y},{z if n else ''}" for n, (x, y, z) in enumerate(points + 1 / 3)]
        (tmp_path / "p.csv").write_text("\n".join(["id,x,y,z", *rows]))
        trigger(blank.open_button, f"{side} Points", file_named(tmp_path / "p.csv"), answer)
    (tmp_path / "p.csv").unlink()
    layer = blank.target.layer
    assert layer.startEditing() and layer.deleteFeature(3)
    project.setDirty(False)
    assert layer.commitChanges() and project.isDirty()
    before = shown(blank)
    for _ in range(2):  # the second time, from a project that was itself opened
        assert project.write(str(first / f"job.{suffix}"))
        project.clear()
        second = Path(shutil.move(first, tmp_path / f"sent{_}"))
        first.mkdir()
        assert project.read(str(second / f"job.{suffix}"))
        assert shown(blank) == before and shift(blank) == pytest.approx([10, 20, 30])
    assert not blank.source.layer.crs().isValid()
    assert blank.pairs.table.model().ids() == ["00", "01", "03", "04"]
    assert sorted(blank.target.layer.allFeatureIds()) == [1, 2, 4, 5] and not project.isDirty()
    assert np.array_equal(vertices(blank.target.layer)[1:], (MOVED + 1 / 3)[[1, 3, 4]])


def test_a_removed_layers_points_leave_the_project(blank, tmp_path):
    project = QgsProject.instance()
    trigger(
        blank.open_button, "Source", file_named(EXAMPLES / "stuttgart.csv"), lambda f: f.accept()
    )
    project.removeMapLayer(blank.source.layer)
    assert project.write(str(tmp_path / "job.qgz")) and project.read(str(tmp_path / "job.qgz"))
    assert list(json.loads(project.readEntry("DatumFit", "points")[0])) == [blank.target.layer.id()]
    assert blank.target.layer.featureCount() == 7


def test_points_outlast_a_save_without_the_plugin(canvas, tmp_path):
    project, path = QgsProject.instance(), str(tmp_path / "job.qgz")
    layer = point_layer(SITE, note=["a", None, "<c>", "d", "é"])
    mark_opened(layer, path)
    project.addMapLayer(layer)
    start_keeping()
    gc.collect()
    assert project.write(path)
    stop_keeping()
    assert project.read(path) and project.write(path) and project.read(path)
    start_keeping()
    (layer,) = project.mapLayers().values()
    assert vertices(layer).tolist() == SITE.tolist()
    assert [f["note"] or None for f in layer.getFeatures()] == ["a", None, "<c>", "d", "é"]


def test_the_report_names_an_opened_file_until_its_points_are_edited(blank, tmp_path):
    def report(name):
        trigger(blank.save_button, "HTML", lambda f: f.accept(), file_named(tmp_path / name))
        return (tmp_path / name).read_text(encoding="utf-8")

    path = EXAMPLES / "stuttgart.csv"
    trigger(blank.open_button, "Source", file_named(path), lambda form: form.accept())
    checksum = hashlib.sha256(path.read_bytes()).hexdigest()
    assert checksum in report("first.html")
    for layer in (blank.source.layer, blank.target.layer):
        assert layer.startEditing() and layer.deleteFeature(1) and layer.commitChanges()
    assert checksum not in report("second.html")
